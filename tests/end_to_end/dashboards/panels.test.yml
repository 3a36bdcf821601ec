# A small fleet, and what each query of each panel gives for it, under every labelling. The host
# dashboard shows host-a. Series are written as in alerts.test.yml.
eval_time: 70m

input_series:
  - {series: 'up{instance="host-a"}', values: 1x70}
  - {series: 'numatrace_build_info{instance="host-a",version="2",hooks="fentry"}', values: 1x70}
  - {series: 'numatrace_processes{instance="host-a",comm="db",cgroup="/p"}', values: 2x70}
  - {series: 'numatrace_processes{instance="host-a",comm="web",cgroup="/u"}', values: 1x70}
  - {series: 'numatrace_workload_info{instance="host-a",comm="db",cgroup="/p",unit="cri.scope",pod_uid="12-ab",container_id="c0ffee"}', values: 1x70}
  - {series: 'numatrace_workload_info{instance="host-a",comm="web",cgroup="/u",unit="web.service"}', values: 1x70}
  - {series: 'numatrace_resident_bytes{instance="host-a",comm="db",cgroup="/p",node="0"}', values: 1000x70}
  - {series: 'numatrace_resident_bytes{instance="host-a",comm="db",cgroup="/p",node="1"}', values: 2000x70}
  - {series: 'numatrace_resident_bytes{instance="host-a",comm="web",cgroup="/u",node="1"}', values: 400x70}
  - {series: 'numatrace_misplaced_bytes{instance="host-a",comm="db",cgroup="/p",verdict="violation",cause="rule",rule="near"}', values: 100x70}
  - {series: 'numatrace_misplaced_bytes{instance="host-a",comm="web",cgroup="/u",verdict="fallback",cause="node-short"}', values: 20x70}
  - {series: 'numatrace_remote_use_ratio{instance="host-a",comm="db",cgroup="/p"}', values: 0.4x70}
  - {series: 'numatrace_locality_finding_bytes{instance="host-a",comm="db",cgroup="/p",cause="thread-moved"}', values: 300x70}
  - {series: 'numatrace_overflow_workloads{instance="host-a"}', values: 3x70}
  - {series: 'numatrace_rule_state{instance="host-a",rule="near"}', states: passed*60 failed*11}
  - {series: 'numatrace_rule_state{instance="host-a",rule="typo"}', states: unmatched*71}
  - {series: 'numatrace_rule_state{instance="host-a",rule="jobs"}', states: unmatched*71}
  - {series: 'numatrace_rule_state{instance="host-a",rule="web"}', states: unknown*71}
  - {series: 'numatrace_rule_matched_processes{instance="host-a",rule="near"}', values: 2x70}
  - {series: 'numatrace_rule_failed_processes{instance="host-a",rule="near"}', values: 1x70}
  - {series: 'numatrace_rule_misplaced_bytes{instance="host-a",rule="near"}', values: 100x70}
  - {series: 'numatrace_target_state{instance="host-a",kind="name",target="db"}', states: running*71}
  - {series: 'numatrace_target_state{instance="host-a",kind="cgroup",target="/gone"}', states: running*60 absent*11}
  - {series: 'numatrace_evidence_complete{instance="host-a"}', values: 1x49 0x20}
  - {series: 'numatrace_unverified_processes{instance="host-a"}', values: 7x70}
  - {series: 'numatrace_recording_active{instance="host-a"}', values: '0x70'}
  - {series: 'numatrace_memory_samples_total{instance="host-a",cpu_node="0",memory_node="0",locality="local"}', values: 0+180x70}
  - {series: 'numatrace_memory_samples_total{instance="host-a",cpu_node="0",memory_node="1",locality="remote"}', values: 0+60x70}
  - {series: 'numatrace_policy_calls_total{instance="host-a",call="mbind",result="ok"}', values: 0+120x70}
  - {series: 'numatrace_policy_calls_total{instance="host-a",call="mbind",result="EPERM"}', values: 0+60x70}
  - {series: 'numatrace_migrated_bytes_total{instance="host-a",reason="mbind",from_node="0",to_node="1"}', values: 0+3000x70}
  - {series: 'numatrace_migration_failures_total{instance="host-a",reason="mbind"}', values: 0+240x70}
  - {series: 'numatrace_events_total{instance="host-a"}', values: 0+5400x70}
  - {series: 'numatrace_lost_events_total{instance="host-a"}', values: 0+120x70}
  - {series: 'numatrace_divergences_total{instance="host-a"}', values: 0+60x70}
  - {series: 'numatrace_bpf_run_seconds_total{instance="host-a"}', values: 0+3x70}
  - {series: 'process_cpu_seconds_total{instance="host-a"}', values: 0+6x70}
  - {series: 'process_resident_memory_bytes{instance="host-a"}', values: 5000x70}
  # host-b has no numatrace_workload_info.
  - {series: 'up{instance="host-b"}', values: 1x70}
  - {series: 'numatrace_build_info{instance="host-b",version="2",hooks="fentry"}', values: 1x70}
  - {series: 'numatrace_processes{instance="host-b",comm="job",cgroup="/j"}', values: 1x70}
  - {series: 'numatrace_resident_bytes{instance="host-b",comm="job",cgroup="/j",node="0"}', values: 600x70}
  - {series: 'numatrace_misplaced_bytes{instance="host-b",comm="job",cgroup="/j",verdict="violation",cause="moved-by-call"}', values: 50x70}
  - {series: 'numatrace_locality_finding_bytes{instance="host-b",comm="job",cgroup="/j",cause="bound-away"}', values: 60x70}
  - {series: 'numatrace_rule_state{instance="host-b",rule="near"}', states: failed*71}
  - {series: 'numatrace_rule_state{instance="host-b",rule="jobs"}', states: passed*71}
  - {series: 'numatrace_evidence_complete{instance="host-b"}', values: 1x70}
  - {series: 'numatrace_recording_active{instance="host-b"}', values: 1x70}
  - {series: 'process_resident_memory_bytes{instance="host-b"}', values: 7000x70}
  # host-c is down. The other program must show nowhere.
  - {series: 'up{instance="host-c"}', values: '0x70'}
  - {series: 'up{instance="host-a",job="other"}', values: '0x70'}
  - {series: 'process_cpu_seconds_total{instance="host-a",job="other"}', values: 0+60x70}
  - {series: 'process_resident_memory_bytes{instance="host-a",job="other"}', values: 99999x70}

