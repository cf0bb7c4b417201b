package attack_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/bootstrap"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/whatif/attack"
	"github.com/lrcd/lrcd/manager"
)

const (
	day0                  = htlc.Timestamp(1_750_000_000e9)
	day                   = 24 * time.Hour
	victim htlc.ChannelID = 9
)

// steady is 120 days in which, every 6 hours, channels 1 and 2 each send a
// payment out through the victim and 3 receives one from it. Channel 1 pays most.
func steady() (forwards []htlc.Forward, channels []htlc.Channel) {
	for _, id := range []htlc.ChannelID{1, 2, 3, victim} {
		limit := htlc.Load{Slots: 30, Liquidity: 1e9}
		channels = append(channels, htlc.Channel{ID: id, Peer: htlc.NodeID{2, byte(id)}, Incoming: limit, Outgoing: limit})
	}
	for i := range 120 * 4 * 3 {
		at := day0.Add(time.Duration(i) * 2 * time.Hour)
		route := [...]struct {
			in, out htlc.ChannelID
			fee     htlc.Msat
		}{{1, victim, 4000}, {2, victim, 1000}, {victim, 3, 3500}}[i%3]
		forwards = append(forwards, htlc.Forward{
			Proposed: htlc.Proposed{
				Key: htlc.Key{In: route.in, Index: htlc.Index(i)}, Out: route.out, AmountIn: 5e6 + route.fee, AmountOut: 5e6,
				ExpiryIn: 200, ExpiryOut: 120, AddedAt: at,
			},
			ResolvedAt: at.Add(time.Second), Settled: true,
		})
	}
	return forwards, channels
}

func scheme(name manager.Scheme) attack.Defence {
	params := manager.DefaultParams()
	params.Scheme = name
	return attack.Enforce(params)
}

func play(t *testing.T, forwards []htlc.Forward, channels []htlc.Channel, options attack.Options, defences ...attack.Defence) attack.Report {
	scenario, err := attack.Prepare(bootstrap.Slice(forwards), channels, options)
	require.NoError(t, err)
	report, err := scenario.Run(t.Context(), defences)
	require.NoError(t, err)
	return report
}

func one(t *testing.T, kind attack.Kind, options attack.Options, defence attack.Defence) attack.Result {
	forwards, channels := steady()
	options.Kinds, options.Victim, options.SkipZeroFee = []attack.Kind{kind}, victim, true
	return play(t, forwards, channels, options, defence).Attacks[0].Results[0]
}

func TestEveryAttackJamsAnUnprotectedNode(t *testing.T) {
	forwards, channels := steady()
	report := play(t, forwards, channels, attack.Options{Victim: victim}, attack.None(), scheme(manager.Endorsement))
	require.Len(t, report.Attacks, 2*len(attack.Kinds()))
	require.Equal(t, 28*day, report.To.Since(report.From))
	for i, outcome := range report.Attacks {
		require.Equal(t, i%2 == 1, outcome.ZeroFee)
		require.NotEmpty(t, outcome.Attack.Summary())
		result := outcome.Results[0]
		require.GreaterOrEqual(t, result.Honest.Payments, 112, outcome.Attack)
		require.Zero(t, result.Honest.PaymentsSurvived, outcome.Attack)
		require.Equal(t, result.Honest.Fees, result.Destroyed, outcome.Attack)
		require.Zero(t, result.Paid, outcome.Attack)
		require.Zero(t, outcome.Results[1].Honest.PaymentsSurvived, "endorsement needs a signal that no one sets")
	}
}

func TestTheBestChannelIsPickedForEachDirection(t *testing.T) {
	forwards, channels := steady()
	options := attack.Options{Kinds: []attack.Kind{attack.Slots, attack.Sink, attack.Relay}, SkipZeroFee: true}
	attacks := play(t, forwards, channels, options, attack.None()).Attacks
	require.Equal(t, victim, attacks[0].Victim)
	require.Equal(t, htlc.ChannelID(1), attacks[1].Victim)
	require.Equal(t, htlc.ChannelID(1), attacks[2].Through)
	require.Equal(t, htlc.Msat(112*1000), attacks[2].Results[0].Honest.Fees, "only the other peer counts")
}

