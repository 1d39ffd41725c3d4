groups:
  - name: reckon
    rules:
      - alert: ReckonReplicaDown
        expr: >-
          up{job="reckon"} == 0
        for: 2m
        annotations:
          summary: A replica does not answer.
      - alert: ReckonStoreUnavailable
        expr: >-
          sum(rate(reckon_store_errors_total[5m])) > 0
        for: 2m
        annotations:
          summary: Checkpoints are not being stored, so sessions would not survive a replica.
      - alert: ReckonFramesWait
        expr: >-
          histogram_quantile(0.99, sum by (le) (rate(reckon_queue_wait_seconds_bucket{work="frame"}[5m]))) > 0.05
        for: 5m
        annotations:
          summary: Frames wait over 50 ms for a worker; add replicas.
      - alert: ReckonAtSessionLimit
        expr: >-
          sum(rate(reckon_refusals_total{reason=~"session_limit|memory_limit"}[5m])) > 0
        for: 5m
        annotations:
          summary: Sessions are being refused; add replicas.
      - alert: ReckonTrackingIsPoor
        expr: >-
          sum(rate(reckon_frames_total{outcome=~"coasting|lost"}[5m])) / sum(rate(reckon_frames_total[5m])) > 0.1
        for: 10m
        annotations:
          summary: Over a tenth of all frames have no measured pose.
      - alert: ReckonSessionsAreMisconfigured
        # The codes that are left out tell of hard footage or of the store, and not of a mistake.
        expr: >-
          sum by (code) (rate(reckon_warnings_total{code!~"few_tracks|scale_not_measured|long_gap|imu_gap|still_region|lens_unknown|unconstrained|store_unavailable"}[5m])) > 0
        for: 10m
        annotations:
          summary: A session's input keeps drawing {{ $labels.code }}; the log event session_warning names it.
