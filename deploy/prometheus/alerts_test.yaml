rule_files: [alerts.yaml]
evaluation_interval: 1m

tests:
  - name: a jam that lasts, and not one that passes
    interval: 1m
    input_series:
      - series: lrcd_channel_info{instance="a", chan_id="1", scid="0x0x1", alias="<b>"}
        values: 1x10
      - series: lrcd_channel_jammed{instance="a", chan_id="1"}
        values: 1x10
      - series: lrcd_channel_info{instance="a", chan_id="2", scid="0x0x2", alias="<b>"}
        values: 1x10
      - series: lrcd_channel_jammed{instance="a", chan_id="2"}
        values: 0 0 0 0 1 1 0x5
    alert_rule_test:
      - {eval_time: 1m, alertname: LrcdJamUnderWay, exp_alerts: []}
      - eval_time: 5m
        alertname: LrcdJamUnderWay
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, chan_id: "1", scid: 0x0x1}
            exp_annotations:
              summary: Channel 0x0x1 is being jammed
              description: The status page shows who holds the HTLCs. lrcd keeps room for good peers with scheme solo in enforce mode.

  - name: a deadline warns at 36 blocks, is critical from 12, and ends with the HTLC
    interval: 1m
    input_series:
      - series: lrcd_channel_info{instance="a", chan_id="1", scid="0x0x1", alias="<b>"}
        values: 1x6
      - series: lrcd_channel_blocks_left{instance="a", chan_id="1"}
        values: 37 36 13 12 stale
    alert_rule_test:
      - {eval_time: 0m, alertname: LrcdHTLCNearDeadline, exp_alerts: []}
      - eval_time: 1m
        alertname: LrcdHTLCNearDeadline
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, chan_id: "1", scid: 0x0x1}
            exp_annotations:
              summary: A held HTLC closes channel 0x0x1 in 36 blocks
              description: lrcd htlcs shows the peer that it waits on. Reconnect that peer, or reach its operator.
      - {eval_time: 2m, alertname: LrcdHTLCAtDeadline, exp_alerts: []}
      - {eval_time: 3m, alertname: LrcdHTLCNearDeadline, exp_alerts: []}
      - eval_time: 3m
        alertname: LrcdHTLCAtDeadline
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, chan_id: "1", scid: 0x0x1}
            exp_annotations:
              summary: A held HTLC closes channel 0x0x1 in 12 blocks
              description: lrcd htlcs shows the peer that it waits on. Reconnect that peer, or reach its operator.
      - {eval_time: 4m, alertname: LrcdHTLCAtDeadline, exp_alerts: []}

  - name: out of sync, but not for a moment or while detached
    interval: 1m
    input_series:
      - series: lrcd_chain_current{instance="a"}
        values: 1 0 1 0x7
      - series: lrcd_stream_up{instance="a", stream="htlc_events"}
        values: 1x10
      - series: lrcd_chain_current{instance="b"}
        values: 0x10
      - series: lrcd_stream_up{instance="b", stream="htlc_events"}
        values: 0x10
    alert_rule_test:
      - {eval_time: 7m, alertname: LrcdLndOutOfSync, exp_alerts: []}
      - eval_time: 8m
        alertname: LrcdLndOutOfSync
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: lnd is not following the chain
              description: It cannot go on chain in time, and deadlines may be nearer than shown. Check its chain backend.

  - name: down
    interval: 1m
    input_series:
      - series: up{job="lrcd", instance="a"}
        values: 1 0x5
      - series: up{job="other", instance="b"}
        values: 0x6
    alert_rule_test:
      - {eval_time: 2m, alertname: LrcdDown, exp_alerts: []}
      - eval_time: 4m
        alertname: LrcdDown
        exp_alerts:
          - exp_labels: {severity: critical, job: lrcd, instance: a}
            exp_annotations:
              summary: lrcd does not answer
              description: lnd forwards without protection or, with requireinterceptor, not at all. See journalctl -u lrcd.

  - name: detached, unless standing by
    interval: 1m
    input_series:
      - series: lrcd_stream_up{instance="a", stream="interceptor"}
        values: 1 0x5
      - series: lrcd_stream_up{instance="a", stream="htlc_events"}
        values: 1x6
      - series: lrcd_standby{instance="a"}
        values: 0x6
      - series: lrcd_stream_up{instance="b", stream="interceptor"}
        values: 0x6
      - series: lrcd_standby{instance="b"}
        values: 1x6
    alert_rule_test:
      - {eval_time: 2m, alertname: LrcdDetached, exp_alerts: []}
      - eval_time: 4m
        alertname: LrcdDetached
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: lrcd is detached from lnd
              description: lnd is down or locked, or refuses one of lrcd's streams. Run lrcd doctor.

  - name: not intercepting, until lnd is upgraded
    interval: 1m
    input_series:
      - series: lrcd_not_intercepting{instance="a"}
        values: 0 1 1 0
    alert_rule_test:
      - {eval_time: 0m, alertname: LrcdNotIntercepting, exp_alerts: []}
      - eval_time: 1m
        alertname: LrcdNotIntercepting
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: lrcd only observes, as this version of lnd is unsafe to intercept on
              description: Neither the scheme nor your rules are enforced. lrcd status says which lnd to install.
      - {eval_time: 3m, alertname: LrcdNotIntercepting, exp_alerts: []}

  - name: database failing, then dropping rows, then well
    interval: 1m
    input_series:
      - series: lrcd_database_up{instance="a"}
        values: 1 0x5 1x15
      - series: lrcd_database_rows_dropped_total{instance="a"}
        values: 0x4 7x17
    alert_rule_test:
      - {eval_time: 2m, alertname: LrcdDatabaseFailing, exp_alerts: []}
      - {eval_time: 4m, alertname: LrcdDroppingRows, exp_alerts: []}
      - eval_time: 4m
        alertname: LrcdDatabaseFailing
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: lrcd cannot write to its database
              description: Decisions go on, and rows wait in a bounded queue. Run lrcd doctor.
      - eval_time: 6m
        alertname: LrcdDroppingRows
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: lrcd is dropping rows of history
              description: The queue is full because the database is away or too slow. Run lrcd doctor.
      - {eval_time: 20m, alertname: LrcdDatabaseFailing, exp_alerts: []}
      - {eval_time: 20m, alertname: LrcdDroppingRows, exp_alerts: []}

  - name: reload failed, then mended
    interval: 1m
    input_series:
      - series: lrcd_config_last_reload_successful{instance="a"}
        values: 1 0 0 1
    alert_rule_test:
      - {eval_time: 0m, alertname: LrcdReloadFailed, exp_alerts: []}
      - eval_time: 1m
        alertname: LrcdReloadFailed
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: lrcd could not reload its configuration
              description: The old rules are in force, and a restart would fail. Run lrcd check.
      - {eval_time: 3m, alertname: LrcdReloadFailed, exp_alerts: []}

  - name: refusals in peace; not the operator's own, nor a rare one
    interval: 1m
    input_series:
      - series: lrcd_decisions_total{instance="a", reason="general_room"}
        values: 0+9x60
      - series: lrcd_decisions_total{instance="a", reason="liquidity_full"}
        values: 0+1x60
      - series: lrcd_decisions_total{instance="b", reason="denylist"}
        values: 0+9x60
      - series: lrcd_decisions_total{instance="c", reason="general_room"}
        values: 0+1000x60
      - series: lrcd_decisions_total{instance="c", reason="slots_full"}
        values: 0+1x60
    alert_rule_test:
      - {eval_time: 10m, alertname: LrcdPeacetimeRefusals, exp_alerts: []}
      - eval_time: 60m
        alertname: LrcdPeacetimeRefusals
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: The scheme refuses 10% of HTLCs with no jam under way
              description: In enforce mode this loses fees. Run lrcd tune, or lower protected-percent.

  - name: a jam's refusals are not peacetime, during it or after it
    interval: 1m
    input_series:
      - series: lrcd_channel_info{instance="a", chan_id="1", scid="0x0x1", alias="<b>"}
        values: 1x120
      - series: lrcd_channel_jammed{instance="a", chan_id="1"}
        values: 1x30 0x90
      - series: lrcd_decisions_total{instance="a", reason="general_room"}
        values: 0+9x120
      - series: lrcd_decisions_total{instance="a", reason="slots_full"}
        values: 0+50x30 1500x90
    alert_rule_test:
      - {eval_time: 25m, alertname: LrcdPeacetimeRefusals, exp_alerts: []}
      - {eval_time: 60m, alertname: LrcdPeacetimeRefusals, exp_alerts: []}
      - {eval_time: 89m, alertname: LrcdPeacetimeRefusals, exp_alerts: []}
      - {eval_time: 120m, alertname: LrcdPeacetimeRefusals, exp_alerts: []}
