# Cases for promtool test rules, which queries_test.py runs under each labelling, or under those
# that a case names. `instance` stands for all the labels of a target. Samples are a minute apart.
# `states` gives a series for each state, as the exporter does: `failed*3` is three samples.
tests:
  - name: a lasting violation fires until it is repaired; a page or a notice does not
    input_series:
      - series: 'numatrace_misplaced_bytes{instance="host-a",comm="cache",verdict="violation",cause="touched-before-policy"}'
        values: 33554432x10 stale
      - series: 'numatrace_misplaced_bytes{instance="host-a",comm="small",verdict="violation",cause="rule"}'
        values: 4096x20
      - series: 'numatrace_misplaced_bytes{instance="host-a",comm="reader",verdict="notice",cause="cached-elsewhere"}'
        values: 33554432x20
    alert_rule_test:
      - {alertname: NumaPolicyViolated, eval_time: 4m, exp_alerts: []}
      - {alertname: NumaPolicyViolated, eval_time: 12m, exp_alerts: []}
      - alertname: NumaPolicyViolated
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: host-a, comm: cache, cause: touched-before-policy}
            summary: cache on host-a has 32MiB outside its nodes (touched-before-policy)

  - name: remote use fires with a finding and a share; an interleave or a small share does not
    input_series:
      - series: 'numatrace_locality_finding_bytes{instance="host-a",comm="solver",cause="thread-moved"}'
        values: 67108864x20 stale
      - series: 'numatrace_remote_use_ratio{instance="host-a",comm="solver"}'
        values: 0.5x20 0x10
      - series: 'numatrace_remote_use_ratio{instance="host-a",comm="interleaved"}'
        values: 0.5x30
      - series: 'numatrace_locality_finding_bytes{instance="host-a",comm="mild",cause="bound-away"}'
        values: 67108864x30
      - series: 'numatrace_remote_use_ratio{instance="host-a",comm="mild"}'
        values: 0.1x30
      - series: 'numatrace_locality_finding_bytes{instance="host-a",comm="reader",cause="zone-reclaim"}'
        values: 67108864x20 stale
    alert_rule_test:
      - {alertname: NumaMemoryRemote, eval_time: 14m, exp_alerts: []}
      - {alertname: NumaMemoryRemote, eval_time: 22m, exp_alerts: []}
      - {alertname: NumaKernelCost, eval_time: 22m, exp_alerts: []}
      - alertname: NumaMemoryRemote
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, instance: host-a, comm: solver, cause: thread-moved}
            summary: solver on host-a uses 64MiB from the wrong node (thread-moved)
      - alertname: NumaKernelCost
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: info, instance: host-a, comm: reader, cause: zone-reclaim}
            summary: The kernel keeps moving or dropping pages of reader on host-a (zone-reclaim)

  - name: a fallback fires above a tenth of the workload
    input_series:
      - series: 'numatrace_misplaced_bytes{instance="host-a",comm="cache",verdict="fallback",cause="node-short"}'
        values: 2048x20
      - series: 'numatrace_resident_bytes{instance="host-a",comm="cache",node="0"}'
        values: 2048x20
      - series: 'numatrace_resident_bytes{instance="host-a",comm="cache",node="1"}'
        values: 8192x20
      - series: 'numatrace_misplaced_bytes{instance="host-a",comm="large",verdict="fallback",cause="node-short"}'
        values: 2048x20
      - series: 'numatrace_resident_bytes{instance="host-a",comm="large",node="0"}'
        values: 2048x20
      - series: 'numatrace_resident_bytes{instance="host-a",comm="large",node="1"}'
        values: 81920x20
    alert_rule_test:
      - {alertname: NumaPreferredNodeShort, eval_time: 14m, exp_alerts: []}
      - alertname: NumaPreferredNodeShort
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: info, instance: host-a, comm: cache}
            summary: 2kiB of cache on host-a fell back to other nodes

  - name: calls that keep failing fire; one failure or a probe does not
    input_series:
      - series: 'numatrace_policy_calls_total{instance="host-a",call="mbind",result="EPERM"}'
        values: 0+1x20
      - series: 'numatrace_policy_calls_total{instance="host-a",call="mbind",result="EINVAL"}'
        values: 0 1x20
      - series: 'numatrace_policy_calls_total{instance="host-a",call="mbind",result="ok"}'
        values: 0+9x20
      - series: 'numatrace_policy_calls_total{instance="host-a",call="get_mempolicy",result="EINVAL"}'
        values: 0+1x20
    alert_rule_test:
      - {alertname: NumaPolicyCallsFailing, eval_time: 9m, exp_alerts: []}
      - alertname: NumaPolicyCallsFailing
        eval_time: 18m
        exp_alerts:
          - exp_labels: {severity: info, instance: host-a, call: mbind, result: EPERM}
            summary: mbind keeps failing with EPERM on host-a

  - name: the routes of one reason add up
    input_series:
      - series: 'numatrace_migrated_bytes_total{instance="host-a",reason="numa-balancing",from_node="0",to_node="1"}'
        values: 0+1887436800x30
      - series: 'numatrace_migrated_bytes_total{instance="host-a",reason="numa-balancing",from_node="1",to_node="0"}'
        values: 0+1887436800x30
      - series: 'numatrace_migrated_bytes_total{instance="host-a",reason="demotion",from_node="0",to_node="2"}'
        values: 0+1887436800x30
    alert_rule_test:
      - {alertname: NumaMigrationHeavy, eval_time: 14m, exp_alerts: []}
      - alertname: NumaMigrationHeavy
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, instance: host-a, reason: numa-balancing}
            summary: numa-balancing moves 60MiB/s between the nodes of host-a

  - name: a loss fires for ten minutes
    input_series:
      - series: 'numatrace_lost_events_total{instance="host-a"}'
        values: 0x3 70x20
    alert_rule_test:
      - {alertname: NumatraceLosingEvents, eval_time: 3m, exp_alerts: []}
      - {alertname: NumatraceLosingEvents, eval_time: 20m, exp_alerts: []}
      - alertname: NumatraceLosingEvents
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, instance: host-a}
            summary: numatrace on host-a lost events

  - name: a divergence fires for an hour
    input_series:
      - series: 'numatrace_divergences_total{instance="host-a"}'
        values: 0x3 1x70
    alert_rule_test:
      - {alertname: NumatraceDiverged, eval_time: 3m, exp_alerts: []}
      - {alertname: NumatraceDiverged, eval_time: 70m, exp_alerts: []}
      - alertname: NumatraceDiverged
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: info, instance: host-a}
            summary: numatrace and the kernel of host-a disagreed about a policy

  - name: a failed reload fires until one works
    input_series:
      - series: 'numatrace_rules_last_reload_successful{instance="host-a"}'
        values: 1 0x8 1x5
    alert_rule_test:
      - {alertname: NumatraceRulesNotReloaded, eval_time: 3m, exp_alerts: []}
      - {alertname: NumatraceRulesNotReloaded, eval_time: 12m, exp_alerts: []}
      - alertname: NumatraceRulesNotReloaded
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, instance: host-a}
            summary: numatrace on host-a still has its old rules

  - name: a workload's alerts name its pod, or else its unit, once and from its own host
    input_series:
      - series: 'numatrace_workload_info{instance="host-a",comm="db",cgroup="/p",unit="cri.scope",container_id="c0ffee",pod_uid="12-ab"}'
        values: 1x20
      - series: 'numatrace_workload_info{instance="host-a",comm="db",cgroup="/u",unit="db.service"}'
        values: 1x20
      - series: 'numatrace_workload_info{instance="host-b",comm="db",cgroup="/u",unit="db.service"}'
        values: 1x20
      - series: 'numatrace_misplaced_bytes{instance="host-a",comm="db",cgroup="/p",verdict="violation",cause="rule",rule="near"}'
        values: 1048576x20
      - series: 'numatrace_misplaced_bytes{instance="host-a",comm="db",cgroup="/u",verdict="violation",cause="moved-by-call"}'
        values: 2097152x20
      - series: 'numatrace_misplaced_bytes{instance="host-a",comm="db",cgroup="/p",verdict="fallback",cause="node-short"}'
        values: 2048x20
      - series: 'numatrace_resident_bytes{instance="host-a",comm="db",cgroup="/p",node="0"}'
        values: 4096x20
      - series: 'numatrace_resident_bytes{instance="host-a",comm="db",cgroup="/p",node="1"}'
        values: 4096x20
      - series: 'numatrace_resident_bytes{instance="host-b",comm="db",cgroup="/p",node="1"}'
        values: 81920x20
      - series: 'numatrace_locality_finding_bytes{instance="host-a",comm="db",cgroup="/p",cause="thread-moved"}'
        values: 4096x20
      - series: 'numatrace_locality_finding_bytes{instance="host-a",comm="db",cgroup="/p",cause="zone-reclaim"}'
        values: 4096x20
      - series: 'numatrace_remote_use_ratio{instance="host-a",comm="db",cgroup="/p"}'
        values: 0.5x20
    alert_rule_test:
      - alertname: NumaPolicyViolated
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: host-a, comm: db, cgroup: /p, unit: cri.scope, container_id: c0ffee, pod_uid: 12-ab, cause: rule, rule: near}
            summary: db in pod 12-ab on host-a has 1MiB outside its nodes (rule)
          - exp_labels: {severity: warning, instance: host-a, comm: db, cgroup: /u, unit: db.service, cause: moved-by-call}
            summary: db in db.service on host-a has 2MiB outside its nodes (moved-by-call)
      - alertname: NumaPreferredNodeShort
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: info, instance: host-a, comm: db, cgroup: /p, unit: cri.scope, container_id: c0ffee, pod_uid: 12-ab}
            summary: 2kiB of db in pod 12-ab on host-a fell back to other nodes
      - alertname: NumaMemoryRemote
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, instance: host-a, comm: db, cgroup: /p, unit: cri.scope, container_id: c0ffee, pod_uid: 12-ab, cause: thread-moved}
            summary: db in pod 12-ab on host-a uses 4kiB from the wrong node (thread-moved)
      - alertname: NumaKernelCost
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: info, instance: host-a, comm: db, cgroup: /p, unit: cri.scope, container_id: c0ffee, pod_uid: 12-ab, cause: zone-reclaim}
            summary: The kernel keeps moving or dropping pages of db in pod 12-ab on host-a (zone-reclaim)

  - name: a failing rule fires until it passes on that host; a short failure does not
    input_series:
      - series: 'numatrace_rule_state{instance="host-a",rule="db"}'
        states: passed*2 failed*10 passed*10
      - series: 'numatrace_rule_state{instance="host-b",rule="db"}'
        states: passed*22
      - series: 'numatrace_rule_state{instance="host-a",rule="brief"}'
        states: passed*2 failed*4 passed*16
    alert_rule_test:
      - {alertname: NumaRuleFailing, eval_time: 6m, exp_alerts: []}
      - alertname: NumaRuleFailing
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, instance: host-a, rule: db}
            summary: Rule db fails on host-a
      - {alertname: NumaRuleFailing, eval_time: 12m, exp_alerts: []}

  - name: a failure fires through moments of unknown and a missed scrape, and stays through a long unknown
    input_series:
      - series: 'numatrace_rule_state{instance="host-a",rule="db"}'
        states: failed unknown failed stale failed unknown failed unknown*30 passed unknown*10
    alert_rule_test:
      - alertname: NumaRuleFailing
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, instance: host-a, rule: db}
            summary: Rule db fails on host-a
      - alertname: NumaRuleFailing
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, instance: host-a, rule: db}
            summary: Rule db fails on host-a
      - alertname: NumaRuleFailing
        eval_time: 36m
        exp_alerts:
          - exp_labels: {severity: warning, instance: host-a, rule: db}
            summary: Rule db fails on host-a
      - {alertname: NumaRuleFailing, eval_time: 37m, exp_alerts: []}
      - {alertname: NumaRuleFailing, eval_time: 46m, exp_alerts: []}

  - name: one failed sample fires nothing, whatever follows
    input_series:
      - series: 'numatrace_rule_state{instance="host-a",rule="db"}'
        states: passed failed unknown*12
      - series: 'numatrace_rule_state{instance="host-a",rule="job"}'
        states: unmatched failed unmatched*12
    alert_rule_test:
      - {alertname: NumaRuleFailing, eval_time: 4m, exp_alerts: []}
      - {alertname: NumaRuleFailing, eval_time: 6m, exp_alerts: []}
      - {alertname: NumaRuleFailing, eval_time: 7m, exp_alerts: []}
      - {alertname: NumaRuleFailing, eval_time: 12m, exp_alerts: []}

  - name: short programs that all fail fire, until they stop
    input_series:
      - series: 'numatrace_rule_state{instance="host-a",rule="db"}'
        states: failed unmatched failed unmatched failed unmatched failed unmatched*9
    alert_rule_test:
      - alertname: NumaRuleFailing
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, instance: host-a, rule: db}
            summary: Rule db fails on host-a
      - {alertname: NumaRuleFailing, eval_time: 10m, exp_alerts: []}

  - name: the alert of a rule ends when the rule is removed
    input_series:
      - series: 'numatrace_rule_state{instance="host-a",rule="db"}'
        states: failed*7 unknown*5 stale
    alert_rule_test:
      - alertname: NumaRuleFailing
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, instance: host-a, rule: db}
            summary: Rule db fails on host-a
      - {alertname: NumaRuleFailing, eval_time: 15m, exp_alerts: []}

  - name: a rule that matches nothing fires for each host
    labellings: [plain]
    input_series:
      - series: 'numatrace_rule_state{instance="host-a",rule="typo"}'
        states: unmatched*8 unknown unmatched*11 passed*5
      - series: 'numatrace_rule_state{instance="host-b",rule="typo"}'
        states: unmatched*25
      - series: 'numatrace_rule_state{instance="host-a",rule="db"}'
        states: passed*8 unknown passed*16
      - series: 'numatrace_rule_state{instance="host-b",rule="db"}'
        states: unmatched*25
      - series: 'numatrace_rule_state{instance="host-a",rule="restarted"}'
        states: passed unmatched*10 passed*14
    alert_rule_test:
      - {alertname: NumaRuleUnmatched, eval_time: 14m, exp_alerts: []}
      - alertname: NumaRuleUnmatched
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, instance: host-a, rule: typo}
            summary: Rule typo matches nothing on host-a
          - exp_labels: {severity: warning, instance: host-b, rule: typo}
            summary: Rule typo matches nothing on host-b
          - exp_labels: {severity: warning, instance: host-b, rule: db}
            summary: Rule db matches nothing on host-b
      - alertname: NumaRuleUnmatched
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, instance: host-b, rule: typo}
            summary: Rule typo matches nothing on host-b
          - exp_labels: {severity: warning, instance: host-b, rule: db}
            summary: Rule db matches nothing on host-b

  - name: a DaemonSet's rule fires once, and only if it matches on no node
    labellings: [chart, exported]
    input_series:
      - series: 'numatrace_rule_state{instance="host-a",rule="typo"}'
        states: unmatched*8 unknown unmatched*11 passed*5
      - series: 'numatrace_rule_state{instance="host-b",rule="typo"}'
        states: unmatched*25
      - series: 'numatrace_rule_state{instance="host-a",rule="db"}'
        states: passed*8 unknown passed*16
      - series: 'numatrace_rule_state{instance="host-b",rule="db"}'
        states: unmatched*25
      - series: 'numatrace_rule_state{instance="host-a",rule="restarted"}'
        states: passed unmatched*10 passed*14
    alert_rule_test:
      - {alertname: NumaRuleUnmatched, eval_time: 14m, exp_alerts: []}
      - alertname: NumaRuleUnmatched
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, job: kubernetes-pods, namespace: monitoring, rule: typo}
            summary: Rule typo matches nothing on any node
      - {alertname: NumaRuleUnmatched, eval_time: 20m, exp_alerts: []}

  - name: a rule that is mostly unknown fires; a first scan or moments of it do not
    input_series:
      - series: 'numatrace_rule_state{instance="host-a",rule="db"}'
        states: unknown*4 passed unknown*4 passed unknown*4 passed unknown*4 passed passed*10
      - series: 'numatrace_rule_state{instance="host-a",rule="scanned"}'
        states: unknown*8 passed*22
      - series: 'numatrace_rule_state{instance="host-a",rule="lossy"}'
        states: unknown passed*4 unknown passed*4 unknown passed*4 unknown passed*4 unknown passed*4 unknown passed*4
    alert_rule_test:
      - {alertname: NumaRuleUnknown, eval_time: 14m, exp_alerts: []}
      - alertname: NumaRuleUnknown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: host-a, rule: db}
            summary: Rule db cannot be judged on host-a
      - {alertname: NumaRuleUnknown, eval_time: 26m, exp_alerts: []}

  - name: evidence that is mostly incomplete fires; a first scan or moments of it do not
    input_series:
      - series: 'numatrace_evidence_complete{instance="host-a"}'
        values: 0x3 1 0x3 1 0x3 1 0x3 1x10
      - series: 'numatrace_evidence_complete{instance="host-b"}'
        values: 0x7 1x21
      - series: 'numatrace_evidence_complete{instance="host-c"}'
        values: 0 1x3 0 1x3 0 1x3 0 1x3 0 1x3 0 1x3
    alert_rule_test:
      - {alertname: NumatraceEvidenceIncomplete, eval_time: 14m, exp_alerts: []}
      - alertname: NumatraceEvidenceIncomplete
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: host-a}
            summary: numatrace on host-a has incomplete evidence most of the time
      - {alertname: NumatraceEvidenceIncomplete, eval_time: 26m, exp_alerts: []}

  - name: a target fires while it is empty or absent; a restart does not
    input_series:
      - series: 'numatrace_target_state{instance="host-a",kind="cgroup",target="/db"}'
        states: running empty*4 absent*3 empty*4 running*3
      - series: 'numatrace_target_state{instance="host-a",kind="name",target="web"}'
        states: running*4 absent*6 running*5
    alert_rule_test:
      - {alertname: NumatraceTargetNotRunning, eval_time: 7m, exp_alerts: []}
      - alertname: NumatraceTargetNotRunning
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: warning, instance: host-a, kind: cgroup, target: /db}
            summary: numatrace on host-a finds no process for cgroup /db
      - {alertname: NumatraceTargetNotRunning, eval_time: 12m, exp_alerts: []}

  - name: a recorder fires although it writes now and then; one failure does not
    input_series:
      - series: 'numatrace_recording_active{instance="host-a"}'
        values: 1 0 0 1 0 0 1 0 0 1x9
      - series: 'numatrace_recording_active{instance="host-b"}'
        values: 1 0 1x16
    alert_rule_test:
      - {alertname: NumatraceRecorderStopped, eval_time: 5m, exp_alerts: []}
      - alertname: NumatraceRecorderStopped
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: host-a}
            summary: numatrace on host-a cannot write its recording
      - {alertname: NumatraceRecorderStopped, eval_time: 12m, exp_alerts: []}

  - name: a crash loop fires, also between two lives; one restart or another program's loop does not
    input_series:
      - series: 'process_start_time_seconds{instance="host-a"}'
        values: 1x2 stale 2x2 stale 3x2 stale 4x2 stale 5x2 stale
      - series: 'numatrace_build_info{instance="host-a",version="1"}'
        values: 1x2 stale 1x2 stale 1x2 stale 1x2 stale 1x2 stale
      - series: 'process_start_time_seconds{instance="host-b"}'
        values: 1x9 2x9
      - series: 'numatrace_build_info{instance="host-b",version="1"}'
        values: 1x19
      - series: 'process_start_time_seconds{instance="host-a",job="other"}'
        values: 1x2 stale 2x2 stale 3x2 stale 4x2 stale 5x2 stale
    alert_rule_test:
      - {alertname: NumatraceRestarting, eval_time: 15m, exp_alerts: []}
      - alertname: NumatraceRestarting
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: warning, instance: host-a}
            summary: numatrace on host-a restarted 4 times in an hour
      - {alertname: NumatraceRestarting, eval_time: 30m, exp_alerts: []}

  - name: an exporter that is down fires, also if it never answered; another program does not
    input_series:
      - series: 'up{instance="host-a"}'
        values: 1 0x8 1x5
      - series: 'up{instance="host-b"}'
        values: 0x9 1x5
      - series: 'up{instance="host-a",job="other"}'
        values: '0x15'
    alert_rule_test:
      - {alertname: NumatraceDown, eval_time: 3m, exp_alerts: []}
      - alertname: NumatraceDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, instance: host-a}
            summary: numatrace on host-a does not answer
          - exp_labels: {severity: warning, instance: host-b}
            summary: numatrace on host-b does not answer
      - {alertname: NumatraceDown, eval_time: 11m, exp_alerts: []}
