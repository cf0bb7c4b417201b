package assess

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/whatif/attack"
	"github.com/lrcd/lrcd/internal/whatif/replay"
	"github.com/lrcd/lrcd/internal/whatif/synth"
	"github.com/lrcd/lrcd/manager"
)

const (
	sat       htlc.Msat      = 1000
	beginning htlc.Timestamp = 1_750_000_000e9
)

// The channels, which print as 0x0x1 and so on.
const (
	source htlc.ChannelID = iota + 1
	wide
	narrow
	drained
	closed
)

const channelList = `{"channels": [
{"chan_id": 1, "peer_alias": "source", "capacity": 5000000, "local_balance": 2500000, "remote_balance": 2500000},
{"chan_id": 2, "peer_alias": "wide", "capacity": 5000000, "local_balance": 2500000, "remote_balance": 2500000,
 "remote_pubkey": "02aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa"},
{"chan_id": 3, "peer_alias": "narrow", "capacity": 5000000, "local_balance": 2500000, "remote_balance": 2500000,
 "local_constraints": {"max_accepted_htlcs": 30, "min_htlc_msat": 100000}},
{"chan_id": 4, "peer_alias": "drained", "capacity": 5000000, "local_balance": 200, "remote_balance": 4999800},
{"chan_id": 5, "capacity": 5000000, "settled_balance": 2500000}]}`

func soloOptions() Options {
	options := Options{Replay: replay.DefaultOptions()}
	options.Replay.Params.Scheme = manager.Solo
	return options
}

func payment(day int, out htlc.ChannelID, fee htlc.Msat) htlc.Forward {
	at := beginning.Add(time.Duration(day) * text.Day)
	return htlc.Forward{
		Proposed:   htlc.Proposed{Key: htlc.Key{In: source, Index: htlc.Index(10*day) + htlc.Index(out)}, Out: out, AmountIn: 1000*sat + fee, AmountOut: 1000 * sat, AddedAt: at},
		ResolvedAt: at.Add(time.Second), Settled: true,
	}
}

// steady earns 10 sat a day on wide, 3 on narrow and 1 on closed.
func steady(days int) (history []htlc.Forward) {
	for day := range days {
		history = append(history, payment(day, wide, 10*sat), payment(day, narrow, 3*sat), payment(day, closed, sat))
	}
	return history
}

func writeHistory(t testing.TB, history []htlc.Forward) string {
	file, err := os.Create(filepath.Join(t.TempDir(), "history.csv"))
	require.NoError(t, err)
	out := formats.NewWriter(file)
	for _, f := range history {
		require.NoError(t, out.Write(&formats.Row{Forward: f}))
	}
	require.NoError(t, out.Flush())
	require.NoError(t, file.Close())
	return file.Name()
}

func assessed(t *testing.T, history []htlc.Forward, channels string, options Options) *Result {
	source, err := replay.OpenFile(t.Context(), writeHistory(t, history), nil, nil)
	require.NoError(t, err)
	defer source.Close()
	if channels != "" {
		source.Listed, err = formats.ReadChannels(t.Context(), formats.Stdin, strings.NewReader(channels))
		require.NoError(t, err)
	}
	result, err := Run(t.Context(), source, options)
	require.NoError(t, err)
	return result
}

func TestExposureOfASteadyNode(t *testing.T) {
	// What it earned long ago says nothing of today.
	history := append([]htlc.Forward{payment(-200, drained, 10_000*sat)}, steady(120)...)
	r := assessed(t, history, channelList, soloOptions())

	require.Len(t, r.Channels, 4, "a closed channel cannot be jammed")
	for i, want := range []struct {
		alias            string
		way              Direction
		perDay, jammedBy htlc.Msat
	}{{"source", In, 14, 483}, {"wide", Out, 10, 483}, {"narrow", Out, 3, 30 * 100}, {"drained", Out, 0, 200}} {
		c := r.Channels[i]
		stake := c.Stake(c.Busier())
		require.Equal(t, want.alias, c.Alias)
		require.Equal(t, want.way, c.Busier(), c.Alias)
		require.Equal(t, want.jammedBy*sat, stake.JammedBy, c.Alias)
		// The 90 days have a payment on both their first and their last.
		require.InDelta(t, float64(30*want.perDay*sat)*91/90, float64(stake.MonthlyFees), 1, c.Alias)
		require.InDelta(t, float64(14*want.perDay*sat)*91/90, float64(stake.JamCost), 1, c.Alias)
	}
	require.Equal(t, (483+483+3000+200)*sat, r.JammedBy)
	require.Equal(t, r.Channels[0].In.JamCost, r.JamCost)

	require.Equal(t, replay.AdviceObserve, r.Advice, "the history has no failures")
	require.Len(t, r.Attacks, len(kinds[Out])+len(kinds[In]))
	require.True(t, slices.IsSortedFunc(r.Attacks, func(a, b Attack) int { return int(1e6 * (a.Protected.FeeShare() - b.Protected.FeeShare())) }))
	for _, a := range r.Attacks {
		require.Equal(t, map[Direction]string{Out: "wide", In: "source"}[a.Direction], a.Victim.Alias)
		require.Equal(t, 29*map[Direction]htlc.Msat{Out: 10, In: 14}[a.Direction]*sat, a.Protected.Fees, "%s counts every payment", a.Kind)
		require.Zero(t, a.Bare.FeesSurvived, a.Kind)
		if a.Kind == attack.Strangers {
			require.Equal(t, a.Protected.Fees, a.Saved)
		}
	}
}

