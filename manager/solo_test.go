package manager_test

import (
	"encoding/json"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/bootstrap"
	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/manager"
)

const (
	victim, customer, market htlc.ChannelID = 20, 19, 18

	sat      htlc.Msat = 1000
	capacity           = 10_000_000 * sat
	balance            = capacity / 2
	day                = 24 * time.Hour
)

var strangers = []htlc.ChannelID{1, 2, 3, 4}

// town is a solo node with channels 1 to 20, each of 10M sat split evenly.
type town struct {
	*rig
	slots int
}

func newTown(t testing.TB, slots int) town { return emptyTown(t, slots, 50).aged() }

// aged gives the node a revenue window of history, without fees.
func (w town) aged() town {
	w.earned(market, market, 0)
	w.wait(14 * day)
	return w
}

func emptyTown(t testing.TB, slots int, percent buckets.Percent) town {
	params := manager.DefaultParams()
	params.Scheme, params.ProtectedPercent = manager.Solo, percent
	m, err := manager.New(params)
	require.NoError(t, err)
	w := town{&rig{Manager: m, t: t, now: day0}, slots}
	for id := htlc.ChannelID(1); id <= victim; id++ {
		w.open(id, id)
	}
	return w
}

// open opens a channel to the peer that has the channel like.
func (w town) open(id, like htlc.ChannelID) {
	limit := htlc.Load{Slots: w.slots, Liquidity: capacity}
	w.SetChannel(htlc.Channel{ID: id, Peer: htlc.NodeID{2, byte(like)}, Capacity: capacity, Incoming: limit, Outgoing: limit})
	w.SetBalance(id, balance, balance)
}

func (w town) sized(in, out htlc.ChannelID, amount htlc.Msat, expiry htlc.Blocks) htlc.Proposed {
	p := w.proposal(in, out, htlc.SignalAbsent)
	p.AmountIn, p.AmountOut, p.ExpiryIn, p.ExpiryOut = amount+sat, amount, expiry+80, expiry
	return p
}

func (w town) try(in, out htlc.ChannelID, amount htlc.Msat, expiry htlc.Blocks) htlc.Decision {
	decision, err := w.Evaluate(w.sized(in, out, amount, expiry))
	require.NoError(w.t, err)
	return decision
}

// flood sends one amount until it is refused, or the channel has no slot left.
func (w town) flood(in, out htlc.ChannelID, amount htlc.Msat, expiry htlc.Blocks) (held []htlc.Proposed) {
	for w.state(out).PendingOut.Slots < w.slots && w.state(out).PendingOut.Liquidity+amount <= balance {
		p := w.sized(in, out, amount, expiry)
		if w.send(p).Refused() {
			break
		}
		held = append(held, p)
	}
	return held
}

// grab takes all the liquidity that it is given, in ever smaller HTLCs.
func (w town) grab(in, out htlc.ChannelID, expiry htlc.Blocks) (held []htlc.Proposed) {
	for amount := balance; amount >= sat; amount /= 2 {
		held = append(held, w.flood(in, out, amount, expiry)...)
	}
	return held
}

// end resolves HTLCs now, and returns them as a history would have them.
func (w town) end(settled bool, held ...htlc.Proposed) (history []htlc.Forward) {
	for _, p := range held {
		_, err := w.ResolveHTLC(htlc.Resolved{Key: p.Key, ResolvedAt: w.now, Settled: settled})
		require.NoError(w.t, err)
		history = append(history, htlc.Forward{Proposed: p, ResolvedAt: w.now, Settled: settled, BalanceIn: balance, BalanceOut: balance})
	}
	return history
}

func (w town) wait(d time.Duration) { w.now = w.now.Add(d) }

func (w town) requireReason(want htlc.Reason, d htlc.Decision) {
	w.t.Helper()
	require.Equal(w.t, want.String(), d.Reason.String())
	require.Equal(w.t, htlc.SignalAbsent, d.SignalOut)
}

