# Scrapes numatrace on this host. Outside Kubernetes, the alert NumatraceDown relies on the job's name.
global:
  scrape_interval: 15s
rule_files:
  - alerts.yml
scrape_configs:
  - job_name: numatrace
    static_configs:
      - targets: ["127.0.0.1:9947"]
