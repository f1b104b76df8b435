# Example rules. Every console reports the whole system, so `max` removes the repeats.
groups:
  - name: crashcall
    rules:
      - alert: CrashcallUnreachable
        expr: absent(up{job="crashcall"} == 1)
        for: 1m
        labels: {severity: page}
        annotations:
          summary: No console answers, or the store is down. Crashes may not be coming through.

      - alert: CrashcallCheckFailing
        expr: max by (check) (crashcall_check_failing) == 1
        for: 30s
        labels: {severity: page}
        annotations:
          summary: "The {{ $labels.check }} check of /health fails. Crashes may not be coming through."

      - alert: CrashcallSendGivenUp
        expr: max(increase(crashcall_sends_given_up_total[10m])) > 0
        labels: {severity: page}
        annotations:
          summary: Somebody was not told of a crash. See the failed sends in the console.

      - alert: CrashcallProviderFailing
        expr: >
          max(increase(crashcall_sends_retried_total[5m])) > 0
          and max(increase(crashcall_sends_accepted_total[5m])) == 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: Sends are being retried, and none has been accepted for five minutes.

      - alert: CrashcallSendsOverdue
        expr: max(crashcall_overdue_sends) > 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: Texts or calls are due, and no notifier is getting to them.

      - alert: CrashcallDetectionFailing
        expr: max(increase(crashcall_failed_cases_total[10m])) > 0
        labels: {severity: page}
        annotations:
          summary: The detector could not judge a vehicle's frames. See its log.

      - alert: CrashcallConsumerBehind
        expr: max by (stream, group) (crashcall_consumer_lag) > 100
        for: 2m
        labels: {severity: ticket}
        annotations:
          summary: "The {{ $labels.group }} is behind on {{ $labels.stream }}. Run more copies."

      - alert: CrashcallFramesRejected
        expr: max(rate(crashcall_rejected_total[10m])) > 0.1
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: Some unit's messages are being refused, so its crash might be too.

      - alert: CrashcallFleetSilent
        # The canary alone sends 0.1 frames a second. Raise this to suit your fleet's quietest hour.
        expr: max(rate(crashcall_frames_total[10m])) < 0.5
        for: 30m
        labels: {severity: ticket}
        annotations:
          summary: No vehicle is heard. Check the broker's public port and its certificate.
