# Where `for` is longer than the rate's window, a single event fires nothing.
groups:
  - name: reckon
    rules:
      - alert: ReckonReplicaDown
        # The job of prometheus.yaml, the label of the Kubernetes pods, or any target that was a replica.
        expr: >-
          up{job="reckon"} == 0 or up{app="reckon"} == 0
          or (up == 0 and on (job, instance) last_over_time(reckon_workers[1h]))
        for: 2m
        annotations:
          summary: A replica does not answer.
      - alert: ReckonReplicaRestarts
        expr: >-
          changes(reckon_start_time_seconds[30m]) > 2
        annotations:
          summary: A replica has restarted three times in half an hour; look for fatal_signal in its log.
      - alert: ReckonStoreUnavailable
        expr: >-
          sum by (instance) (rate(reckon_store_errors_total[2m]))
          / sum by (instance) (rate(reckon_store_latency_seconds_count[2m])) > 0.1
        for: 3m
        annotations:
          summary: Checkpoints are not being stored, so sessions would not survive a replica.
      - alert: ReckonStoreIsFull
        expr: >-
          sum(increase(reckon_store_evictions_total{state!="closed"}[10m])) > 0
        annotations:
          summary: Sessions are being evicted; the log event session_evicted names their tenants.
      - alert: ReckonResumesFail
        expr: >-
          sum(increase(reckon_resumes_failed_total{status=~"not_found|data_loss|failed_precondition"}[10m])) > 2
        annotations:
          summary: Clients cannot resume their sessions; the log event resume_failed says why.
      - alert: ReckonRequestsAreRefused
        # Not from the frames' outcomes, since a message that cannot be read is not known to be a frame.
        expr: >-
          sum by (reason) (rate(reckon_refusals_total{reason!~"session_limit|memory_limit|tenant_quota"}[2m]))
          > 0.1 * scalar(sum(rate(reckon_frames_total[2m])) or vector(0))
        for: 5m
        annotations:
          summary: Over one request for every ten frames is refused as {{ $labels.reason }}.
      - alert: ReckonFramesWait
        expr: >-
          histogram_quantile(0.99, sum by (le) (rate(reckon_queue_wait_seconds_bucket{work="frame"}[5m]))) > 0.05
        for: 5m
        annotations:
          summary: Frames wait over 50 ms for a worker; add replicas.
      - alert: ReckonAtSessionLimit
        expr: >-
          sum(rate(reckon_refusals_total{reason=~"session_limit|memory_limit"}[2m])) > 0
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
          sum by (code) (rate(reckon_warnings_total{code!~"few_tracks|scale_not_measured|long_gap|imu_gap|still_region|lens_unknown|unconstrained|pose_uncertain|wheel_slip|left_map|store_unavailable"}[5m])) > 0
        for: 10m
        annotations:
          summary: A session's input keeps drawing {{ $labels.code }}; the log event session_warning names it.
