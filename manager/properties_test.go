package manager_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/bootstrap"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/manager"
)

// live plays random traffic to its end, calling step after each decision, and
// returns the history.
func live(r *rig, random *rand.Rand, moves bool, step func()) (history []htlc.Forward) {
	var pending []htlc.Forward
	channel := func() htlc.ChannelID { return htlc.ChannelID(1 + random.IntN(5)) }
	resolve := func() {
		i := random.IntN(len(pending))
		f := pending[i]
		pending = slices.Delete(pending, i, i+1)
		f.ResolvedAt, f.Settled = r.now, random.IntN(3) > 0
		_, err := r.ResolveHTLC(htlc.Resolved{Key: f.Key, ResolvedAt: f.ResolvedAt, Settled: f.Settled})
		require.NoError(r.t, err)
		history = append(history, f)
	}
	for range 400 {
		r.now = r.now.Add(time.Duration(math.Pow(10, 6+random.Float64()*5.5)))
		if len(pending) == 0 && random.IntN(3) == 0 {
			r.now = r.now.Add(time.Duration(random.Int64N(int64(200 * time.Hour))))
		}
		if len(pending) > 0 && random.IntN(100) < 42 {
			resolve()
			continue
		}
		p := r.proposal(channel(), channel(), htlc.Signal(random.IntN(3)))
		p.AmountOut = htlc.Msat(math.Pow(10, random.Float64()*8.7))
		p.AmountIn = p.AmountOut + htlc.Msat(math.Pow(10, random.Float64()*6)) - 1
		p.ExpiryOut = htlc.Blocks(1 + random.IntN(200))
		decision := r.send(p)
		f := htlc.Forward{Proposed: p, Verdict: decision.Verdict, SignalOut: decision.SignalOut}
		if decision.Refused() {
			f.ResolvedAt = r.now
			history = append(history, f)
			continue
		}
		if moves && random.IntN(10) == 0 {
			f.Out = channel()
			require.NoError(r.t, r.MoveHTLC(f.Key, f.Out))
		}
		if random.IntN(10) == 0 {
			f.OutEndedAt = r.now
			require.NoError(r.t, r.EndOutgoing(f.Key, r.now))
		}
		pending = append(pending, f)
		step()
	}
	for len(pending) > 0 {
		resolve()
	}
	return history
}

func forEachSeed(t *testing.T, check func(t *testing.T, r *rig, random *rand.Rand)) {
	for _, scheme := range manager.Schemes() {
		for seed := range uint64(40) {
			t.Run(fmt.Sprint(scheme, "/", seed), func(t *testing.T) {
				check(t, newRig(t, scheme, []int{1, 5, 12, 30, 483}[seed%5]), rand.New(rand.NewPCG(seed, 0)))
			})
		}
	}
}

func TestNothingIsLeftOnceAllHasResolved(t *testing.T) {
	forEachSeed(t, func(t *testing.T, r *rig, random *rand.Rand) {
		require.NotEmpty(t, live(r, random, true, func() {}))
		require.Zero(t, r.InFlight())
		for _, id := range r.ChannelIDs() {
			state := r.state(id)
			require.Zero(t, state.InFlightRisk)
			require.Zero(t, state.PendingIn)
			require.Zero(t, state.PendingOut)
			for _, bucket := range state.Buckets {
				require.Zero(t, bucket.Used)
			}
		}
	})
}

func TestGeneralUseStaysWithinItsLimit(t *testing.T) {
	forEachSeed(t, func(t *testing.T, r *rig, random *rand.Rand) {
		live(r, random, false, func() {
			for id := htlc.ChannelID(1); id <= 5; id++ {
				general := r.state(id).Buckets[htlc.BucketGeneral]
				if general.Used.Slots > general.Limit.Slots || general.Used.Liquidity > general.Limit.Liquidity {
					t.Fatalf("channel %d: %+v", id, general)
				}
			}
		})
	})
}

func TestBootstrapGivesTheScoresThatLivingGave(t *testing.T) {
	forEachSeed(t, func(t *testing.T, lived *rig, random *rand.Rand) {
		history := live(lived, random, false, func() {})
		random.Shuffle(len(history), func(i, j int) { history[i], history[j] = history[j], history[i] })
		split := random.IntN(len(history))

		checkpoint, err := bootstrap.Scores(lived.Params(), nil, bootstrap.Slice(history[:split]))
		require.NoError(t, err)
		stored, err := json.Marshal(checkpoint)
		require.NoError(t, err)
		var restored manager.Scores
		require.NoError(t, json.Unmarshal(stored, &restored))
		scores, err := bootstrap.Scores(lived.Params(), restored, bootstrap.Slice(history[split:]))
		require.NoError(t, err)

		fresh := newRig(t, lived.Params().Scheme, lived.state(1).Outgoing.Slots)
		fresh.now = lived.now
		fresh.Merge(scores)
		for _, id := range lived.ChannelIDs() {
			want, got := lived.state(id), fresh.state(id)
			require.InDelta(t, float64(want.Reputation), float64(got.Reputation), 1e-3)
			require.InDelta(t, float64(want.Threshold), float64(got.Threshold), 1e-3)
			require.InDelta(t, float64(want.In.Common.Left), float64(got.In.Common.Left), 1e-3)
			require.InDelta(t, float64(want.Out.Common.Left), float64(got.Out.Common.Left), 1e-3)
		}
		for i, want := range lived.Scores() {
			require.Equal(t, want.BarredAt, scores[i].BarredAt)
		}
	})
}
