package attack_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/whatif/attack"
	"github.com/lrcd/lrcd/manager"
)

// funded is steady, with the victim's balance in the direction of each forward given by its number.
func funded(balance func(number int) htlc.Msat) ([]htlc.Forward, []htlc.Channel) {
	forwards, channels := steady()
	for i := range channels {
		channels[i].Capacity = 1e9
	}
	for i := range forwards {
		f := &forwards[i]
		if f.BalanceIn, f.BalanceOut = 9e8, balance(i); f.In == victim {
			f.BalanceIn, f.BalanceOut = 98e7-balance(i), 9e8
		}
	}
	return forwards, channels
}

func onFunded(t *testing.T, kind attack.Kind, capital float64, defence attack.Defence, balance func(int) htlc.Msat) attack.Result {
	forwards, channels := funded(balance)
	// With traffic one way only, a balance that stays put shows a rebalance after each payment.
	forwards = slices.DeleteFunc(forwards, func(f htlc.Forward) bool { return (f.In == victim) != (kind == attack.Receivers) })
	options := attack.Options{Kinds: []attack.Kind{kind}, Victim: victim, Capital: capital, SkipZeroFee: true}
	return play(t, forwards, channels, options, defence).Attacks[0].Results[0]
}

// A payment is 5,000 sat, and 10% of capital is 50,000 sat.
func TestBareLndRefusesWhatTheCapitalLeavesNoRoomFor(t *testing.T) {
	for name, c := range map[string]struct {
		kind    attack.Kind
		capital float64
		balance htlc.Msat
		survive float64
	}{
		"room on the outgoing side":    {attack.Strangers, 10, 56e6, 1},
		"no room on the outgoing side": {attack.Strangers, 10, 54e6, 0},
		"room on the incoming side":    {attack.Receivers, 10, 98e7 - 56e6, 1},
		"no room on the incoming side": {attack.Receivers, 10, 98e7 - 54e6, 0},
		"1% behind every peer":         {attack.Everywhere, 1, 49e6, 1},
		"1% that loops":                {attack.Looping, 1, 49e6, 0},
		"everywhere's default":         {attack.Everywhere, 0, 56e6, 1},
	} {
		large := onFunded(t, c.kind, c.capital, attack.None(), func(int) htlc.Msat { return c.balance }).Tried[0]
		require.Equal(t, attack.LargeHTLCs, large.Tactic)
		require.Equal(t, c.survive, large.Established.FeeShare(), name)
	}
}

func TestTheAttackerFillsAgainAsTheBalanceGrows(t *testing.T) {
	growing := func(number int) htlc.Msat { return 1e7 + 6e6*htlc.Msat(number%150) }
	result := onFunded(t, attack.Liquidity, 0, attack.None(), growing)
	require.Positive(t, result.Honest.Payments)
	require.Zero(t, result.Honest.PaymentsSurvived)
}

func TestASettledForwardFitsAStaleBalance(t *testing.T) {
	forwards, channels := funded(func(int) htlc.Msat { return 1000 })
	var tally attack.Tally
	require.NoError(t, attack.Peacetime(forwards, channels, attack.None(), func(f *htlc.Forward, survived bool) { tally.Count(f.Fee(), survived) }))
	require.Equal(t, len(forwards), tally.PaymentsSurvived)
}

func TestTheSearchReportsTheWorstThatItTried(t *testing.T) {
	result := onFunded(t, attack.Strangers, 10, attack.None(), func(int) htlc.Msat { return 5e8 })
	require.Equal(t, attack.TinyHTLCs, result.Tactic, "its capital cannot take the balance, but can the slots")
	require.Zero(t, result.Honest.PaymentsSurvived)
	require.Contains(t, result.Strategy, "2016 blocks")
}

func TestWhatEachAttackPaysAndCounts(t *testing.T) {
	half := func(int) htlc.Msat { return 5e8 }
	paying := onFunded(t, attack.Paying, 0, scheme(manager.Endorsement), half)
	require.Equal(t, paying.Honest.Fees/20, paying.Paid)
	surge := onFunded(t, attack.Surge, 0, scheme(manager.Endorsement), half)
	require.Equal(t, surge.Honest.Fees, surge.Paid)
	drain := onFunded(t, attack.Drain, 0, attack.None(), half)
	require.Equal(t, htlc.Msat(4000*drain.Honest.Payments), drain.Honest.Fees, "only the best customer counts")
}

// In the history, one large payment takes the victim below the 50,000 sat that the
// attacker locks, three small ones follow, and the operator refills it.
func TestARefusedPaymentLeavesItsMoneyForALaterOne(t *testing.T) {
	forwards, channels := funded(func(int) htlc.Msat { return 0 })
	forwards = slices.DeleteFunc(forwards, func(f htlc.Forward) bool { return f.In == victim })
	for i := range forwards {
		f := &forwards[i]
		f.BalanceOut, f.AmountOut = 45e6-htlc.Msat(i%4)*1e6, 1e6
		if i%4 == 0 {
			f.BalanceOut, f.AmountOut = 104e6, 60e6
		}
		f.AmountIn = f.AmountOut + 1000
	}
	options := attack.Options{Kinds: []attack.Kind{attack.Liquidity}, Victim: victim, Capital: 10, Duration: 28*day - time.Hour, SkipZeroFee: true}
	large := play(t, forwards, channels, options, attack.None()).Attacks[0].Results[0].Tried[0]
	require.InDelta(t, 0.75, large.Established.PaymentShare(), 0.02)
}
