package metrics

import (
	"runtime"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/engine"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/web/status"
)

var (
	buildDesc           = describe("lrcd_build_info", "The version of lrcd.", "version", "goversion")
	nodeDesc            = describe("lrcd_node_info", "The node that lrcd protects.", "node", "alias", "network", "lnd_version")
	modeDesc            = describe("lrcd_mode", "1 for the mode in force.", "mode")
	notInterceptingDesc = describe("lrcd_not_intercepting", "1 while lrcd has fallen back to observe, as this version of lnd is unsafe to intercept on.")
	schemeDesc          = describe("lrcd_scheme_info", "The scheme in force.", "scheme")
	readyDesc           = describe("lrcd_ready", "1 while attached and bootstrapped.")
	bootstrappedDesc    = describe("lrcd_bootstrapped", "1 once scores are loaded.")
	standbyDesc         = describe("lrcd_standby", "1 while waiting for another lrcd to give up this node.")
	heightDesc          = describe("lrcd_block_height", "The height that lnd last reported.")
	streamDesc          = describe("lrcd_stream_up", "1 while a stream from lnd is attached. One that is not needed has no series.", "stream")
	reconnectsDesc      = describe("lrcd_reconnects_total", "Streams that lrcd lost and opened again. A restart of lnd costs up to three.")
	replayedDesc        = describe("lrcd_replayed_offers_total", "Offers of HTLCs that may have been forwarded already.")
	onChainDesc         = describe("lrcd_onchain_offers_total", "Offers of HTLCs on chain, which are never answered.")
	reconciledDesc      = describe("lrcd_reconciled_htlcs_total", "HTLCs taken on or let go to match lnd's channel list.")
	backfilledDesc      = describe("lrcd_backfilled_forwards_total", "Settled forwards filled in from lnd's history.")

	databaseUpDesc       = describe("lrcd_database_up", "0 while writes fail, or before the database is open.")
	databaseQueuedDesc   = describe("lrcd_database_queue_length", "Rows waiting to be written.")
	databaseCapacityDesc = describe("lrcd_database_queue_capacity", "Rows that may wait before one is dropped.")
	databaseWrittenDesc  = describe("lrcd_database_rows_written_total", "Rows written.")
	databaseDroppedDesc  = describe("lrcd_database_rows_dropped_total", "Rows lost because the queue was full.")
	databaseErrorsDesc   = describe("lrcd_database_errors_total", "Writes that failed.")

	reloadDesc          = describe("lrcd_config_last_reload_successful", "0 after a reload that failed.")
	loadedAtDesc        = describe("lrcd_config_last_reload_success_timestamp_seconds", "When the rules in force were loaded.")
	scriptFailuresDesc  = describe("lrcd_script_failures_total", "Runs of a script that got the fallback verdict.", "script")
	queueDesc           = describe("lrcd_queue_length", "HTLCs waiting in a limit's queue.")
	channelRequestsDesc = describe("lrcd_channel_requests_total", "Channel openings that lrcd judged.", "verdict")
)

func (m *Metrics) collectHealth(e emitter) {
	health := m.source.Health()
	collectDaemon(e, &health)
	collectLnd(e, &health)
	m.collectDatabase(e)
	m.collectRules(e)
}

func collectDaemon(e emitter, health *status.Health) {
	e.gauge(buildDesc, 1, text.Printable(health.Version), runtime.Version())
	for _, mode := range []htlc.Mode{htlc.ModeObserve, htlc.ModeMonitor, htlc.ModeEnforce} {
		e.flag(modeDesc, mode == health.Mode, mode.String())
	}
	e.flag(notInterceptingDesc, health.NotIntercepting != "")
	e.gauge(schemeDesc, 1, health.Scheme.String())
	e.flag(readyDesc, health.Ready())
	e.flag(bootstrappedDesc, health.Bootstrapped)
	e.flag(standbyDesc, health.Standby)
	e.flag(reloadDesc, health.ReloadProblem == "")
	e.gauge(loadedAtDesc, time.Duration(health.LoadedAt).Seconds())
}

func collectLnd(e emitter, health *status.Health) {
	if health.Node.Known() {
		e.gauge(nodeDesc, 1, health.Node.String(),
			text.Printable(health.Lnd.Alias), text.Printable(health.Network), text.Printable(health.Lnd.Version))
	}
	e.gauge(heightDesc, float64(health.Lnd.Height))
	for name, up := range health.Streams() {
		e.flag(streamDesc, up, name)
	}
	counts := &health.Lnd.Counts
	e.counter(reconnectsDesc, counts.Reconnects)
	e.counter(replayedDesc, counts.ReplayedOffers)
	e.counter(onChainDesc, counts.OnChainOffers)
	e.counter(reconciledDesc, counts.Adopted+counts.Vanished)
	e.counter(backfilledDesc, counts.Backfilled)
}

func (m *Metrics) collectDatabase(e emitter) {
	stats := status.LedgerStats(m.source)
	e.flag(databaseUpDesc, stats.Up)
	e.gauge(databaseQueuedDesc, float64(stats.Queued))
	e.gauge(databaseCapacityDesc, float64(stats.Capacity))
	e.counter(databaseWrittenDesc, stats.Written)
	e.counter(databaseDroppedDesc, stats.Dropped)
	e.counter(databaseErrorsDesc, stats.Errors)
}

func (m *Metrics) collectRules(e emitter) {
	var stats engine.Stats
	if running := m.source.Engine(); running != nil {
		stats = running.Stats()
	}
	e.counter(scriptFailuresDesc, stats.ForwardScriptFailures, "forward")
	e.counter(scriptFailuresDesc, stats.ChannelScriptFailures, "channel")
	e.gauge(queueDesc, float64(stats.Queued))
	e.counter(channelRequestsDesc, stats.ChannelsAccepted, "accept")
	e.counter(channelRequestsDesc, stats.ChannelsRejected, "reject")
}
