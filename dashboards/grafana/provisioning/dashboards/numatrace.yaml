# For /etc/grafana/provisioning/dashboards. Copy fleet.json and host.json to the path below.
apiVersion: 1
providers:
  - name: numatrace
    folder: NUMA
    type: file
    options:
      path: /var/lib/grafana/dashboards/numatrace
