package metrics

import (
	"runtime"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/engine"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/web/status"
)

func (m *Metrics) collectHealth(e emitter) {
	health := m.source.Health()
	collectDaemon(e, &health)
	collectLnd(e, &health)
	m.collectDatabase(e)
	m.collectRules(e)
}

func collectDaemon(e emitter, health *status.Health) {
	e.gauge("lrcd_build_info", "The version of lrcd.", 1, label{"version", text.Printable(health.Version)}, label{"goversion", runtime.Version()})
	for _, mode := range []htlc.Mode{htlc.ModeObserve, htlc.ModeMonitor, htlc.ModeEnforce} {
		e.flag("lrcd_mode", "1 for the mode in force.", mode == health.Mode, label{"mode", mode.String()})
	}
	e.flag("lrcd_not_intercepting", "1 while lrcd has fallen back to observe, as this version of lnd is unsafe to intercept on.", health.NotIntercepting != "")
	e.gauge("lrcd_scheme_info", "The scheme in force.", 1, label{"scheme", health.Scheme.String()})
	e.flag("lrcd_ready", "1 while attached and bootstrapped.", health.Ready())
	e.flag("lrcd_bootstrapped", "1 once scores are loaded.", health.Bootstrapped)
	e.flag("lrcd_standby", "1 while waiting for another lrcd to give up this node.", health.Standby)
	e.flag("lrcd_config_last_reload_successful", "0 after a reload that failed.", health.ReloadProblem == "")
	e.gauge("lrcd_config_last_reload_success_timestamp_seconds", "When the rules in force were loaded.", time.Duration(health.LoadedAt).Seconds())
}

func collectLnd(e emitter, health *status.Health) {
	if health.Node.Known() {
		e.gauge("lrcd_node_info", "The node that lrcd protects.", 1,
			label{"node", health.Node.String()}, label{"alias", text.Printable(health.Lnd.Alias)},
			label{"network", text.Printable(health.Network)}, label{"lnd_version", text.Printable(health.Lnd.Version)})
	}
	e.gauge("lrcd_block_height", "The height that lnd last reported.", float64(health.Lnd.Height))
	e.gauge("lrcd_block_height_still_seconds", "For how long lnd has been seen at that height.", health.Chain.StoodStill().Seconds())
	e.flag("lrcd_chain_current", "0 while deadlines cannot be trusted: lnd is away, out of sync, or has had no block for 2 hours.",
		health.Chain.Warning(htlc.At(time.Now())) == "")
	for name, up := range health.Streams() {
		e.flag("lrcd_stream_up", "1 while a stream from lnd is attached. One that is not needed has no series.", up, label{"stream", name})
	}
	counts := &health.Lnd.Counts
	e.counter("lrcd_reconnects_total", "Streams that lrcd lost and opened again. A restart of lnd costs up to three.", counts.Reconnects)
	e.counter("lrcd_replayed_offers_total", "Offers of HTLCs that may have been forwarded already.", counts.ReplayedOffers)
	e.counter("lrcd_onchain_offers_total", "Offers of HTLCs on chain, which are never answered.", counts.OnChainOffers)
	e.counter("lrcd_reconciled_htlcs_total", "HTLCs taken on or let go to match lnd's channel list.", counts.Adopted+counts.Vanished)
	e.counter("lrcd_backfilled_forwards_total", "Settled forwards filled in from lnd's history.", counts.Backfilled)
}

func (m *Metrics) collectDatabase(e emitter) {
	stats := status.LedgerStats(m.source)
	e.flag("lrcd_database_up", "0 while writes fail, or before the database is open.", stats.Up)
	e.gauge("lrcd_database_queue_length", "Rows waiting to be written.", float64(stats.Queued))
	e.gauge("lrcd_database_queue_capacity", "Rows that may wait before one is dropped.", float64(stats.Capacity))
	e.counter("lrcd_database_rows_written_total", "Rows written.", stats.Written)
	e.counter("lrcd_database_rows_dropped_total", "Rows lost because the queue was full.", stats.Dropped)
	e.counter("lrcd_database_errors_total", "Writes that failed.", stats.Errors)
}

func (m *Metrics) collectRules(e emitter) {
	var stats engine.Stats
	if running := m.source.Engine(); running != nil {
		stats = running.Stats()
	}
	e.gauge("lrcd_queue_length", "HTLCs waiting in a limit's queue.", float64(stats.Queued))
	for script, failures := range map[string]uint64{"forward": stats.ForwardScriptFailures, "channel": stats.ChannelScriptFailures} {
		e.counter("lrcd_script_failures_total", "Runs of a script that got the fallback verdict.", failures, label{"script", script})
	}
	for verdict, requests := range map[string]uint64{"accept": stats.ChannelsAccepted, "reject": stats.ChannelsRejected} {
		e.counter("lrcd_channel_requests_total", "Channel openings that lrcd judged.", requests, label{"verdict", verdict})
	}
}
