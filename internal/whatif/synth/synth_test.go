package synth_test

import (
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/whatif/synth"
)

const week = 7 * 24 * time.Hour

func draw(t *testing.T, options synth.Options) (*synth.Node, []htlc.Forward) {
	node, err := synth.New(options)
	require.NoError(t, err)
	var forwards []htlc.Forward
	for f, err := range node.History() {
		require.NoError(t, err)
		forwards = append(forwards, *f)
	}
	return node, forwards
}

func TestTheSeedDecidesTheHistory(t *testing.T) {
	for _, profile := range synth.Profiles() {
		options := synth.Options{Profile: profile, Seed: 1, Span: week}
		node, first := draw(t, options)
		_, again := draw(t, options)
		options.Seed++
		_, other := draw(t, options)
		require.True(t, slices.Equal(first, again))
		require.False(t, slices.Equal(first, other))
		require.Contains(t, node.Label(), "synthetic")
		for f, err := range node.History() {
			require.NoError(t, err)
			require.Equal(t, first[0], *f)
			break
		}
	}
}

func TestForwardsAreWellFormed(t *testing.T) {
	for _, profile := range synth.Profiles() {
		node, forwards := draw(t, synth.Options{Profile: profile, Seed: 3, Span: week})
		require.NotEmpty(t, forwards)
		channels := map[htlc.ChannelID]htlc.Channel{}
		for _, c := range node.Channels() {
			channels[c.ID] = c
		}
		seen := map[htlc.Key]bool{}
		var last htlc.Timestamp
		for _, f := range forwards {
			in, out := channels[f.In], channels[f.Out]
			if seen[f.Key] || f.AddedAt <= last || f.ResolvedAt <= f.AddedAt || f.In == f.Out ||
				f.AmountOut == 0 || f.AmountIn < f.AmountOut || f.SignalIn != htlc.SignalAbsent ||
				f.AmountIn > in.Incoming.Liquidity || f.AmountOut > out.Outgoing.Liquidity ||
				f.AmountIn > f.BalanceIn || f.AmountOut > f.BalanceOut || f.BalanceIn > in.Capacity || f.BalanceOut > out.Capacity ||
				f.PeerIn != in.Peer || f.PeerOut != out.Peer {
				t.Fatalf("%s: %+v", profile, f)
			}
			seen[f.Key], last = true, f.AddedAt
		}
	}
}

func TestTheSmallNodeIsAsDescribed(t *testing.T) {
	const years = 10
	var fees []htlc.Msat
	var all, slow, halves, capacity float64
	for seed := range uint64(years) {
		node, forwards := draw(t, synth.Options{Profile: synth.Small, Seed: seed})
		require.Len(t, node.Channels(), 14)
		size := map[htlc.ChannelID]htlc.Msat{}
		for _, c := range node.Channels() {
			size[c.ID] = c.Capacity
			capacity += float64(c.Capacity) / 14 / years
		}
		for _, f := range forwards {
			all++
			if hold, _ := f.Hold(); hold > 90*time.Second {
				slow++
			}
			if !f.Settled {
				continue
			}
			fees = append(fees, f.Fee())
			if f.AmountOut*100 >= min(size[f.In], size[f.Out])*45 {
				halves++
			}
		}
	}
	slices.Sort(fees)
	settled := float64(len(fees))
	require.InEpsilon(t, 1e9, capacity, 0.1)
	require.InDelta(t, 4, settled/years/52, 0.5, "settled in a week")
	require.InDelta(t, 20, (all-settled)/settled, 2, "failed for each settled")
	require.InDelta(t, 0.014, slow/all, 0.003, "held past 90 s")
	require.InDelta(t, 2000, float64(fees[len(fees)/2]), 1000, "median fee")
	require.InDelta(t, 5, halves/years, 2, "half-channel payments in a year")
}

