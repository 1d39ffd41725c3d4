# promtool test rules deploy/alerts_test.yaml
rule_files: [alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="reckon"}', values: 0x20}
    alert_rule_test:
      - {alertname: ReckonReplicaDown, eval_time: 1m, exp_alerts: []}
      - alertname: ReckonReplicaDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {"job": "reckon"}
            exp_annotations:
              summary: A replica does not answer.
  - interval: 1m
    input_series:
      - {series: 'reckon_store_errors_total', values: 0+5x20}
    alert_rule_test:
      - {alertname: ReckonStoreUnavailable, eval_time: 1m, exp_alerts: []}
      - alertname: ReckonStoreUnavailable
        eval_time: 15m
        exp_alerts:
          - exp_labels: {}
            exp_annotations:
              summary: Checkpoints are not being stored, so sessions would not survive a replica.
  - interval: 1m
    input_series:
      - {series: 'reckon_queue_wait_seconds_bucket{work="frame",le="0.05"}', values: 0+50x20}
      - {series: 'reckon_queue_wait_seconds_bucket{work="frame",le="0.25"}', values: 0+100x20}
      - {series: 'reckon_queue_wait_seconds_bucket{work="frame",le="+Inf"}', values: 0+100x20}
    alert_rule_test:
      - {alertname: ReckonFramesWait, eval_time: 1m, exp_alerts: []}
      - alertname: ReckonFramesWait
        eval_time: 15m
        exp_alerts:
          - exp_labels: {}
            exp_annotations:
              summary: Frames wait over 50 ms for a worker; add replicas.
  - interval: 1m
    input_series:
      - {series: 'reckon_refusals_total{reason="session_limit"}', values: 0+1x20}
    alert_rule_test:
      - {alertname: ReckonAtSessionLimit, eval_time: 1m, exp_alerts: []}
      - alertname: ReckonAtSessionLimit
        eval_time: 15m
        exp_alerts:
          - exp_labels: {}
            exp_annotations:
              summary: Sessions are being refused; add replicas.
  - interval: 1m
    input_series:
      - {series: 'reckon_frames_total{outcome="lost"}', values: 0+30x20}
      - {series: 'reckon_frames_total{outcome="tracking"}', values: 0+70x20}
    alert_rule_test:
      - {alertname: ReckonTrackingIsPoor, eval_time: 1m, exp_alerts: []}
      - alertname: ReckonTrackingIsPoor
        eval_time: 15m
        exp_alerts:
          - exp_labels: {}
            exp_annotations:
              summary: Over a tenth of all frames have no measured pose.
  - name: a healthy fleet is quiet
    interval: 1m
    input_series:
      - {series: 'up{job="reckon"}', values: 1x20}
      - {series: reckon_store_errors_total, values: 3x20}
      - {series: 'reckon_frames_total{outcome="lost"}', values: 0+1x20}
      - {series: 'reckon_frames_total{outcome="tracking"}', values: 0+99x20}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 20m, exp_samples: []}
  - interval: 1m
    input_series:
      - {series: 'reckon_warnings_total{code="baseline_unit"}', values: 0+600x20}
      - {series: 'reckon_warnings_total{code="few_tracks"}', values: 0+600x20}
      - {series: 'reckon_warnings_total{code="unconstrained"}', values: 0+600x20}
    alert_rule_test:
      - {alertname: ReckonSessionsAreMisconfigured, eval_time: 5m, exp_alerts: []}
      - alertname: ReckonSessionsAreMisconfigured
        eval_time: 15m
        exp_alerts:
          - exp_labels: {"code": "baseline_unit"}
            exp_annotations:
              summary: A session's input keeps drawing baseline_unit; the log event session_warning names it.