func TestWithoutAListTheChannelsInUseAreOpen(t *testing.T) {
	history := append([]htlc.Forward{payment(-200, drained, sat)}, steady(40)...)
	for list, open := range map[string]int{"": 4, `{"channels": [{"chan_id": 5, "capacity": 5000000, "settled_balance": 1}]}`: 3} {
		r := assessed(t, history, list, soloOptions())
		require.Len(t, r.Channels, open)
		require.Equal(t, htlc.Msat(open)*483*sat, r.JammedBy)
		require.Contains(t, strings.Join(r.Warnings, " "), "--channels")
	}
}

func TestTooLittleHistoryStillShowsWhatJamsTheChannels(t *testing.T) {
	crowded := steady(40)
	for i := range crowded {
		crowded[i].AddedAt = beginning.Add(time.Duration(i) * time.Hour)
		crowded[i].ResolvedAt = crowded[i].AddedAt.Add(time.Second)
	}
	for name, history := range map[string][]htlc.Forward{"none": nil, "99 payments": steady(33), "5 days": crowded} {
		r := assessed(t, history, channelList, soloOptions())
		require.Equal(t, replay.AdviceTooLittle, r.Advice, name)
		require.Empty(t, r.Attacks, name)
		require.Equal(t, (483+483+3000+200)*sat, r.JammedBy, name)
	}
}

func TestAVictimMustHaveTrafficDuringTheAttack(t *testing.T) {
	history := slices.DeleteFunc(steady(100), func(f htlc.Forward) bool { return f.Out == wide && f.AddedAt.Since(beginning) > 60*text.Day })
	r := assessed(t, history, channelList, soloOptions())
	require.Equal(t, "wide", r.victims(Out)[0].Alias)
	for _, a := range r.Attacks {
		require.NotEqual(t, "wide", a.Victim.Alias)
		require.Positive(t, a.Protected.Payments)
	}
}

func TestCostlyProtectionIsEasedOrAdvisedAgainst(t *testing.T) {
	// A new peer's first payment takes half of the balance, far from its expiry.
	large := payment(40, wide, 500*sat)
	large.In, large.Index, large.ExpiryIn, large.ExpiryOut = drained, 1, 940, 900
	large.AmountIn, large.AmountOut, large.BalanceIn, large.BalanceOut = 1_250_500*sat, 1_250_000*sat, 2_500_000*sat, 2_500_000*sat
	history := append(steady(40), large)

	r := assessed(t, history, channelList, soloOptions())
	require.Equal(t, 500*sat, r.FeesLost)
	require.Equal(t, replay.AdviceObserve, r.Advice)
	require.Equal(t, "--scheme solo --protected-percent 25", r.Advised.Settings.Flags())
	require.Zero(t, r.Advised.FeesLost)

	fixed := soloOptions()
	fixed.KeepPercent = true
	r = assessed(t, history, channelList, fixed)
	require.Equal(t, replay.AdviceTooCostly, r.Advice)
	require.Equal(t, "--scheme solo", r.Advised.Settings.Flags())
}

func TestHiddenPeersAreNowhereInTheResult(t *testing.T) {
	for _, list := range []string{channelList, ""} {
		r := assessed(t, steady(40), list, soloOptions())
		path := r.Source.Name
		r.Warnings = append(r.Warnings, path+": The history is only part of a longer reply.")
		r.HidePeers([]string{path})
		shown, err := json.Marshal(r)
		require.NoError(t, err)
		require.NotRegexp(t, `0x0x|wide|narrow|aaaaaa|history\.csv`, string(shown))
		require.Contains(t, string(shown), `"victim":{"channel":"#2"}`)
	}
}

// BenchmarkAssess reads a year of a synthetic node with 100 channels from a file. Its
// target is 30 s.
func BenchmarkAssess(b *testing.B) {
	node, err := synth.New(synth.Options{Profile: synth.Router, Seed: 1, Span: 365 * text.Day, Scale: 100.0 / 30})
	require.NoError(b, err)
	var history []htlc.Forward
	for f, err := range node.History() {
		require.NoError(b, err)
		history = append(history, *f)
	}
	path := writeHistory(b, history)
	listed := formats.ChannelList{Channels: node.Channels(), Open: map[htlc.ChannelID]formats.LeastHTLC{}}
	for _, c := range listed.Channels {
		listed.Open[c.ID] = formats.LeastHTLC{}
	}
	for b.Loop() {
		source, err := replay.OpenFile(b.Context(), path, nil, nil)
		require.NoError(b, err)
		source.Listed = listed
		result, err := Run(b.Context(), source, soloOptions())
		require.NoError(b, err)
		require.Equal(b, "100 channels, 6 attacks", fmt.Sprintf("%d channels, %d attacks", len(result.Channels), len(result.Attacks)))
		require.NoError(b, source.Close())
	}
	b.ReportMetric(float64(len(history)), "rows")
	b.ReportMetric(b.Elapsed().Seconds()/float64(b.N), "seconds")
}
