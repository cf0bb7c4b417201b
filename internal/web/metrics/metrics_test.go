package metrics_test

import (
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/intercept"
	"github.com/lrcd/lrcd/internal/engine"
	"github.com/lrcd/lrcd/internal/testkit/webtest"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/web/metrics"
	"github.com/lrcd/lrcd/internal/web/status"
	"github.com/lrcd/lrcd/manager"
)

type watched struct {
	*webtest.Node
	t       *testing.T
	metrics *metrics.Metrics
}

func watch(t *testing.T, mode htlc.Mode, scheme manager.Scheme) *watched {
	node := webtest.NewNode(t, mode, scheme)
	m := metrics.New(node, status.NewSurveyor(node, time.Now))
	node.Observer = m
	return &watched{node, t, m}
}

func (w *watched) text() string {
	var text strings.Builder
	require.NoError(w.t, w.metrics.Write(&text))
	return text.String()
}

func (w *watched) samples() map[string]float64 { return webtest.Samples(w.t, w.text()) }

func (w *watched) requireSamples(wanted map[string]float64) {
	w.t.Helper()
	got := w.samples()
	for series, value := range wanted {
		actual, found := got[series]
		require.True(w.t, found, "no series %s", series)
		require.InDelta(w.t, value, actual, math.Abs(value)/1000, series)
	}
}

func ofChannel(name string, i int, more string) string {
	return fmt.Sprintf(`lrcd_channel_%s{chan_id="%s",peer="%s"%s}`, name, webtest.ID(i).Decimal(), webtest.Peer(i), more)
}

func decisions(outcome, bucket, reason string, enforced bool) string {
	return fmt.Sprintf(`lrcd_decisions_total{bucket=%q,enforced="%t",outcome=%q,reason=%q}`, bucket, enforced, outcome, reason)
}

func TestAJamUnderEnforce(t *testing.T) {
	w := watch(t, htlc.ModeEnforce, manager.Endorsement)
	w.Open(4, 4)
	w.requireSamples(map[string]float64{
		decisions("fail", "none", "slots_full", true):                       0,
		`lrcd_fees_refused_msat_total{enforced="true",reason="slots_full"}`: 0,
	})

	w.End(w.Offer(webtest.Forward(1, 4, 9_000_000, 2*time.Minute)), 90*time.Second, true)
	w.End(w.Offer(webtest.Forward(3, 2, 500, 5*time.Minute)), 91*time.Second, false)
	for range 3 {
		w.Offer(webtest.Forward(3, 2, 700, time.Hour))
	}
	endorsed := webtest.Forward(1, 2, 30, 0)
	endorsed.SignalIn = htlc.SignalSet
	w.Offer(endorsed)

	w.requireSamples(map[string]float64{
		decisions("forward", "general", "general_room", true): 4,
		decisions("forward", "protected", "reputation", true): 1,
		decisions("fail", "none", "slots_full", true):         1,

		`lrcd_decision_duration_seconds_bucket{le="2.5e-06"}`: 0,
		`lrcd_decision_duration_seconds_bucket{le="5e-06"}`:   6,
		`lrcd_decision_duration_seconds_sum`:                  6 * webtest.Took.Seconds(),

		`lrcd_resolutions_total{result="settled"}`:                1,
		`lrcd_resolutions_total{result="failed"}`:                 1,
		`lrcd_resolutions_total{result="refused"}`:                1,
		`lrcd_htlc_hold_seconds_bucket{result="settled",le="90"}`: 1,
		`lrcd_htlc_hold_seconds_bucket{result="failed",le="90"}`:  0,
		`lrcd_htlc_hold_seconds_bucket{result="failed",le="300"}`: 1,
		`lrcd_htlc_hold_seconds_count{result="failed"}`:           1,

		`lrcd_fees_earned_msat_total`:                                       9_000_000,
		`lrcd_fees_refused_msat_total{enforced="true",reason="slots_full"}`: 700,
		`lrcd_would_refuse_fees_msat_total`:                                 0,
		`lrcd_htlcs_in_flight`:                                              3,
		`lrcd_htlcs_overdue`:                                                2,

		ofChannel("reputation_msat", 1, ""):                                   9_000_000,
		ofChannel("threshold_msat", 4, ""):                                    9_000_000,
		ofChannel("in_flight_risk_msat", 1, ""):                               30 * 200 * 600 / 90,
		ofChannel("slots_used", 2, `,bucket="general"`):                       2,
		ofChannel("slots_limit", 2, `,bucket="general"`):                      2,
		ofChannel("slots_used", 2, `,bucket="protected"`):                     1,
		ofChannel("liquidity_used_msat", 2, `,bucket="general"`):              200_000_000,
		ofChannel("liquidity_limit_msat", 2, `,bucket="general"`):             5_000_000_000,
		ofChannel("htlcs_in_flight", 2, `,direction="out"`):                   3,
		ofChannel("htlcs_overdue", 2, `,direction="out"`):                     2,
		ofChannel("htlcs_overdue", 3, `,direction="in"`):                      2,
		ofChannel("decisions_total", 3, `,direction="in",outcome="fail"`):     1,
		ofChannel("decisions_total", 2, `,direction="out",outcome="forward"`): 4,
		ofChannel("fees_earned_msat_total", 1, `,direction="in"`):             9_000_000,
		ofChannel("fees_earned_msat_total", 1, `,direction="out"`):            0,
	})
	require.InDelta(t, 3600, w.samples()["lrcd_oldest_htlc_age_seconds"], webtest.Patience.Seconds())
	require.NotContains(t, w.samples(), ofChannel("slots_used", 2, `,bucket="congestion"`))
}

