# One `numatrace serve` on each node. Its namespace must allow hostPID and these capabilities.
apiVersion: v1
kind: ConfigMap
metadata:
  name: numatrace-rules
  labels:
    app.kubernetes.io/name: numatrace
data:
  # A change takes effect with `kubectl rollout restart daemonset/numatrace`.
  rules.yaml: |
    version: 1
    rules:
      # A file needs one rule, and nothing can break this one. Replace it with yours, such as:
      # - name: database
      #   match: {comm: postgres}
      #   nodes: 0-1
      #   tolerance: 5%
      - name: any-node
        nodes: all
---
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
        # By this label the alert NumatraceDown tells these pods from the others of their job.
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
      # The nodes on which placement matters are often tainted for one workload.
      tolerations:
        - operator: Exists
      volumes:
        - name: rules
          configMap: {name: numatrace-rules}
      containers:
        - name: numatrace
          # Build it from Containerfile, and put the name under which you pushed it here.
          image: numatrace:0.1.0
          # Beyond loopback only /metrics and /healthz are served.
          args: [serve, --listen, ":9947", --rules, /etc/numatrace/rules.yaml]
          env:
            - name: NUMATRACE_HOST_NAME
              valueFrom:
                fieldRef: {fieldPath: spec.nodeName}
          volumeMounts:
            # The whole directory, since a file mounted with subPath is never updated.
            - {name: rules, mountPath: /etc/numatrace, readOnly: true}
          ports:
            - name: metrics
              containerPort: 9947
          # It answers once it is attached, which can take tens of seconds.
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 60
          readinessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 10
          # A restart forgets who placed each page, so a busy spell must not cause one.
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 30
            timeoutSeconds: 10
            failureThreshold: 6
          resources:
            requests: {cpu: 50m, memory: 128Mi}
            # The ring counts too: 256 MiB on a node of 512 CPUs. A CPU limit would lose events.
            limits: {memory: 512Mi}
          securityContext:
            # Kubernetes gives added capabilities to no other user.
            runAsUser: 0
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            seccompProfile: {type: RuntimeDefault}
            capabilities:
              drop: [ALL]
              add: [BPF, PERFMON]