// The three jams that the tests on real lnd play. The attacker fills up again
// before each payment.
func TestSoloServesACustomerThroughAJam(t *testing.T) {
	jams := map[string]func(w town){
		"slots": func(w town) {
			for _, in := range strangers {
				w.flood(in, victim, 10*sat, 80)
			}
		},
		"balance": func(w town) {
			for _, in := range strangers {
				w.grab(in, victim, 80)
			}
		},
		"balance, until the longest expiry": func(w town) {
			for _, in := range strangers {
				w.grab(in, victim, 2016)
			}
		},
		"through five paying peers": func(w town) {
			for in := htlc.ChannelID(5); in < 10; in++ {
				w.earned(in, victim, 10*sat)
				w.flood(in, victim, 1000*sat, 80)
			}
		},
	}
	for name, jam := range jams {
		t.Run(name, func(t *testing.T) {
			w := emptyTown(t, 20, 50)
			w.earned(10, victim, 100*sat)
			w.earned(customer, victim, 3*sat)
			for range 10 {
				jam(w)
				require.True(t, w.try(1, victim, 1000*sat, 80).Refused(), "the jam shuts strangers out")
				pending := w.state(victim).PendingOut
				require.Less(t, pending.Slots, 20)
				require.LessOrEqual(t, pending.Liquidity+1000*sat, balance)

				p := w.sized(customer, victim, 1000*sat, 80)
				w.requireReason(htlc.ReasonReputation, w.send(p))
				w.wait(time.Second)
				w.end(true, p)
			}
		})
	}
}

func TestSoloGuardsTheIncomingChannelFromReceivers(t *testing.T) {
	w := newTown(t, 20)
	w.earned(victim, customer, 100*sat)
	for _, out := range strangers {
		w.flood(victim, out, sat, 80)
	}
	state := w.state(victim)
	require.Equal(t, 5, state.PendingIn.Slots)
	require.Equal(t, 5, state.Buckets[htlc.BucketGeneral].Used.Slots, "the jammed side is the one shown")
	w.requireReason(htlc.ReasonReputation, w.try(victim, customer, sat, 80))
}

func TestSoloPricesSlotsByAmountWhoeverSends(t *testing.T) {
	w := newTown(t, 30)
	for in := htlc.ChannelID(1); in < victim; in++ {
		w.earned(in, market, 1e6*sat)
		w.flood(in, victim, sat, 80)
	}
	w.requireReason(htlc.ReasonSlotsFull, w.try(customer, victim, sat, 80))
	require.Equal(t, 18, w.state(victim).PendingOut.Slots)

	var last htlc.Msat
	for w.state(victim).PendingOut.Slots < 30 {
		price := w.Rooms(w.sized(market, victim, 0, 80))[1].SlotPrice
		require.Greater(t, price, last)
		in := htlc.ChannelID(1 + w.next%10)
		w.requireReason(htlc.ReasonSlotsFull, w.try(in, victim, price-1, 80))
		w.requireReason(htlc.ReasonGeneralRoom, w.send(w.sized(in, victim, price, 80)))
		last = price
	}
	require.InEpsilon(t, 0.31*float64(balance), float64(w.state(victim).PendingOut.Liquidity), 0.01)
}

func TestSoloLendsByShareAndTime(t *testing.T) {
	w := newTown(t, 483)
	w.earned(customer, victim, 100*sat)
	w.requireReason(htlc.ReasonGeneralRoom, w.try(1, victim, balance*89/100, 250))
	w.requireReason(htlc.ReasonGeneralRoom, w.try(1, victim, balance/9, 2016))
	w.requireReason(htlc.ReasonLowReputation, w.try(1, victim, balance/3, 2016))
	w.requireReason(htlc.ReasonLowReputation, w.try(1, victim, balance*91/100, 40))
	w.requireReason(htlc.ReasonReputation, w.try(customer, victim, balance*99/100, 300))
	w.requireReason(htlc.ReasonLiquidityFull, w.try(customer, victim, balance*99/100, 2016))

	for range 1000 {
		p := w.sized(1, victim, balance*8/10, 250)
		w.requireReason(htlc.ReasonGeneralRoom, w.send(p))
		w.wait(time.Second)
		w.end(false, p)
	}
	common := w.state(victim).Out.Common
	require.InEpsilon(t, 0.8*1000/3600, (common.Size - common.Left).HoursOf(balance), 0.001, "quick failures cost their seconds")
}