func TestWhatEnforcingWouldCost(t *testing.T) {
	w := watch(t, htlc.ModeMonitor, manager.Endorsement)
	w.Open(2, 2)
	w.Offer(webtest.Forward(1, 2, 1, 0))
	w.Pay(webtest.Forward(1, 2, 4000, 0))
	w.End(w.Offer(webtest.Forward(1, 2, 50_000, 0)), time.Second, false)
	w.requireSamples(map[string]float64{
		decisions("fail", "none", "slots_full", false):                       2,
		`lrcd_fees_refused_msat_total{enforced="false",reason="slots_full"}`: 54_000,
		`lrcd_would_refuse_settled_total`:                                    1,
		`lrcd_would_refuse_fees_msat_total`:                                  4000,
		`lrcd_resolutions_total{result="refused"}`:                           0,
	})
}

func TestWhatWasNotTimedIsNotInAHistogram(t *testing.T) {
	w := watch(t, htlc.ModeEnforce, manager.Endorsement)
	adopted := &htlc.Forward{Settled: true, ResolvedAt: htlc.At(time.Now())}
	w.metrics.Decided(adopted, w.Engine().Adopt(adopted), 0)
	w.metrics.Resolved(adopted)
	w.requireSamples(map[string]float64{
		decisions("forward", "general", "in_flight", false): 1, `lrcd_decision_duration_seconds_count`: 0,
		`lrcd_resolutions_total{result="settled"}`: 1, `lrcd_htlc_hold_seconds_count{result="settled"}`: 0,
	})
}

func TestSeriesGrowOnlyWithChannels(t *testing.T) {
	w := watch(t, htlc.ModeEnforce, manager.Accountability)
	w.Open(30, 483)
	before := len(w.samples())
	for in := 1; in <= 30; in++ {
		for out := 1; out <= 90; out++ {
			w.Pay(webtest.Forward(in, out, 1000, 0))
		}
	}
	require.Equal(t, before+20*4*2, len(w.samples()), "of the 90 peers, 20 have four series of holds each way")
	w.requireSamples(map[string]float64{decisions("forward", "none", "unknown_channel", false): 30 * 60})

	for i := 2; i <= 30; i++ {
		w.Engine().RemoveChannel(webtest.ID(i))
	}
	require.NotContains(t, w.text(), webtest.ID(2).Decimal())
	w.Open(2, 483)
	w.requireSamples(map[string]float64{
		ofChannel("decisions_total", 1, `,direction="in",outcome="forward"`): 90,
		ofChannel("decisions_total", 2, `,direction="in",outcome="forward"`): 0,
	})
}

func TestCountingAllocatesNothing(t *testing.T) {
	w := watch(t, htlc.ModeEnforce, manager.Endorsement)
	w.Open(2, 483)
	f := webtest.Forward(1, 2, 1000, 0)
	w.Pay(f)
	require.Zero(t, testing.AllocsPerRun(1000, func() {
		w.metrics.Decided(f, htlc.Decision{Verdict: f.Verdict}, time.Microsecond)
		w.metrics.Resolved(f)
		f.Out++ // Invented ids from here on.
	}))
}

func TestAScrapeAllocatesLittleForEachChannel(t *testing.T) {
	const channels = 2000
	w := watch(t, htlc.ModeEnforce, manager.Accountability)
	w.Open(channels, 483)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	require.NoError(t, w.metrics.Write(io.Discard))
	runtime.ReadMemStats(&after)
	require.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(channels*1750), "about half of it is the survey's copy of each channel")
}

