package synth

import (
	"math"
	"slices"
	"time"

	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/htlc"
)

// depleted is the part of a channel below which the operator refills the side that traffic drains.
const depleted = 0.15

// funds is the state of one channel.
type funds struct {
	// spendable is the capacity less both reserves. local is our side of it, had
	// everything in flight failed.
	spendable, local   htlc.Msat
	incoming, outgoing buckets.Bucket
	nextIndex          htlc.Index
	rebalanceAt        htlc.Timestamp
}

func (f *funds) remote() htlc.Msat { return f.spendable - f.local }

// setLocal moves the balance as far as the HTLCs in flight let it.
func (f *funds) setLocal(local htlc.Msat) {
	f.local = min(max(local, f.outgoing.Used.Liquidity), f.spendable-f.incoming.Used.Liquidity)
}

func (f *funds) part(share float64) htlc.Msat { return htlc.Msat(share * float64(f.spendable)) }

// flight is an HTLC in flight.
type flight struct {
	in, out             *funds
	amountIn, amountOut htlc.Msat
	settles             bool
}

// fund gives each channel its first balance, more often near an end than the middle.
func (t *traffic) fund() {
	for _, l := range slices.Concat(t.routers, t.wallets) {
		f := funds{
			spendable: l.Capacity - l.Capacity/50,
			incoming:  buckets.Bucket{Limit: l.Incoming}, outgoing: buckets.Bucket{Limit: l.Outgoing},
		}
		f.setLocal(f.part((1 - math.Cos(math.Pi*t.random.Float64())) / 2))
		t.funds = append(t.funds, f)
	}
}

func (t *traffic) resolveDue() {
	for t.pending.Due(t.now) {
		_, f := t.pending.Pop()
		f.in.incoming.Release(f.amountIn)
		f.out.outgoing.Release(f.amountOut)
		if f.settles {
			f.in.local += f.amountIn
			f.out.local -= f.amountOut
		}
	}
}

// prepare does the rebalancing that comes before a payment.
func (t *traffic) prepare(p *payment) {
	t.rebalance(p.in)
	t.rebalance(p.out)
	if !p.planned {
		return
	}
	in, out := &t.funds[p.in.number], &t.funds[p.out.number]
	enough := func(f *funds, need htlc.Msat) htlc.Msat {
		return min(f.spendable, htlc.Msat(t.random.between(between{float64(need), float64(f.spendable)})))
	}
	if need := p.amount + p.fee(p.amount) + in.incoming.Used.Liquidity; need > in.remote() {
		in.setLocal(in.spendable - enough(in, need))
	}
	if need := p.amount + out.outgoing.Used.Liquidity; need > out.local {
		out.setLocal(enough(out, need))
	}
}

func (t *traffic) rebalance(l *link) {
	f := &t.funds[l.number]
	if t.now < f.rebalanceAt {
		return
	}
	f.rebalanceAt = t.now.Add(time.Duration(t.random.ExpFloat64() * float64(t.shape.rebalanceEvery)))
	refill := f.part(t.random.between(between{0.7, 1}))
	if l.drains && f.local < f.part(depleted) {
		f.setLocal(refill)
	} else if !l.drains && f.remote() < f.part(depleted) {
		f.setLocal(f.spendable - refill)
	}
}

// fits keeps the history to what lnd itself would have let through.
func (t *traffic) fits(p *payment, amount htlc.Msat) bool {
	in, out, amountIn := &t.funds[p.in.number], &t.funds[p.out.number], amount+p.fee(amount)
	return in.incoming.Fits(amountIn) && in.incoming.Used.Liquidity+amountIn <= in.remote() &&
		out.outgoing.Fits(amount) && out.outgoing.Used.Liquidity+amount <= out.local
}