func TestSoloNamesTheReputationThatWouldDo(t *testing.T) {
	w := newTown(t, 483)
	w.earned(customer, victim, 1000*sat)
	short := -w.try(1, victim, balance/3, 2016).Margin()
	w.earned(1, 1, htlc.Msat(short*0.9))
	w.requireReason(htlc.ReasonLowReputation, w.try(1, victim, balance/3, 2016))
	w.earned(1, 1, htlc.Msat(short*0.2))
	w.requireReason(htlc.ReasonReputation, w.try(1, victim, balance/3, 2016))
}

func TestSoloSellsNothingForZeroFees(t *testing.T) {
	w := newTown(t, 20)
	for range 1000 {
		w.earned(5, victim, 0)
	}
	w.flood(1, victim, sat, 80)
	w.requireReason(htlc.ReasonLowReputation, w.try(5, victim, sat, 80))

	// The node's fees elsewhere price a channel that has none.
	w.earned(6, 7, 1e6*sat)
	w.earned(5, 7, sat)
	w.requireReason(htlc.ReasonLowReputation, w.try(5, victim, balance/3, 2016))
}

// spendBudgets holds all that a peer is given on the victim, again and again.
func (w town) spendBudgets(in htlc.ChannelID) (history []htlc.Forward) {
	for range 10 {
		held := w.grab(in, victim, 144)
		w.wait(day)
		history = append(history, w.end(false, held...)...)
	}
	return history
}

func TestSoloChargesAHoldToOnePeerOnOneSide(t *testing.T) {
	w := newTown(t, 483)
	for _, in := range []htlc.ChannelID{customer, 10} {
		w.earned(in, victim, 1e6*sat)
		w.earned(market, in, 1e7*sat)
		w.earned(victim, market, 1e7*sat)
	}
	w.spendBudgets(customer)

	w.requireReason(htlc.ReasonHolding, w.try(customer, victim, balance/2, 300))
	w.requireReason(htlc.ReasonReputation, w.try(10, victim, balance/2, 300))
	w.requireReason(htlc.ReasonReputation, w.try(customer, market, balance/2, 300))
	w.requireReason(htlc.ReasonReputation, w.try(customer, victim, balance/25, 2016))

	w.open(30, customer)
	w.earned(30, market, 1e8*sat)
	w.RemoveChannel(customer)
	w.requireReason(htlc.ReasonHolding, w.try(30, victim, balance/2, 300))

	w.wait(90 * day)
	require.False(t, w.try(30, victim, balance/2, 300).Refused(), "the budgets refill")
}

func TestARestartRefillsNoBudget(t *testing.T) {
	lived := newTown(t, 483)
	lived.earned(customer, victim, 1e6*sat)
	paid := lived.Scores()
	history := lived.spendBudgets(customer)
	want := lived.Rooms(lived.sized(customer, victim, sat, 80))

	learnt, err := bootstrap.Scores(lived.Params(), paid, bootstrap.Slice(history))
	require.NoError(t, err)
	for i := range history {
		history[i].BalanceIn, history[i].BalanceOut = 0, 0
	}
	withoutBalances, err := bootstrap.Scores(lived.Params(), paid, bootstrap.Slice(history))
	require.NoError(t, err)

	for _, scores := range []manager.Scores{lived.Scores(), learnt, withoutBalances} {
		stored, err := json.Marshal(scores)
		require.NoError(t, err)
		var restored manager.Scores
		require.NoError(t, json.Unmarshal(stored, &restored))
		w := emptyTown(t, 483, 50)
		w.now = lived.now
		w.Merge(restored)
		w.requireReason(htlc.ReasonHolding, w.try(customer, victim, balance/2, 300))
		for i, room := range w.Rooms(w.sized(customer, victim, sat, 80)) {
			require.InDelta(t, float64(want[i].Common.Left), float64(room.Common.Left), 1)
			require.InDelta(t, float64(want[i].Earned.Left), float64(room.Earned.Left), 1)
		}
	}
}

