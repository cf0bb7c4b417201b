package manager_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/manager"
)

const day0 = htlc.Timestamp(1_750_000_000e9)

func managerFor(t require.TestingT, scheme manager.Scheme) *manager.Manager {
	params := manager.DefaultParams()
	params.Scheme = scheme
	m, err := manager.New(params)
	require.NoError(t, err)
	return m
}

// rig is a node with channels 1 to 9, each to a peer of its own.
type rig struct {
	*manager.Manager
	t    testing.TB
	now  htlc.Timestamp
	next htlc.Index
}

func rigChannel(id htlc.ChannelID, slots int) htlc.Channel {
	limit := htlc.Load{Slots: slots, Liquidity: 1e9}
	return htlc.Channel{ID: id, Peer: htlc.NodeID{2, byte(id)}, Capacity: 1e9, Incoming: limit, Outgoing: limit}
}

func newRig(t testing.TB, scheme manager.Scheme, slots int) *rig {
	r := &rig{Manager: managerFor(t, scheme), t: t, now: day0}
	for id := htlc.ChannelID(1); id < 10; id++ {
		r.SetChannel(rigChannel(id, slots))
	}
	return r
}

func (r *rig) proposal(in, out htlc.ChannelID, signal htlc.Signal) htlc.Proposed {
	r.next++
	return htlc.Proposed{
		Key: htlc.Key{In: in, Index: r.next}, Out: out, AmountIn: 1010, AmountOut: 1000,
		ExpiryIn: 120, ExpiryOut: 80, SignalIn: signal, AddedAt: r.now,
	}
}

func (r *rig) send(p htlc.Proposed) htlc.Decision {
	decision, err := r.ForwardHTLC(p)
	require.NoError(r.t, err)
	return decision
}

func (r *rig) earned(in, out htlc.ChannelID, fee htlc.Msat) {
	r.Learn(&htlc.Forward{Proposed: htlc.Proposed{Key: htlc.Key{In: in}, Out: out, AmountIn: fee}, ResolvedAt: r.now, Settled: true})
}

func (r *rig) state(id htlc.ChannelID) manager.ChannelState {
	state, open := r.ChannelState(id, r.now)
	require.True(r.t, open)
	return state
}

func requireDecision(t *testing.T, d htlc.Decision, bucket htlc.Bucket, reason htlc.Reason, signal htlc.Signal) {
	t.Helper()
	require.Equal(t, fmt.Sprint(bucket, " ", reason, " ", signal), fmt.Sprint(d.Bucket, " ", d.Reason, " ", d.SignalOut))
	require.Equal(t, bucket == htlc.BucketNone, d.Refused())
}

func TestEndorsementKeepsHalfForReputation(t *testing.T) {
	r := newRig(t, manager.Endorsement, 21)
	r.earned(2, 3, 1e6)
	for range 11 {
		requireDecision(t, r.send(r.proposal(1, 9, htlc.SignalSet)), htlc.BucketGeneral, htlc.ReasonGeneralRoom, htlc.SignalClear)
	}
	requireDecision(t, r.send(r.proposal(1, 9, htlc.SignalSet)), htlc.BucketNone, htlc.ReasonSlotsFull, htlc.SignalAbsent)
	requireDecision(t, r.send(r.proposal(2, 9, htlc.SignalClear)), htlc.BucketNone, htlc.ReasonSlotsFull, htlc.SignalAbsent)
	requireDecision(t, r.send(r.proposal(2, 9, htlc.SignalSet)), htlc.BucketProtected, htlc.ReasonReputation, htlc.SignalSet)

	r.SetTrusted([]htlc.NodeID{{2, 1}})
	requireDecision(t, r.send(r.proposal(1, 9, htlc.SignalSet)), htlc.BucketProtected, htlc.ReasonTrusted, htlc.SignalSet)
}

