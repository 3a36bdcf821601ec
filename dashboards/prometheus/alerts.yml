# Thresholds are starting points. tests/end_to_end/dashboards/alerts.test.yml tests each rule.
#
# In Kubernetes `node` is the host, except on numatrace_resident_bytes, which has the NUMA node
# there or in `exported_node`. Series are matched by ignoring numatrace's labels, so a scrape may
# add any others.
#
# A workload's alert takes its unit, container and pod from numatrace_workload_info. The part after
# `or` lets it fire without that series.
groups:
  - name: numatrace
    rules:
      - alert: NumaPolicyViolated
        expr: >-
          sum without (verdict) (
            numatrace_misplaced_bytes{verdict="violation"}
              * ignoring (verdict, cause, rule, unit, container_id, pod_uid)
              group_left (unit, container_id, pod_uid) numatrace_workload_info
            or ignoring (unit, container_id, pod_uid) numatrace_misplaced_bytes{verdict="violation"}
          ) >= 1024 * 1024
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.comm }}
            {{- if $labels.pod_uid }} in pod {{ $labels.pod_uid }}{{ else if $labels.unit }} in {{ $labels.unit }}{{ end }}
            on {{ or $labels.node $labels.instance }} has {{ $value | humanize1024 }}B outside its nodes ({{ $labels.cause }})
          description: numatrace top on the host shows the call site and the fix.

      - alert: NumaPreferredNodeShort
        expr: >-
          sum without (verdict, cause, rule) (
            numatrace_misplaced_bytes{verdict="fallback"}
              * ignoring (verdict, cause, rule, unit, container_id, pod_uid)
              group_left (unit, container_id, pod_uid) numatrace_workload_info
            or ignoring (unit, container_id, pod_uid) numatrace_misplaced_bytes{verdict="fallback"}
          )
          > ignoring (node, unit, container_id, pod_uid) group_left ()
          0.1 * sum without (node, exported_node) (numatrace_resident_bytes)
        for: 15m
        labels:
          severity: info
        annotations:
          summary: >-
            {{ $value | humanize1024 }}B of {{ $labels.comm }}
            {{- if $labels.pod_uid }} in pod {{ $labels.pod_uid }}{{ else if $labels.unit }} in {{ $labels.unit }}{{ end }}
            on {{ or $labels.node $labels.instance }} fell back to other nodes
          description: That is over a tenth of its memory. Free memory on the preferred node, or prefer more nodes.

      - alert: NumaMemoryRemote
        expr: >-
          (
            numatrace_locality_finding_bytes{cause!~"balancing-cost|zone-reclaim"}
              * ignoring (cause, unit, container_id, pod_uid)
              group_left (unit, container_id, pod_uid) numatrace_workload_info
            or ignoring (unit, container_id, pod_uid)
            numatrace_locality_finding_bytes{cause!~"balancing-cost|zone-reclaim"}
          )
          and ignoring (cause, unit, container_id, pod_uid) numatrace_remote_use_ratio > 0.2
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.comm }}
            {{- if $labels.pod_uid }} in pod {{ $labels.pod_uid }}{{ else if $labels.unit }} in {{ $labels.unit }}{{ end }}
            on {{ or $labels.node $labels.instance }} uses {{ $value | humanize1024 }}B from the wrong node ({{ $labels.cause }})
          description: Over a fifth of its memory use is remote. numatrace top on the host shows the code and the fix.

      - alert: NumaKernelCost
        expr: >-
          (
            numatrace_locality_finding_bytes{cause=~"balancing-cost|zone-reclaim"}
              * ignoring (cause, unit, container_id, pod_uid)
              group_left (unit, container_id, pod_uid) numatrace_workload_info
            or ignoring (unit, container_id, pod_uid)
            numatrace_locality_finding_bytes{cause=~"balancing-cost|zone-reclaim"}
          ) > 0
        for: 15m
        labels:
          severity: info
        annotations:
          summary: >-
            The kernel keeps moving or dropping pages of {{ $labels.comm }}
            {{- if $labels.pod_uid }} in pod {{ $labels.pod_uid }}{{ else if $labels.unit }} in {{ $labels.unit }}{{ end }}
            on {{ or $labels.node $labels.instance }} ({{ $labels.cause }})
          description: numatrace top on the host shows the cost and the fix.

      - alert: NumaPolicyCallsFailing
        expr: >-
          increase(numatrace_policy_calls_total{result!="ok", call!="get_mempolicy"}[10m]) > 0
        for: 15m
        labels:
          severity: info
        annotations:
          summary: >-
            {{ $labels.call }} keeps failing with {{ $labels.result }} on {{ or $labels.node $labels.instance }}
          description: numatrace trace on the host names the caller and the argument at fault.

      - alert: NumaMigrationHeavy
        expr: >-
          sum without (from_node, to_node) (rate(numatrace_migrated_bytes_total[5m])) > 50 * 1024 * 1024
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.reason }} moves {{ $value | humanize1024 }}B/s between the nodes of {{ or $labels.node $labels.instance }}
          description: Pages may be bouncing. Bind the threads and the memory that they share to one node.

      # The windows of 3 minutes below bridge a missed scrape or a moment in another state. They are
      # shorter than the `for`, so that a single sample fires nothing.

      # Once it fires, `unknown` keeps it firing, for that is no sign of a repair.
      - alert: NumaRuleFailing
        expr: >-
          max without (state) (
            max_over_time(numatrace_rule_state{state="failed"}[3m]) == 1
            or
            max_over_time(numatrace_rule_state{state="unknown"}[3m]) == 1
              and ignoring (state, alertname, alertstate, severity)
              ALERTS{alertname="NumaRuleFailing", alertstate="firing"}
          )
          unless ignoring (state) numatrace_rule_state{state="passed"} == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            Rule {{ $labels.rule }} fails on {{ or $labels.node $labels.instance }}
          description: numatrace top on the host, given the same rules, shows the processes and the fix.

      # The pods of a DaemonSet share one rule file, and a program seldom runs on every node. So
      # there a rule must match nowhere.
      - alert: NumaRuleUnmatched
        expr: >-
          max without (state) (max_over_time(numatrace_rule_state{pod="", state="unmatched"}[3m])) == 1
          unless
          max without (state) (max_over_time(numatrace_rule_state{pod="", state=~"passed|failed"}[3m])) == 1
          or
          max by (cluster, job, namespace, rule) (max_over_time(numatrace_rule_state{pod!="", state="unmatched"}[3m])) == 1
          unless
          max by (cluster, job, namespace, rule) (max_over_time(numatrace_rule_state{pod!="", state=~"passed|failed"}[3m])) == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: >-
            Rule {{ $labels.rule }} matches nothing on {{ or $labels.node $labels.instance "any node" }}
          description: It guards nothing. Its program is not running, has another name or cgroup, or meets an earlier rule.

      # Under steady loss these two gauges flap, so what counts is the share of the time.
      - alert: NumaRuleUnknown
        expr: >-
          max without (state) (avg_over_time(numatrace_rule_state{state="unknown"}[10m])) > 0.5
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: >-
            Rule {{ $labels.rule }} cannot be judged on {{ or $labels.node $labels.instance }}
          description: It may be broken unseen. The evidence is incomplete, or max-remote has too few samples.

      - alert: NumatraceEvidenceIncomplete
        expr: >-
          avg_over_time(numatrace_evidence_complete[10m]) < 0.5
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: >-
            numatrace on {{ or $labels.node $labels.instance }} has incomplete evidence most of the time
          description: Violations may go unseen. If it loses events, raise --ring-size or narrow the scope.

      # Not by `empty` and `absent`: a change from one to the other would start the wait again.
      - alert: NumatraceTargetNotRunning
        expr: >-
          max without (state) (max_over_time(numatrace_target_state{state="running"}[3m])) == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            numatrace on {{ or $labels.node $labels.instance }} finds no process for {{ $labels.kind }} {{ $labels.target }}
          description: Nothing of it is traced. Start the program, or correct the target.

      - alert: NumatraceRecorderStopped
        expr: >-
          min_over_time(numatrace_recording_active[3m]) == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            numatrace on {{ or $labels.node $labels.instance }} cannot write its recording
          description: Its log says why. If the disk is full, free some space or lower --rotate-count.

      - alert: NumatraceLosingEvents
        expr: >-
          increase(numatrace_lost_events_total[10m]) > 0
        labels:
          severity: warning
        annotations:
          summary: >-
            numatrace on {{ or $labels.node $labels.instance }} lost events
          description: Verdicts may be unknown. The exporter's page says how they were lost, and what to do.

      - alert: NumatraceDiverged
        expr: >-
          increase(numatrace_divergences_total[1h]) > 0
        labels:
          severity: info
        annotations:
          summary: >-
            numatrace and the kernel of {{ or $labels.node $labels.instance }} disagreed about a policy
          description: No program is at fault. Report the divergence_notes of /report.json as a bug.

      - alert: NumatraceRulesNotReloaded
        expr: >-
          numatrace_rules_last_reload_successful == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            numatrace on {{ or $labels.node $labels.instance }} still has its old rules
          description: Its log names the line at fault. Correct that and send SIGHUP again.

      # One that is killed every few minutes is never down, or up, for long enough to fire the others.
      - alert: NumatraceRestarting
        expr: >-
          changes(process_start_time_seconds[1h]) >= 4
          and ignoring (version, hooks) last_over_time(numatrace_build_info[10m])
        labels:
          severity: warning
        annotations:
          summary: >-
            numatrace on {{ or $labels.node $labels.instance }} restarted {{ $value }} times in an hour
          description: Other alerts may not get to fire. Read its log, and see whether it reached its memory limit.

      # The second label is that of the DaemonSet's pods, which share their job with others.
      - alert: NumatraceDown
        expr: >-
          up{job="numatrace"} == 0 or up{app_kubernetes_io_name="numatrace"} == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            numatrace on {{ or $labels.node $labels.instance }} does not answer
          description: No other alert can fire for this host. Read the service's log.