func TestSoloOpensTheScoresOfTheFirstRelease(t *testing.T) {
	const at = `"updated_at_ns":"1750000000000000000"`
	var scores manager.Scores
	require.NoError(t, json.Unmarshal([]byte(`[{"channel":"19","reputation":{"value":500,`+at+`},"revenue":{"value":600,`+at+`},
		"first_seen_at_ns":"1750000000000000000","solo":{"received":{"value":300,`+at+`},"inward_revenue":{"value":1000,`+at+`},
		"overstays":[{"out":"20","slots":{"value":1,`+at+`},"liquidity":{"value":9,`+at+`}}]}}]`), &scores))
	w := emptyTown(t, 20, 50)
	w.Merge(scores)
	require.Equal(t, htlc.Score(800), w.state(customer).Reputation)
}

func TestSoloCountsAnHTLCByItsAge(t *testing.T) {
	w := newTown(t, 483)
	adopted := w.sized(1, victim, balance/2, 10)
	adopted.AddedAt = w.now.Add(-3 * day)
	require.NoError(t, w.Track(adopted, htlc.BucketGeneral, htlc.SignalAbsent))
	common := w.state(victim).Out.Common
	require.InEpsilon(t, 36, (common.Size - common.Left).HoursOf(balance), 1e-6, "it is past its expiry, and still counts")
}

func TestAnHTLCCountedAsRefusedSpendsNothing(t *testing.T) {
	w := newTown(t, 20)
	fresh := w.state(victim)
	p := w.sized(1, victim, balance, 2016)
	require.NoError(t, w.Track(p, htlc.BucketNone, htlc.SignalAbsent))
	w.wait(14 * day)
	require.Equal(t, fresh.Buckets, w.state(victim).Buckets)
	require.Equal(t, fresh.Out.Common, w.state(victim).Out.Common)

	row := w.end(true, p)[0]
	row.Verdict = htlc.Verdict{Outcome: htlc.OutcomeFail, Reason: htlc.ReasonLowReputation}
	w.Learn(&row)
	require.Equal(t, fresh.Out.Common, w.state(victim).Out.Common)
	require.Positive(t, w.state(1).Reputation)
}

func TestEscrowEarnsReputationAndPaysForItsHolds(t *testing.T) {
	w := newTown(t, 30)
	for range 200 {
		w.earned(10, victim, 500*sat)
		p := w.sized(customer, victim, balance/5, 650)
		p.AmountIn += 250 * sat
		require.False(t, w.send(p).Refused())
		w.wait(day)
		w.end(true, p)
	}
	require.Greater(t, w.state(customer).Reputation, w.state(10).Reputation/5)
}

func TestSoloChargesAnOfflineSenderOnly(t *testing.T) {
	w := newTown(t, 20)
	p := w.sized(1, victim, balance/2, 144)
	w.send(p)
	w.wait(2 * time.Hour)
	endedAt := w.now
	require.NoError(t, w.EndOutgoing(p.Key, endedAt))
	require.Equal(t, balance/2+sat, w.state(1).In.Held.Liquidity)
	require.Zero(t, w.state(victim).Out.Held)
	w.wait(46 * time.Hour)
	row := w.end(false, p)[0]

	learnt := newTown(t, 20)
	row.OutEndedAt, learnt.now = endedAt, w.now
	learnt.Learn(&row)
	for _, w := range []town{w, learnt} {
		w.earned(market, victim, 1e6*sat)
		rooms := w.Rooms(w.sized(1, victim, sat, 80))
		spent := func(b manager.Budget) float64 { return (b.Size - b.Left).HoursOf(balance) }
		require.InDelta(t, 24, spent(rooms[0].Common), 0.01, "the sender's channel")
		require.InDelta(t, 1, spent(rooms[1].Common), 0.01, "the receiver's channel")
	}
}

