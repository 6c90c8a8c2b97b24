# For the Prometheus operator.
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: sluice-operator
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: sluice, app.kubernetes.io/component: operator}
  podMetricsEndpoints: [{port: metrics}]
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: sluice-workers
spec:
  namespaceSelector: {any: true}
  selector:
    matchLabels: {app.kubernetes.io/managed-by: sluice}
  podMetricsEndpoints: [{port: metrics}]