func TestAnEmptyParallelChannelIsNoWayRound(t *testing.T) {
	r := newRig(t, manager.Endorsement, 20)
	parallel := rigChannel(8, 20)
	parallel.Peer = rigChannel(9, 20).Peer
	r.SetChannel(parallel)
	for range 20 {
		if p := r.proposal(1, 8, htlc.SignalAbsent); !r.send(p).Refused() {
			require.NoError(t, r.MoveHTLC(p.Key, 9))
		}
	}
	require.Zero(t, r.state(8).PendingOut.Slots)
	require.Equal(t, 11, r.state(9).PendingOut.Slots)
}

func TestAccountabilityBuckets(t *testing.T) {
	r := newRig(t, manager.Accountability, 483)
	limits := r.state(1).Buckets
	require.Equal(t, htlc.Load{Slots: 193, Liquidity: 4e8}, limits[htlc.BucketGeneral].Limit)
	require.Equal(t, htlc.Load{Slots: 96, Liquidity: 2e8}, limits[htlc.BucketCongestion].Limit)
	require.Equal(t, htlc.Load{Slots: 194, Liquidity: 4e8}, limits[htlc.BucketProtected].Limit)

	requireDecision(t, r.send(r.proposal(1, 9, htlc.SignalSet)), htlc.BucketNone, htlc.ReasonLowReputation, htlc.SignalAbsent)
	for range 9 {
		requireDecision(t, r.send(r.proposal(1, 9, htlc.SignalAbsent)), htlc.BucketGeneral, htlc.ReasonGeneralRoom, htlc.SignalClear)
	}
	congesting := r.proposal(1, 9, htlc.SignalAbsent)
	requireDecision(t, r.send(congesting), htlc.BucketCongestion, htlc.ReasonCongestionRoom, htlc.SignalSet)
	requireDecision(t, r.send(r.proposal(1, 9, htlc.SignalAbsent)), htlc.BucketNone, htlc.ReasonSlotsFull, htlc.SignalAbsent)

	r.now = r.now.Add(91 * time.Second)
	_, err := r.ResolveHTLC(htlc.Resolved{Key: congesting.Key, ResolvedAt: r.now})
	require.NoError(t, err)
	require.True(t, r.send(r.proposal(1, 9, htlc.SignalAbsent)).Refused(), "a slow holder is barred from congestion")
	r.now = r.now.Add(14 * 24 * time.Hour)
	require.Equal(t, htlc.BucketCongestion, r.send(r.proposal(1, 9, htlc.SignalAbsent)).Bucket)

	r.earned(2, 9, 1e6)
	requireDecision(t, r.send(r.proposal(1, 9, htlc.SignalAbsent)), htlc.BucketProtected, htlc.ReasonReputation, htlc.SignalSet)
	requireDecision(t, r.send(r.proposal(1, 9, htlc.SignalSet)), htlc.BucketProtected, htlc.ReasonReputation, htlc.SignalSet)

	large := r.proposal(1, 8, htlc.SignalAbsent)
	large.AmountIn = 400_000_000*9/193 + 1
	large.AmountOut = large.AmountIn - 10
	requireDecision(t, r.send(large), htlc.BucketNone, htlc.ReasonLiquidityFull, htlc.SignalAbsent)
}

func TestAccountabilitySmallChannelIsAllGeneral(t *testing.T) {
	r := newRig(t, manager.Accountability, 11)
	require.Equal(t, 11, r.state(1).Buckets[htlc.BucketGeneral].Limit.Slots)
	r.earned(2, 9, 1e6)
	requireDecision(t, r.send(r.proposal(1, 9, htlc.SignalSet)), htlc.BucketGeneral, htlc.ReasonGeneralRoom, htlc.SignalSet)
}

func TestAccountabilityIgnoresOverpayment(t *testing.T) {
	r := newRig(t, manager.Accountability, 483)
	p := r.proposal(1, 9, htlc.SignalAbsent)
	p.AmountIn, p.Overpaid = 1e6, 1e6-1010
	r.send(p)
	_, err := r.ResolveHTLC(htlc.Resolved{Key: p.Key, ResolvedAt: r.now, Settled: true})
	require.NoError(t, err)
	require.Equal(t, htlc.Score(10), r.state(9).Reputation)
}

