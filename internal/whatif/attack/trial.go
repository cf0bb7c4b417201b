package attack

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/manager"
)

const (
	// lureShare is the extra honest traffic that a sink attracts and holds.
	lureShare = 0.1
	// mostRepeats bounds the work of churn under a very short resolution period.
	mostRepeats = 100_000
	// A forward that fails within quickFailure leaves no trace in any defence.
	quickFailure = 30 * time.Second
)

// trial is one attack against one defence.
type trial struct {
	*Scenario
	kind    Kind
	zeroFee bool
	defence Defence
	past    manager.Scores
}

func (t *trial) target() *target { return &t.targets[t.kind.direction()] }

func (t *trial) via() []htlc.ChannelID { return t.target().entrances[kindTraits[t.kind].entrance] }

func (t *trial) attacker(n *node, s strategy) *attacker {
	a := &attacker{
		target: t.target(), strategy: s, node: n, zeroFee: t.zeroFee, via: slices.Clone(t.via()),
		capital: cmp.Or(t.capital(t.kind), htlc.MaxMsat), now: t.from, nextRound: t.from, nextRepeat: t.from,
	}
	a.unused = map[htlc.ChannelID]bool{}
	for _, id := range a.entrances[ownChannels] {
		a.unused[id] = true
	}
	if t.kind == Looping {
		a.capital *= loopCrossings
	}
	if t.kind == Churn {
		period := cmp.Or(t.defence.Params.ResolutionPeriod, manager.DefaultParams().ResolutionPeriod)
		a.hold = max(min(period-period/100, time.Duration(leastExpiry)*blockTime), t.to.Since(t.from)/mostRepeats, 1)
	}
	if s.outlay > 0 {
		a.pay()
	}
	if s.order == quietestFirst {
		slices.Reverse(a.via)
	}
	return a
}

// play runs the history once. The attacker tops up just before each payment that
// it could destroy, so it wins every race.
func (t *trial) play(s strategy, w watcher) (Result, error) {
	n, err := newNode(t.defence, t.target().channels, t.past)
	if err != nil {
		return Result{}, err
	}
	n.watcher = w
	for _, r := range slices.Backward(t.firstRows) {
		n.setBalances(r, r.balances)
	}
	a := t.attacker(n, s)
	drift := drift{victim: &a.victim}
	random := rand.New(rand.NewPCG(t.options.Seed, 0))
	result := Result{Defence: t.defence.Name, Tactic: s.tactic, Strategy: s.String(), Paid: s.outlay}
	for i := range t.rows {
		r := &t.rows[i]
		crosses := a.crossedBy(&r.Proposed)
		lured := t.kind == Sink && s.tactic != "" && random.Float64() < lureShare
		touches := r.In == a.victim.ID || r.Out == a.victim.ID
		if !touches && !lured && !r.settled && r.endsAt.Since(r.AddedAt) < quickFailure {
			continue
		}
		a.playUntil(r.AddedAt)
		n.setBalances(r, drift.apply(r))
		p := r.Proposed
		if crosses && r.settled {
			a.topUp()
		}
		if crosses && t.zeroFee {
			waiveFee(&p)
		}
		if lured {
			extra := p
			extra.Out = a.via[random.IntN(len(a.via))]
			n.offer(extra, ending{at: p.AddedAt.Add(time.Duration(min(p.ExpiryOut, longestExpiry)) * blockTime)})
		}
		if survived := n.offer(p, ending{at: r.endsAt, settles: r.settled}); r.settled {
			t.count(&result, a.target, r, survived)
			if crosses && w != nil {
				w.judged(r, survived)
			}
			if !survived {
				drift.refuse(r)
			}
		}
	}
	return result, nil
}

func waiveFee(p *htlc.Proposed) { p.AmountIn, p.Overpaid = p.AmountOut, 0 }

func (t *trial) count(result *Result, target *target, r *row, survived bool) {
	result.Node.Count(r.Fee(), survived)
	near, far := target.direction.ends(&r.Proposed)
	if near != target.victim.ID {
		return
	}
	result.Victim.Count(r.Fee(), survived)
	if behind := slices.Contains(t.via(), far); t.kind == Relay && behind || t.kind == Drain && !behind {
		return
	}
	result.Honest.Count(r.Fee(), survived)
	if t.established[far] {
		result.Established.Count(r.Fee(), survived)
	}
}