func TestHostileAliasesStayLabels(t *testing.T) {
	w := watch(t, htlc.ModeEnforce, manager.Endorsement)
	var wanted, got []string
	for i, alias := range webtest.HostileAliases {
		channel := htlc.UnknownChannel(webtest.ID(i + 1))
		channel.Alias = alias
		w.Engine().SetChannel(channel)
		w.Change(func(h *status.Health) { h.Lnd.Alias += alias })
		wanted = append(wanted, text.Printable(alias))
	}
	parser := expfmt.NewTextParser(model.LegacyValidation)
	families, err := parser.TextToMetricFamilies(strings.NewReader(w.text()))
	require.NoError(t, err)
	for _, metric := range families["lrcd_channel_info"].GetMetric() {
		got = append(got, metric.GetLabel()[3].GetValue())
	}
	require.Equal(t, wanted, got)
	require.Len(t, families["lrcd_ready"].GetMetric(), 1)
	require.True(t, math.IsInf(families["lrcd_channel_liquidity_limit_msat"].GetMetric()[0].GetGauge().GetValue(), 1))

	problems, err := promlint.New(strings.NewReader(w.text())).Lint()
	require.NoError(t, err)
	require.Empty(t, problems)
}

func TestHealth(t *testing.T) {
	w := watch(t, htlc.ModeObserve, manager.Endorsement)
	w.OpenDatabase()
	w.Open(2, 483)
	w.Pay(webtest.Forward(1, 2, 1000, 0))
	w.Change(func(h *status.Health) {
		h.Lnd.ChannelEvents, h.ReloadProblem, h.LoadedAt = false, "bad file", htlc.At(time.Unix(1000, 0))
		h.NotIntercepting = "install lnd 0.21.2"
		h.Lnd.Counts = intercept.Counts{Reconnects: 1, ReplayedOffers: 2, OnChainOffers: 3, Adopted: 1, Vanished: 3, Backfilled: 5}
	})
	w.requireSamples(map[string]float64{
		fmt.Sprintf(`lrcd_build_info{goversion=%q,version="test"}`, runtime.Version()): 1,
		`lrcd_mode{mode="observe"}`: 1, `lrcd_mode{mode="enforce"}`: 0, `lrcd_scheme_info{scheme="endorsement"}`: 1,
		`lrcd_not_intercepting`: 1, `lrcd_ready`: 0, `lrcd_bootstrapped`: 1, `lrcd_standby`: 0, `lrcd_block_height`: 870_000,
		`lrcd_stream_up{stream="htlc_events"}`: 1, `lrcd_stream_up{stream="channel_events"}`: 0,
		`lrcd_config_last_reload_successful`: 0, `lrcd_config_last_reload_success_timestamp_seconds`: 1000,
		`lrcd_reconnects_total`: 1, `lrcd_replayed_offers_total`: 2, `lrcd_onchain_offers_total`: 3,
		`lrcd_reconciled_htlcs_total`: 4, `lrcd_backfilled_forwards_total`: 5,
		`lrcd_database_up`: 1, `lrcd_database_queue_length`: 1, `lrcd_database_rows_dropped_total`: 0,
	})
	require.NotContains(t, w.samples(), `lrcd_stream_up{stream="interceptor"}`)

	w.Detached.Store(true)
	w.Change(func(h *status.Health) { *h = status.Health{Standby: true} })
	w.requireSamples(map[string]float64{`lrcd_standby`: 1, `lrcd_not_intercepting`: 0, `lrcd_database_up`: 0, `lrcd_htlcs_in_flight`: 0})
	require.NotContains(t, w.text(), "lrcd_node_info")
}

func TestRules(t *testing.T) {
	w := watch(t, htlc.ModeMonitor, manager.Endorsement)
	w.Open(2, 483)
	scripts := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(scripts, "HtlcForward.js"), []byte("throw 1"), 0o600))
	w.SetRules(fmt.Sprintf("rules-apply: true\nrules-dir: %s\nchannel-denylist: [%q]\npeer-limits: {default: {max-pending: 1, mode: queue}}\n",
		scripts, webtest.Peer(9)))
	for range 3 {
		w.Offer(webtest.Forward(1, 2, 1000, 0))
	}
	for _, opener := range []int{7, 8, 9} {
		w.Engine().JudgeOpening(w.Engine().Policy(), engine.Opening{Peer: webtest.Peer(opener)})
	}
	w.requireSamples(map[string]float64{
		`lrcd_script_failures_total{script="forward"}`: 3, `lrcd_script_failures_total{script="channel"}`: 0,
		`lrcd_queue_length`: 2, `lrcd_decision_duration_seconds_count`: 1,
		`lrcd_channel_requests_total{verdict="accept"}`: 2, `lrcd_channel_requests_total{verdict="reject"}`: 1,
	})
}
