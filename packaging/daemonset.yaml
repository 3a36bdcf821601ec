# One `numatrace serve` on each node. Its namespace must allow hostPID and these capabilities.
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: numatrace
  labels:
    app.kubernetes.io/name: numatrace
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: numatrace
  template:
    metadata:
      labels:
        app.kubernetes.io/name: numatrace
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9947"
    spec:
      # In a pid namespace of its own it could not scan other processes, and their pids would be 0.
      hostPID: true
      automountServiceAccountToken: false
      enableServiceLinks: false
      nodeSelector:
        kubernetes.io/os: linux
      containers:
        - name: numatrace
          # Build it from Containerfile, and put the name under which you pushed it here.
          image: numatrace:0.1.0
          # Beyond loopback only /metrics and /healthz are served.
          args: [serve, --listen, "0.0.0.0:9947"]
          ports:
            - name: metrics
              containerPort: 9947
          readinessProbe:
            httpGet: {path: /healthz, port: metrics}
          resources:
            requests: {cpu: 50m, memory: 128Mi}
          securityContext:
            # Kubernetes gives added capabilities to no other user.
            runAsUser: 0
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            seccompProfile: {type: RuntimeDefault}
            capabilities:
              drop: [ALL]
              add: [BPF, PERFMON]
