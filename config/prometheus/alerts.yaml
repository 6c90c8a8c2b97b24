apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: sluice
spec:
  groups:
    - name: sluice
      rules:
        - alert: SluiceJobFailed
          expr: sluice_job_condition{type="Stalled", status="True"} == 1
          for: 1m
          labels: {severity: critical}
          annotations:
            summary: "{{ $labels.job_namespace }}/{{ $labels.job_name }} has failed, or its schedule is wrong"
        - alert: SluiceWorkerUnhealthy
          expr: sluice_job_condition{type="HeartbeatHealthy", status="False"} == 1
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: "A worker of {{ $labels.job_namespace }}/{{ $labels.job_name }} is silent or has hung"
        - alert: SluiceJobNotStarting
          expr: sluice_job_phase{phase="NotStarted"} == 1 and on (job_namespace, job_name) sluice_job_condition{type="Reconciling", status="True"} == 1
          for: 30m
          labels: {severity: warning}
          annotations:
            summary: "{{ $labels.job_namespace }}/{{ $labels.job_name }} is waiting to start"
        - alert: SluiceJobDegraded
          expr: sluice_job_condition{type="Degraded", status="True"} == 1
          for: 1h
          labels: {severity: warning}
          annotations:
            summary: "The index of {{ $labels.job_namespace }}/{{ $labels.job_name }} lacks some documents"
        - alert: SluiceEventsDropped
          expr: sum by (job_namespace, job_name) (increase(sluice_buffer_dropped_total[10m])) > 0
          for: 0m
          labels: {severity: warning}
          annotations:
            summary: "A buffer of {{ $labels.job_namespace }}/{{ $labels.job_name }} is dropping events"
        - alert: SluiceOperatorDown
          expr: absent(controller_runtime_reconcile_total{controller="ingestionjob"})
          for: 10m
          labels: {severity: critical}
          annotations:
            summary: "No Sluice operator is reconciling"