func TestAFixedCapHoldsUntilTheAttackerHasEnoughChannels(t *testing.T) {
	fixed := attack.FixedCap(5)
	require.EqualValues(t, 1, one(t, attack.Slots, attack.Options{Channels: 5}, fixed).Honest.FeeShare())
	require.Zero(t, one(t, attack.Slots, attack.Options{Channels: 6}, fixed).Honest.FeeShare())
	require.EqualValues(t, 1, one(t, attack.Slots, attack.Options{VictimSlots: 483}, fixed).Honest.FeeShare())
	require.Zero(t, one(t, attack.Liquidity, attack.Options{Channels: 1}, fixed).Honest.FeeShare())
}

func TestATurncoatBuysWhatItsBudgetAllows(t *testing.T) {
	rich := one(t, attack.Turncoat, attack.Options{Channels: 5}, scheme(manager.Solo))
	require.Less(t, rich.Honest.FeeShare(), 0.5)
	require.Greater(t, rich.Paid, rich.Destroyed)
	require.Less(t, rich.Paid, 3*rich.Destroyed, "it does not overpay")

	poor := one(t, attack.Turncoat, attack.Options{Channels: 5, Budget: rich.Paid / 10}, scheme(manager.Solo))
	require.Greater(t, poor.Honest.FeeShare(), 0.75)
	for _, try := range poor.Tried {
		require.LessOrEqual(t, try.Paid, rich.Paid/10)
	}
}

// With senders that signal, endorsement works, and only reputation gets past it.
func TestAttackersUseTheSignal(t *testing.T) {
	forwards, channels := steady()
	for i := range forwards {
		f := &forwards[i]
		f.SignalIn, f.ExpiryOut, f.AmountIn = htlc.SignalSet, 1, f.AmountOut+1
		if f.In != victim && i < len(forwards)/2 {
			f.Out, f.AmountIn = 3, f.AmountOut+1e7
		}
	}
	options := attack.Options{
		Kinds: []attack.Kind{attack.Slots, attack.Relay, attack.Turncoat}, Victim: victim, Channels: 2, Budget: 1e6, SkipZeroFee: true,
	}
	attacks := play(t, forwards, channels, options, scheme(manager.Endorsement)).Attacks
	require.EqualValues(t, 1, attacks[0].Results[0].Honest.FeeShare())
	require.Zero(t, attacks[1].Results[0].Honest.FeeShare())
	require.Zero(t, attacks[2].Results[0].Honest.FeeShare())
	require.Positive(t, attacks[2].Results[0].Paid)
}

func TestAZeroFeeVictimGaveItsCustomersNoReputation(t *testing.T) {
	forwards, channels := steady()
	attacks := play(t, forwards, channels, attack.Options{Kinds: []attack.Kind{attack.Slots}}, scheme(manager.Solo)).Attacks
	require.EqualValues(t, 1, attacks[0].Results[0].Honest.FeeShare())
	require.Less(t, attacks[1].Results[0].Honest.FeeShare(), 0.5)
}

func TestASinkAlsoHoldsTheTrafficThatItAttracts(t *testing.T) {
	forwards, channels := steady()
	for i := range forwards {
		forwards[i].ExpiryOut = 2016
	}
	channels[0].Incoming.Slots = 1
	options := attack.Options{Kinds: []attack.Kind{attack.Sink}, Victim: victim}
	result := play(t, forwards, channels, options, attack.None()).Attacks[0].Results[0]
	require.Less(t, result.Node.PaymentsSurvived, result.Node.Payments-result.Honest.Payments)
}

func TestTheOrderOfTheHistoryDoesNotMatter(t *testing.T) {
	forwards, channels := steady()
	options := attack.Options{Kinds: []attack.Kind{attack.Sink, attack.Liquidity}, Duration: 3 * day, Seed: 4}
	defences := attack.Defences(manager.DefaultParams())
	want := play(t, forwards, channels, options, defences...)
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(forwards), func(i, j int) { forwards[i], forwards[j] = forwards[j], forwards[i] })
	require.Equal(t, want, play(t, forwards, channels, options, defences...))
}