# For each query of a panel, its series and their values.
panels:
  "fleet: Hosts": [{'': 2}]
  "fleet: Hosts with violations": [{'': 2}]
  "fleet: In violation": [{'': 150}]
  "fleet: Traced memory": [{'': 4000}]
  "fleet: Lost events, last hour": [{'': 7200}]
  "fleet: Hosts down": [{'': 1}]
  "fleet: Rules that fail": [{'': 1}]
  "fleet: Rules that match nowhere": [{'': 1}]
  "fleet: Targets not running": [{'': 1}]
  "fleet: Hosts short of evidence": [{'': 1}]
  "fleet: Recorders stopped": [{'': 1}]
  "fleet: Largest violations":
    - 'instance="host-a",comm="db",cgroup="/p",unit="cri.scope",pod_uid="12-ab",cause="rule",rule="near"': 100
      'instance="host-b",comm="job",cgroup="/j",cause="moved-by-call"': 50
  "fleet: Rules":
    - 'rule="near"': 2
      'rule="typo"': 0
      'rule="jobs"': 0
      'rule="web"': 0
    - 'rule="near"': 0
      'rule="typo"': 0
      'rule="jobs"': 0
      'rule="web"': 1
    - 'rule="near"': 0
      'rule="typo"': 1
      'rule="jobs"': 1
      'rule="web"': 0
    - 'rule="near"': 0
      'rule="typo"': 0
      'rule="jobs"': 1
      'rule="web"': 0
  "fleet: Where rules fail or are unknown":
    - 'instance="host-a",rule="near",state="failed"': 1
      'instance="host-a",rule="web",state="unknown"': 1
      'instance="host-b",rule="near",state="failed"': 1
  "fleet: Where targets are not running":
    - 'instance="host-a",kind="cgroup",target="/gone",state="absent"': 1
  "fleet: Evidence by host":
    - 'host="host-a"': 0
      'host="host-b"': 1
  "fleet: Remote memory use by host":
    - 'host="host-a"': 0.25
  "fleet: Largest locality findings":
    - 'instance="host-a",comm="db",cgroup="/p",unit="cri.scope",pod_uid="12-ab",cause="thread-moved"': 300
      'instance="host-b",comm="job",cgroup="/j",cause="bound-away"': 60
  "fleet: Violations by host":
    - 'host="host-a"': 100
      'host="host-b"': 50
  "fleet: Findings by cause":
    - 'verdict="violation",cause="rule"': 100
      'verdict="fallback",cause="node-short"': 20
      'verdict="violation",cause="moved-by-call"': 50
  "fleet: Migrations by reason":
    - 'reason="mbind"': 50
  "fleet: Failed policy calls":
    - 'result="EPERM"': 1
  "fleet: numatrace's CPU":
    - 'host="host-a"': 0.1
  "fleet: numatrace's memory":
    - 'host="host-a"': 5000
      'host="host-b"': 7000

  "host: In violation": [{'': 100}]
  "host: Fell back": [{'': 20}]
  "host: Traced memory": [{'': 3400}]
  "host: Workloads in the overflow": [{'': 3}]
  "host: Rules that fail": [{'': 1}]
  "host: Rules that match nothing": [{'': 2}]
  "host: Rules unknown": [{'': 1}]
  "host: Targets not running": [{'': 1}]
  "host: Evidence complete": [{'': 0}]
  "host: Recorder": [{'': 0}]
  "host: Findings that stand":
    - 'comm="db",cgroup="/p",unit="cri.scope",pod_uid="12-ab",verdict="violation",cause="rule",rule="near"': 100
      'comm="web",cgroup="/u",unit="web.service",verdict="fallback",cause="node-short"': 20
  "host: Rules":
    - 'rule="near",state="failed"': 1
      'rule="typo",state="unmatched"': 1
      'rule="jobs",state="unmatched"': 1
      'rule="web",state="unknown"': 1
    - 'rule="near"': 2
    - 'rule="near"': 1
    - 'rule="near"': 100
  "host: Targets":
    - 'kind="name",target="db",state="running"': 1
      'kind="cgroup",target="/gone",state="absent"': 1
  "host: Misplaced by rule":
    - 'rule="near"': 100
  "host: Evidence over time": [{'': 0}]
  "host: Unverified processes": [{'': 7}]
  "host: Remote memory use":
    - 'comm="db",cgroup="/p"': 0.4
  "host: Locality findings":
    - 'comm="db",cgroup="/p",unit="cri.scope",pod_uid="12-ab",cause="thread-moved"': 300
  "host: Memory use by node":
    - 'cpu_node="0",memory_node="0"': 3
      'cpu_node="0",memory_node="1"': 1
  "host: Memory by node":
    - 'node="0"': 1000
      'node="1"': 2400
  "host: Findings by cause":
    - 'verdict="violation",cause="rule"': 100
      'verdict="fallback",cause="node-short"': 20
  "host: Largest workloads by node":
    - 'comm="db",cgroup="/p",unit="cri.scope",pod_uid="12-ab",node="0"': 1000
      'comm="db",cgroup="/p",unit="cri.scope",pod_uid="12-ab",node="1"': 2000
      'comm="web",cgroup="/u",unit="web.service",node="1"': 400
  "host: Policy calls":
    - 'call="mbind",result="ok"': 2
      'call="mbind",result="EPERM"': 1
  "host: Migrations":
    - 'reason="mbind",from_node="0",to_node="1"': 50
  "host: Migration failures": [{'': 4}]
  "host: numatrace's evidence": [{'': 90}, {'': 2}, {'': 1}]
  "host: numatrace's CPU": [{'': 0.1}, {'': 0.05}]
  "host: numatrace's memory": [{'': 5000}]