func TestAReceiverKeepsItsBudgetWhileTheSenderIsOffline(t *testing.T) {
	w := newTown(t, 20)
	w.earned(1, victim, 1e6*sat)
	p := w.sized(1, victim, balance/2, 144)
	w.send(p)
	require.NoError(t, w.EndOutgoing(p.Key, w.now))
	w.wait(20 * day)
	for range 2 {
		w.requireReason(htlc.ReasonReputation, w.try(1, victim, balance/3, 300))
		if w.Holds(p.Key) {
			w.end(false, p)
		}
	}
}

func TestFeesPayOnlyForHoldsThatSettled(t *testing.T) {
	w := newTown(t, 483)
	p := w.sized(customer, victim, sat, 650)
	p.AmountIn += 1e6 * sat
	w.send(p)
	w.wait(day)
	w.end(true, p)
	w.spendBudgets(1)
	require.True(t, w.try(1, victim, balance/10, 144).Refused())
}

func TestARestartFreesNoSlot(t *testing.T) {
	lived, w := newTown(t, 30), emptyTown(t, 30, 50)
	for in := htlc.ChannelID(1); in < 10; in++ {
		lived.earned(in, market, 1e6*sat)
		lived.flood(in, victim, sat, 80)
	}
	w.now, w.next = lived.now, lived.next
	w.Merge(lived.Scores())
	for _, p := range lived.Flights() {
		require.NoError(t, w.Track(p, htlc.BucketGeneral, htlc.SignalAbsent))
	}
	w.requireReason(htlc.ReasonSlotsFull, w.try(9, victim, sat, 80))
	w.requireReason(htlc.ReasonGeneralRoom, w.try(9, victim, balance/100, 80))
}

func TestAYoungNodeGivesStrangersMore(t *testing.T) {
	w := emptyTown(t, 483, 50)
	w.requireReason(htlc.ReasonGeneralRoom, w.try(1, victim, balance/2, 650))
	w.requireReason(htlc.ReasonLowReputation, w.aged().try(1, victim, balance/2, 650))
}

func TestOurOwnHTLCsTakeRoom(t *testing.T) {
	w := newTown(t, 20)
	w.SetOwnHTLCs(victim, htlc.Load{Slots: 3, Liquidity: balance / 2}, htlc.Load{})
	w.requireReason(htlc.ReasonLowReputation, w.try(1, victim, balance*45/100, 80))
	require.Len(t, w.flood(1, victim, sat, 80), 2)
}

func TestSoloSeesThroughAnIdleParallelChannel(t *testing.T) {
	for _, amount := range []htlc.Msat{sat, balance / 10} {
		w, alone := newTown(t, 20), newTown(t, 20)
		w.open(30, victim)
		for range 20 {
			if p := w.sized(1+htlc.ChannelID(w.next%4), 30, amount, 2016); !w.send(p).Refused() {
				require.NoError(t, w.MoveHTLC(p.Key, victim))
			}
		}
		require.Len(t, alone.flood(1, victim, amount, 2016), w.state(victim).PendingOut.Slots)
	}
}

func TestSoloJudgesAPaymentOnTheChannelThatCanCarryIt(t *testing.T) {
	w := newTown(t, 20)
	w.SetBalance(victim, 0, capacity)
	w.requireReason(htlc.ReasonLowReputation, w.try(1, victim, balance/2, 80))
	w.open(30, victim)
	w.requireReason(htlc.ReasonGeneralRoom, w.try(1, victim, balance/2, 80))
}

