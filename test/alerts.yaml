# Each alert fires for the job that has its fault, and for no other. hack/check-alerts.sh runs this.
rule_files: [alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'sluice_job_condition{job_namespace="n", job_name="failed", type="Stalled", status="True"}', values: 1x90}
      - {series: 'sluice_job_condition{job_namespace="n", job_name="frozen", type="HeartbeatHealthy", status="False"}', values: 1x90}
      - {series: 'sluice_job_condition{job_namespace="n", job_name="fine", type="HeartbeatHealthy", status="True"}', values: 1x90}
      - {series: 'sluice_job_condition{job_namespace="n", job_name="degraded", type="Degraded", status="True"}', values: 1x90}
      - {series: 'sluice_job_condition{job_namespace="n", job_name="waiting", type="Reconciling", status="True"}', values: 1x90}
      - {series: 'sluice_job_phase{job_namespace="n", job_name="waiting", phase="NotStarted"}', values: 1x90}
      - {series: 'sluice_job_phase{job_namespace="n", job_name="paused", phase="NotStarted"}', values: 1x90}
      - {series: 'sluice_buffer_dropped_total{job_namespace="n", job_name="swamped", lane="default"}', values: 0+5x90}
      - {series: 'sluice_buffer_dropped_total{job_namespace="n", job_name="fine", lane="default"}', values: 7x90}
      - {series: 'controller_runtime_reconcile_total{controller="ingestionjob"}', values: 1x30}
    alert_rule_test:
      - {alertname: SluiceOperatorDown, eval_time: 30m, exp_alerts: []}
      - alertname: SluiceOperatorDown
        eval_time: 70m
        exp_alerts:
          - exp_labels: {controller: ingestionjob, severity: critical}
            exp_annotations: {summary: "No Sluice operator is reconciling"}
      - alertname: SluiceJobFailed
        eval_time: 70m
        exp_alerts:
          - exp_labels: {job_namespace: n, job_name: failed, type: Stalled, status: "True", severity: critical}
            exp_annotations: {summary: "n/failed has failed, or its schedule is wrong"}
      - alertname: SluiceWorkerUnhealthy
        eval_time: 70m
        exp_alerts:
          - exp_labels: {job_namespace: n, job_name: frozen, type: HeartbeatHealthy, status: "False", severity: warning}
            exp_annotations: {summary: "A worker of n/frozen is silent or has hung"}
      - alertname: SluiceJobNotStarting
        eval_time: 70m
        exp_alerts:
          - exp_labels: {job_namespace: n, job_name: waiting, phase: NotStarted, severity: warning}
            exp_annotations: {summary: "n/waiting is waiting to start"}
      - alertname: SluiceJobDegraded
        eval_time: 70m
        exp_alerts:
          - exp_labels: {job_namespace: n, job_name: degraded, type: Degraded, status: "True", severity: warning}
            exp_annotations: {summary: "The index of n/degraded lacks some documents"}
      - alertname: SluiceEventsDropped
        eval_time: 70m
        exp_alerts:
          - exp_labels: {job_namespace: n, job_name: swamped, severity: warning}
            exp_annotations: {summary: "A buffer of n/swamped is dropping events"}