func TestRefusedCallsChangeNothing(t *testing.T) {
	r := newRig(t, manager.Endorsement, 20)
	p := r.proposal(1, 2, htlc.SignalSet)
	r.send(p)
	before := r.state(2)

	_, err := r.ForwardHTLC(p)
	require.ErrorIs(t, err, manager.ErrDuplicate)
	_, err = r.ForwardHTLC(r.proposal(1, 77, htlc.SignalSet))
	require.ErrorIs(t, err, manager.ErrUnknownChannel)
	for _, amounts := range [][2]htlc.Msat{{999, 1000}, {htlc.MaxMsat + 1, 1}} {
		bad := r.proposal(1, 2, htlc.SignalSet)
		bad.AmountIn, bad.AmountOut = amounts[0], amounts[1]
		_, err = r.ForwardHTLC(bad)
		require.ErrorIs(t, err, manager.ErrInvalidAmount)
	}
	_, err = r.ResolveHTLC(htlc.Resolved{Key: htlc.Key{In: 1, Index: 999}})
	require.ErrorIs(t, err, manager.ErrNotInFlight)

	require.Equal(t, before, r.state(2))
	require.Equal(t, 1, r.InFlight())
	require.Len(t, r.ChannelIDs(), 9)
}

func TestAClosedChannelLastsUntilItsLastHTLC(t *testing.T) {
	r := newRig(t, manager.Endorsement, 20)
	p := r.proposal(1, 2, htlc.SignalSet)
	r.send(p)
	r.RemoveChannel(2)
	require.NotContains(t, r.ChannelIDs(), htlc.ChannelID(2))
	_, err := r.ResolveHTLC(htlc.Resolved{Key: p.Key, ResolvedAt: r.now, Settled: true})
	require.NoError(t, err)
	require.Equal(t, htlc.Score(10), r.state(1).Reputation)
	require.Len(t, r.Scores(), 1)
}

func TestValidateNamesTheSetting(t *testing.T) {
	for name, spoil := range map[string]func(*manager.Params){
		"scheme":                func(p *manager.Params) { p.Scheme = "other" },
		"revenue-window":        func(p *manager.Params) { p.RevenueWindow = 0 },
		"reputation-multiplier": func(p *manager.Params) { p.ReputationMultiplier = 1 << 30 },
		"resolution-period":     func(p *manager.Params) { p.ResolutionPeriod = 0 },
		"block-time":            func(p *manager.Params) { p.BlockTime = -1 },
		"protected-percent":     func(p *manager.Params) { p.ProtectedPercent = 101 },
	} {
		params := manager.DefaultParams()
		spoil(&params)
		_, err := manager.New(params)
		require.ErrorContains(t, err, name+":")
	}
}

func TestEndOutgoingFreesOnlyTheOutgoingChannel(t *testing.T) {
	for _, scheme := range manager.Schemes() {
		r := newRig(t, scheme, 20)
		r.earned(1, 2, 1e6)
		p := r.proposal(1, 2, htlc.SignalAbsent)
		r.send(p)
		for range 2 {
			require.NoError(t, r.EndOutgoing(p.Key, r.now))
		}
		require.Zero(t, r.state(2).PendingOut, scheme)
		require.Zero(t, r.state(2).Buckets[htlc.BucketGeneral].Used, scheme)
		require.Equal(t, 1, r.state(1).PendingIn.Slots, scheme)
		require.Equal(t, scheme.GuardsIncoming(), r.state(1).Buckets[htlc.BucketGeneral].Used.Slots == 1, scheme)

		r.now = r.now.Add(time.Hour)
		before := r.state(2).Reputation
		_, err := r.ResolveHTLC(htlc.Resolved{Key: p.Key, ResolvedAt: r.now, Settled: true})
		require.NoError(t, err)
		require.Equal(t, scheme.GuardsIncoming(), r.state(2).Reputation > before, "the receiver settled at once")
		require.Zero(t, r.state(1).PendingIn, scheme)
		require.Zero(t, r.state(2).PendingOut, scheme)
		require.ErrorIs(t, r.EndOutgoing(p.Key, r.now), manager.ErrNotInFlight)
	}
}
