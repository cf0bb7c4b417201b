# No alert quotes an alias: it is a stranger's text, and alerts end up in chats and mail.
groups:
  - name: lrcd
    rules:
      - alert: LrcdJamUnderWay
        expr: |
          max by (instance, chan_id) (lrcd_channel_jammed == 1)
          * on (instance, chan_id) group_left (scid) max by (instance, chan_id, scid) (lrcd_channel_info)
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: Channel {{ $labels.scid }} is being jammed
          description: The status page shows who holds the HTLCs. lrcd keeps room for good peers with scheme solo in enforce mode.

      - alert: LrcdDown
        expr: up{job="lrcd"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: lrcd does not answer
          description: lnd forwards without protection or, with requireinterceptor, not at all. See journalctl -u lrcd.

      - alert: LrcdDetached
        expr: min by (instance) (lrcd_stream_up) == 0 unless on (instance) lrcd_standby == 1
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: lrcd is detached from lnd
          description: lnd is down or locked, or refuses one of lrcd's streams. Run lrcd doctor.

      - alert: LrcdNotIntercepting
        expr: lrcd_not_intercepting == 1
        labels:
          severity: critical
        annotations:
          summary: lrcd only observes, as this version of lnd is unsafe to intercept on
          description: Neither the scheme nor your rules are enforced. lrcd status says which lnd to install.

      - alert: LrcdHTLCNearDeadline
        expr: |
          min by (instance, chan_id) (lrcd_channel_blocks_left > 12 <= 36)
          * on (instance, chan_id) group_left (scid) max by (instance, chan_id, scid) (lrcd_channel_info)
        labels:
          severity: warning
        annotations:
          summary: A held HTLC closes channel {{ $labels.scid }} in {{ $value }} blocks
          description: lrcd htlcs shows the peer that it waits on. Reconnect that peer, or reach its operator.

      - alert: LrcdHTLCAtDeadline
        expr: |
          min by (instance, chan_id) (lrcd_channel_blocks_left <= 12)
          * on (instance, chan_id) group_left (scid) max by (instance, chan_id, scid) (lrcd_channel_info)
        labels:
          severity: critical
        annotations:
          summary: A held HTLC closes channel {{ $labels.scid }} in {{ $value }} blocks
          description: lrcd htlcs shows the peer that it waits on. Reconnect that peer, or reach its operator.

      # While lnd is away, LrcdDetached says so.
      - alert: LrcdLndOutOfSync
        expr: lrcd_chain_current == 0 and on (instance) lrcd_stream_up{stream="htlc_events"} == 1
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: lnd is not following the chain
          description: It cannot go on chain in time, and deadlines may be nearer than shown. Check its chain backend.

      - alert: LrcdDatabaseFailing
        expr: lrcd_database_up == 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: lrcd cannot write to its database
          description: Decisions go on, and rows wait in a bounded queue. Run lrcd doctor.

      - alert: LrcdDroppingRows
        expr: increase(lrcd_database_rows_dropped_total[10m]) > 0
        labels:
          severity: warning
        annotations:
          summary: lrcd is dropping rows of history
          description: The queue is full because the database is away or too slow. Run lrcd doctor.

      - alert: LrcdReloadFailed
        expr: lrcd_config_last_reload_successful == 0
        labels:
          severity: warning
        annotations:
          summary: lrcd could not reload its configuration
          description: The old rules are in force, and a restart would fail. Run lrcd check.

      # The look back for a jam is longer than the one for refusals, so that a jam's own
      # refusals have left the hour by the time it counts as peace.
      - alert: LrcdPeacetimeRefusals
        expr: |
          (
            sum by (instance) (increase(lrcd_decisions_total{reason=~"slots_full|liquidity_full|low_reputation|holding"}[1h])) >= 5
          ) / sum by (instance) (increase(lrcd_decisions_total[1h])) > 0.01
          unless on (instance) max_over_time(ALERTS{alertname="LrcdJamUnderWay", alertstate="firing"}[75m])
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: The scheme refuses {{ $value | humanizePercentage }} of HTLCs with no jam under way
          description: In enforce mode this loses fees. Run lrcd tune, or lower protected-percent.
