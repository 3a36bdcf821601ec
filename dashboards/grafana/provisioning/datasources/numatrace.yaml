# For /etc/grafana/provisioning/datasources, unless Grafana already has your Prometheus.
apiVersion: 1
datasources:
  - name: Prometheus (numatrace)
    uid: numatrace-prometheus
    type: prometheus
    access: proxy
    url: http://127.0.0.1:9090
