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
      - {series: 'reckon_store_latency_seconds_count', values: 0+10x20}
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
      - {series: 'reckon_warnings_total{code="pose_uncertain"}', values: 0+600x20}
    alert_rule_test:
      - {alertname: ReckonSessionsAreMisconfigured, eval_time: 5m, exp_alerts: []}
      - alertname: ReckonSessionsAreMisconfigured
        eval_time: 15m
        exp_alerts:
          - exp_labels: {"code": "baseline_unit"}
            exp_annotations:
              summary: A session's input keeps drawing baseline_unit; the log event session_warning names it.
  - name: a replica is known under any job's name
    interval: 1m
    input_series:
      - {series: 'up{job="pods",instance="never up",app="reckon"}', values: 0x20}
      - {series: 'up{job="pods",instance="was up"}', values: 1 1 0x18}
      - {series: 'reckon_workers{job="pods",instance="was up"}', values: 2 2 stale}
      - {series: 'up{job="pods",instance="another program"}', values: 0x20}
    alert_rule_test:
      - alertname: ReckonReplicaDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: pods, instance: never up, app: reckon}
            exp_annotations: {summary: A replica does not answer.}
          - exp_labels: {job: pods, instance: was up}
            exp_annotations: {summary: A replica does not answer.}
  - interval: 1m
    input_series:
      - {series: 'reckon_start_time_seconds{instance="crashing"}', values: 0+60x20}
      - {series: 'reckon_start_time_seconds{instance="upgraded"}', values: 0x5 300x15}
    alert_rule_test:
      - alertname: ReckonReplicaRestarts
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: crashing}
            exp_annotations:
              summary: A replica has restarted three times in half an hour; look for fatal_signal in its log.
  - name: every frame is refused
    interval: 1m
    input_series:
      - {series: 'reckon_refusals_total{reason="undecodable"}', values: 0+600x20}
      - {series: 'reckon_frames_total{outcome="refused"}', values: 0+600x20}
    alert_rule_test:
      - alertname: ReckonRequestsAreRefused
        eval_time: 15m
        exp_alerts:
          - exp_labels: {reason: undecodable}
            exp_annotations:
              summary: Over one request for every ten frames is refused as undecodable.
  - name: no frame is even read
    interval: 1m
    input_series:
      - {series: 'reckon_refusals_total{reason="over_limit"}', values: 0+600x20}
    alert_rule_test:
      - alertname: ReckonRequestsAreRefused
        eval_time: 15m
        exp_alerts:
          - exp_labels: {reason: over_limit}
            exp_annotations:
              summary: Over one request for every ten frames is refused as over_limit.
  - interval: 1m
    input_series:
      - {series: 'reckon_resumes_failed_total{status="not_found"}', values: 0x10 8x10}
    alert_rule_test:
      - alertname: ReckonResumesFail
        eval_time: 15m
        exp_alerts:
          - exp_labels: {}
            exp_annotations:
              summary: Clients cannot resume their sessions; the log event resume_failed says why.
  - name: one failure of each kind on an idle fleet fires nothing
    interval: 15s
    input_series:
      - {series: reckon_store_errors_total, values: 0x20 1x60}
      - {series: reckon_store_latency_seconds_count, values: 0x20 1x60}
      - {series: 'reckon_refusals_total{reason="undecodable"}', values: 0x20 1x60}
      - {series: 'reckon_refusals_total{reason="session_limit"}', values: 0x20 1x60}
      - {series: 'reckon_resumes_failed_total{status="not_found"}', values: 0x20 1x60}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{alertstate="firing"}[20m])', eval_time: 20m, exp_samples: []}
  - interval: 1m
    input_series:
      - {series: 'reckon_store_evictions_total{state="detached"}', values: 0x10 1x10}
    alert_rule_test:
      - {alertname: ReckonStoreIsFull, eval_time: 5m, exp_alerts: []}
      - alertname: ReckonStoreIsFull
        eval_time: 15m
        exp_alerts:
          - exp_labels: {}
            exp_annotations:
              summary: Sessions are being evicted; the log event session_evicted names their tenants.