func TestAHistoryAsBareAsLNDsOwn(t *testing.T) {
	forwards, _ := steady()
	for i := range forwards {
		f := &forwards[i]
		f.AddedAt, f.ExpiryIn, f.ExpiryOut, f.Index = 0, 0, 0, htlc.NoIndex
	}
	options := attack.Options{Kinds: []attack.Kind{attack.Liquidity}, Duration: 70 * day}
	report := play(t, forwards, nil, options, attack.None(), scheme(manager.Solo))
	require.Len(t, report.Notes, 4)
	for i, words := range []string{"half of the history", "taken to last 5s", "balance is unknown", "taken as 1000000 sat"} {
		require.Contains(t, report.Notes[i], words)
	}
	require.Zero(t, report.Attacks[0].Results[0].Honest.FeeShare())
	require.EqualValues(t, 1, report.Attacks[0].Results[1].Honest.FeeShare())
}

func TestALongHistoryIsNotAllKept(t *testing.T) {
	forwards, channels := steady()
	dense := func(yield func(*htlc.Forward, error) bool) {
		f := forwards[0]
		for range 3 * attack.MaxRows {
			f.AddedAt, f.ResolvedAt = f.AddedAt.Add(time.Second), f.ResolvedAt.Add(time.Second)
			if !yield(&f, nil) {
				return
			}
		}
	}
	scenario, err := attack.Prepare(dense, channels, attack.Options{})
	require.NoError(t, err)
	report, err := scenario.Run(t.Context(), nil)
	require.NoError(t, err)
	require.InDelta(t, attack.MaxRows, report.To.Since(report.From).Seconds(), 1)
}

func TestWhatCannotBeAttackedIsNamed(t *testing.T) {
	forwards, channels := steady()
	for words, options := range map[string]attack.Options{
		"not a channel of this node": {Victim: 77},
		"not a known attack":         {Kinds: []attack.Kind{"flood"}},
		"1001 channels":              {Channels: 1001},
		"484 slots":                  {VictimSlots: 484},
		"must last":                  {Duration: -day},
		"more bitcoin":               {Budget: htlc.MaxMsat + 1},
		"capital cannot be":          {Capital: -1},
		"hold time is negative":      {Hold: -day},
	} {
		_, err := attack.Prepare(bootstrap.Slice(forwards), channels, options)
		require.ErrorContains(t, err, words)
	}
	_, err := attack.Prepare(bootstrap.Slice(nil), channels, attack.Options{})
	require.ErrorIs(t, err, attack.ErrNoTraffic)

	broken := errors.New("broken")
	_, err = attack.Prepare(func(yield func(*htlc.Forward, error) bool) { yield(nil, broken) }, nil, attack.Options{})
	require.ErrorIs(t, err, broken)

	scenario, err := attack.Prepare(bootstrap.Slice(forwards), channels, attack.Options{})
	require.NoError(t, err)
	stopped, stop := context.WithCancel(t.Context())
	stop()
	_, err = scenario.Run(stopped, []attack.Defence{attack.None()})
	require.ErrorIs(t, err, context.Canceled)
}

func TestRelayWithNoOneToHideBehindSaysSo(t *testing.T) {
	forwards, channels := steady()
	forwards = slices.DeleteFunc(forwards, func(f htlc.Forward) bool { return f.In == victim })
	for i := range forwards {
		forwards[i].Settled = i == len(forwards)-1
	}
	report := play(t, forwards, channels, attack.Options{Kinds: []attack.Kind{attack.Relay}}, attack.None())
	require.Contains(t, strings.Join(report.Notes, " "), "no one to hide behind")
}

func TestParseKinds(t *testing.T) {
	kinds, err := attack.ParseKinds("Sink, slots,sink")
	require.NoError(t, err)
	require.Equal(t, []attack.Kind{attack.Sink, attack.Slots}, kinds)
	kinds, err = attack.ParseKinds("all")
	require.NoError(t, err)
	require.Len(t, kinds, 13)
	_, err = attack.ParseKinds("")
	require.ErrorContains(t, err, "drain or all")
}