// The wanted figures are percentages of the fees of one mainnet node, over 11,448 settled forwards.
func TestTheRouterResemblesAMainnetNode(t *testing.T) {
	type ratio func(f *htlc.Forward, capacity htlc.Msat) (part, whole htlc.Msat)
	tables := []struct {
		name   string
		ratio  ratio
		atMost map[float64]float64
	}{
		{"amount of the outgoing balance", func(f *htlc.Forward, _ htlc.Msat) (_, _ htlc.Msat) { return f.AmountOut, f.BalanceOut },
			map[float64]float64{1: 4, 5: 22, 10: 38, 25: 59, 50: 81, 75: 92, 90: 97}},
		{"amount of the incoming room", func(f *htlc.Forward, _ htlc.Msat) (_, _ htlc.Msat) { return f.AmountIn, f.BalanceIn },
			map[float64]float64{10: 30, 25: 56, 50: 79, 90: 98}},
		{"amount of the capacity", func(f *htlc.Forward, c htlc.Msat) (_, _ htlc.Msat) { return f.AmountOut, c },
			map[float64]float64{1: 8, 5: 41, 10: 61, 25: 86, 50: 99}},
		{"balance of the capacity", func(f *htlc.Forward, c htlc.Msat) (_, _ htlc.Msat) { return f.BalanceOut, c },
			map[float64]float64{10: 5, 20: 14, 35: 29, 54.5: 54, 75: 70}},
	}
	settled, capacities := settledOf(t, synth.Router, 4)
	for _, table := range tables {
		for _, percent := range slices.Sorted(maps.Keys(table.atMost)) {
			var within, all float64
			for i := range settled {
				f := &settled[i]
				all += float64(f.Fee())
				if part, whole := table.ratio(f, capacities[i]); 100*float64(part) <= percent*float64(whole) {
					within += float64(f.Fee())
				}
			}
			t.Logf("%s at most %g%%: %.0f, mainnet %g", table.name, percent, 100*within/all, table.atMost[percent])
			assert.InDelta(t, table.atMost[percent], 100*within/all, 10, "%s at most %g%%", table.name, percent)
		}
	}
}

// settledOf gives the settled forwards of several nodes, each with its outgoing channel's capacity.
func settledOf(t *testing.T, profile synth.Profile, seeds uint64) (settled []htlc.Forward, capacities []htlc.Msat) {
	for seed := range seeds {
		node, forwards := draw(t, synth.Options{Profile: profile, Seed: seed})
		channels := node.Channels()
		for _, f := range forwards {
			if f.Settled {
				out := slices.IndexFunc(channels, func(c htlc.Channel) bool { return c.ID == f.Out })
				settled, capacities = append(settled, f), append(capacities, channels[out].Capacity)
			}
		}
	}
	return settled, capacities
}

func TestTheRouterAndTheHobbyNodeAreAsDescribed(t *testing.T) {
	for profile, want := range map[synth.Profile]struct{ peers, perDay, settledShare float64 }{
		synth.Router: {30, 400, 0.3}, synth.Hobby: {10, 30, 0.15},
	} {
		node, forwards := draw(t, synth.Options{Profile: profile, Seed: 1})
		var settled, escrows float64
		var expiries []htlc.Blocks
		var amounts []htlc.Msat
		for _, f := range forwards {
			expiries, amounts = append(expiries, f.ExpiryOut), append(amounts, f.AmountOut)
			if f.Settled {
				settled++
			}
			if hold, _ := f.Hold(); f.In == node.Escrow() || f.Out == node.Escrow() {
				escrows++
				require.True(t, f.Settled && hold >= 3*time.Hour && hold <= 24*time.Hour, "%+v", f)
			}
		}
		slices.Sort(expiries)
		slices.Sort(amounts)
		all := float64(len(forwards))
		require.Len(t, node.Channels(), int(want.peers))
		require.InEpsilon(t, want.perDay, all/(node.Span.Hours()/24), 0.05, "attempts a day")
		require.InEpsilon(t, want.settledShare, settled/all, 0.15, "settled")
		require.InDelta(t, 300, float64(expiries[len(expiries)/2]), 15, "median expiry")
		require.InDelta(t, 32_500, float64(amounts[len(amounts)/2]/1000), 7500, "median amount")
		require.Greater(t, escrows, 5.0)
	}
}

func TestBalancesAreMoreOftenNearAnEndThanTheMiddle(t *testing.T) {
	for profile, seeds := range map[synth.Profile]uint64{synth.Router: 2, synth.Hobby: 20} {
		settled, capacities := settledOf(t, profile, seeds)
		var nearAnEnd, inTheMiddle int
		for i, f := range settled {
			switch quarter := capacities[i] / 4; {
			case f.AmountOut > 5e6:
				// Only a small payment fits any balance, and so samples them fairly.
			case f.BalanceOut < quarter || f.BalanceOut > 3*quarter:
				nearAnEnd++
			default:
				inTheMiddle++
			}
		}
		require.Greater(t, nearAnEnd, inTheMiddle, profile)
	}
}

func TestTheWalletNodesRoutersSendEachOtherMostOfAChannel(t *testing.T) {
	settled, capacities := settledOf(t, synth.Wallet, 4)
	large := 0
	for i, f := range settled {
		if capacities[i] > 10e9 && f.AmountOut > capacities[i]/2 {
			large++
		}
	}
	require.Greater(t, large, 10)
}

func TestBadOptionsAreNamed(t *testing.T) {
	_, err := synth.New(synth.Options{Profile: "huge"})
	require.ErrorContains(t, err, "use router, hobby, small, busy or wallet")
	_, err = synth.New(synth.Options{Profile: synth.Busy, Span: -week})
	require.ErrorContains(t, err, "10 years")
}