func TestSoloWithoutBalances(t *testing.T) {
	r := newRig(t, manager.Solo, 483)
	w := town{r, 483}
	require.Equal(t, htlc.Msat(0.5e9), w.state(9).Out.Balance)
	w.requireReason(htlc.ReasonGeneralRoom, w.try(1, 9, 0.85e9, 200))
	w.requireReason(htlc.ReasonLowReputation, w.try(1, 9, 0.15e9, 2016))

	w.SetChannel(htlc.UnknownChannel(1))
	w.SetChannel(htlc.UnknownChannel(9))
	w.requireReason(htlc.ReasonGeneralRoom, w.try(1, 9, 1e12, 2016))
}

func TestSoloTrustsTheTrusted(t *testing.T) {
	w := newTown(t, 20)
	w.grab(1, victim, 2016)
	require.True(t, w.try(customer, victim, balance/2, 300).Refused())
	w.SetTrusted([]htlc.NodeID{{2, byte(customer)}})
	w.earned(market, victim, 1e6*sat)
	w.requireReason(htlc.ReasonTrusted, w.try(customer, victim, balance/2, 300))
}

func TestAHigherProtectedPercentGivesStrangersLess(t *testing.T) {
	most := htlc.Load{Slots: 483, Liquidity: balance}
	for percent := buckets.Percent(0); percent <= 100; percent += 10 {
		slots, liquidity := emptyTown(t, 483, percent).aged(), emptyTown(t, 483, percent).aged()
		slots.flood(1, victim, sat, 80)
		liquidity.grab(1, victim, 2016)
		got := htlc.Load{Slots: slots.state(victim).PendingOut.Slots, Liquidity: liquidity.state(victim).PendingOut.Liquidity}
		switch percent {
		case 0:
			require.Equal(t, most, got)
		case 100:
			require.Zero(t, got)
		default:
			require.Less(t, got.Slots, most.Slots, percent)
			require.Less(t, got.Liquidity, most.Liquidity, percent)
		}
		most = got
	}
}

func TestSoloAllocatesNothingDuringAJam(t *testing.T) {
	w := newTown(t, 20)
	w.earned(customer, victim, 1e6*sat)
	w.grab(1, victim, 2016)
	require.Zero(t, testing.AllocsPerRun(1000, func() {
		w.SetBalance(victim, balance, balance)
		p := w.sized(customer, victim, sat, 80)
		if decision, _ := w.ForwardHTLC(p); decision.Bucket != htlc.BucketProtected {
			t.Fatal("not protected:", decision.Reason)
		}
		_, _ = w.ResolveHTLC(htlc.Resolved{Key: p.Key, ResolvedAt: w.now + 500})
		w.ChannelState(victim, w.now)
	}))
}

func TestAbsurdOffersLeaveScoresThatCanBeStored(t *testing.T) {
	w := newTown(t, 20)
	w.SetBalance(victim, 0, htlc.Unlimited)
	p := w.sized(1, victim, htlc.MaxMsat-sat, math.MaxUint32)
	require.True(t, w.send(p).Refused())
	for _, at := range []htlc.Timestamp{0, 1, w.now, math.MaxInt64} {
		p.AddedAt = at
		require.NoError(t, w.Track(p, htlc.BucketGeneral, htlc.SignalAbsent))
		_, err := json.Marshal([]any{w.state(victim), w.try(2, victim, 0, 0), w.Rooms(p)})
		require.NoError(t, err)
		w.end(true, p)
	}
	_, err := json.Marshal(w.Scores())
	require.NoError(t, err)
	w.requireReason(htlc.ReasonGeneralRoom, w.try(2, market, sat, 80))
}

func TestQuickProbesKeepNoDebtForEachPairOfChannels(t *testing.T) {
	w := newTown(t, 483)
	probe := func(hold time.Duration) (pairs int) {
		p := w.sized(1, victim, 1000*sat, 80)
		w.send(p)
		w.wait(hold)
		w.end(false, p)
		for _, scores := range w.Scores() {
			pairs += len(scores.Solo.Outward.Peers) + len(scores.Solo.Inward.Peers)
		}
		return pairs
	}
	require.Zero(t, probe(time.Second))
	require.Equal(t, 2, probe(time.Minute))
}
