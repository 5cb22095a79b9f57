# Example alert rules for a Prometheus job named "rigclock".
groups:
  - name: rigclock
    rules:
      - alert: RigclockDown
        expr: up{job="rigclock"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer, so its rigs may have no timecode."
      - alert: RigclockNotReady
        expr: rigclock_ready == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "It is not safe to record. `rigclock status` on {{ $labels.instance }} says why."
      - alert: RigclockHoldover
        expr: rigclock_clock_state{state="holdover"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has lost its time source. Check the GPS antenna."
      - alert: RigclockClockStepped
        expr: increase(rigclock_clock_steps_total[15m]) > 0 and rigclock_uptime_seconds > 1800
        labels: {severity: warning}
        annotations:
          summary: "The clock of {{ $labels.instance }} was stepped. Recordings made meanwhile have a break."
      - alert: RigclockDisturbed
        expr: increase(rigclock_output_disturbed_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Receivers may have misread {{ $labels.output }} from {{ $labels.instance }}."
      - alert: RigclockSkipping
        expr: rate(rigclock_output_skipped_total{reason="too_late"}[15m]) > 0.05
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is too busy to send {{ $labels.output }} on time."
      - alert: RigclockLogLoss
        expr: increase(rigclock_log_rows_lost_total[1h]) + increase(rigclock_log_seconds_lost_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The frame log of {{ $labels.instance }} has gaps. Check its disk."
      - alert: RigclockWithoutGPS
        expr: rigclock_clock_fallback == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} follows a network server in place of GPS. Check the antenna."
