package synth

import (
	"math"
	"sort"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/schedule"
)

const (
	// dailySwing is how far the rate moves around its mean in a day.
	dailySwing = 0.5
	// On a wallet-serving node, traffic is split between these three and
	// plain routing.
	walletPays, walletIsPaid, walletToWallet             = 0.45, 0.45, 0.03
	expiryDelta, longestExpiry, escrowExpiry htlc.Blocks = 80, 2016, 650
	// mostDraws bounds the search for a payment that the balances can carry.
	mostDraws = 100
)

// traffic is one run through a node's history.
type traffic struct {
	*Node
	random dice
	now    htlc.Timestamp
	// funds is indexed by link number.
	funds   []funds
	pending schedule.Queue[flight]
	row     htlc.Forward
}

// payment is one attempt to cross the node.
type payment struct {
	in, out *link
	amount  htlc.Msat
	parts   int
	hold    time.Duration
	expiry  htlc.Blocks
	settles bool
	// planned payments are large ones, for which the channels are filled first.
	planned bool
}

func (p *payment) fee(amount htlc.Msat) htlc.Msat {
	return p.out.baseFee + htlc.Msat(float64(amount)*p.out.feePPM/1e6)
}

func (s *shape) attemptsPerDay() float64 {
	const meanBurst = 1 + burstShare*largestBurst/2
	return s.settledPerDay*(1+s.failedPerSettled)/meanBurst + s.escrowsPerDay + s.swapsPerDay
}

// wait moves on to the next attempt, and reports whether the history goes on.
func (t *traffic) wait() bool {
	perDay := t.shape.attemptsPerDay()
	for {
		t.now = t.now.Add(time.Duration(t.random.ExpFloat64() * float64(day) / (perDay * (1 + dailySwing))))
		age := t.now.Since(begins)
		if age >= t.Span {
			return false
		}
		rate := 1 + dailySwing*math.Sin(2*math.Pi*float64(age%day)/float64(day))
		if t.random.chance(rate / (1 + dailySwing)) {
			return true
		}
	}
}

// attempt yields the HTLCs of one payment or probe. One that the balances cannot
// carry is drawn again, as lnd would have failed it without forwarding.
func (t *traffic) attempt(yield func(*htlc.Forward, error) bool) bool {
	t.resolveDue()
	draw := t.ordinary
	switch roll := t.random.Float64() * t.shape.attemptsPerDay(); {
	case roll < t.shape.escrowsPerDay:
		draw = t.escrow
	case roll < t.shape.escrowsPerDay+t.shape.swapsPerDay:
		draw = t.swap
	}
	for range mostDraws {
		p := draw()
		if p.in == p.out || max(p.in.opensAt, p.out.opensAt) > t.now {
			continue
		}
		if t.prepare(&p); t.fits(&p, p.amount) {
			return t.send(&p, yield)
		}
	}
	return true
}

func (t *traffic) send(p *payment, yield func(*htlc.Forward, error) bool) bool {
	amount := max(sat, p.amount/htlc.Msat(p.parts))
	hold := min(p.hold, time.Duration(p.expiry)*blockTime)
	in, out := &t.funds[p.in.number], &t.funds[p.out.number]
	for part := 0; part < p.parts && t.fits(p, amount); part++ {
		t.now = t.now.Add(time.Millisecond)
		t.row = htlc.Forward{
			Proposed: htlc.Proposed{
				Key: htlc.Key{In: p.in.ID, Index: in.nextIndex}, Out: p.out.ID,
				AmountIn: amount + p.fee(amount), AmountOut: amount,
				ExpiryIn: p.expiry + expiryDelta, ExpiryOut: p.expiry, AddedAt: t.now,
			},
			ResolvedAt: t.now.Add(hold), Settled: p.settles, PeerIn: p.in.Peer, PeerOut: p.out.Peer,
			BalanceIn: in.remote(), BalanceOut: out.local,
		}
		in.nextIndex++
		in.incoming.Take(t.row.AmountIn)
		out.outgoing.Take(amount)
		t.pending.Push(t.row.ResolvedAt, flight{in, out, t.row.AmountIn, amount, p.settles})
		if !yield(&t.row, nil) {
			return false
		}
	}
	return true
}

func (t *traffic) ordinary() payment {
	p := payment{
		amount: htlc.Msat(t.random.spread(t.shape.amount)), parts: 1, hold: t.hold(),
		expiry:  min(longestExpiry-expiryDelta, 40+htlc.Blocks(t.random.spread(spread{260, 0.65}))),
		settles: t.random.chance(1 / (1 + t.shape.failedPerSettled)),
	}
	if t.random.chance(burstShare) {
		p.parts = 2 + t.random.IntN(largestBurst-1)
	}
	p.in, p.out = t.route()
	if smaller := p.smaller(); t.random.chance(smaller.large.share) {
		p.amount, p.planned = htlc.Msat(t.random.between(smaller.large.part)*float64(smaller.Capacity)), true
	}
	return p
}

// escrow is a payment to or from a market that holds it for hours before it settles.
func (t *traffic) escrow() payment {
	p := t.withService(escrowRank)
	p.amount = htlc.Msat(t.random.spread(spread{100_000 * sat, 1}))
	p.hold, p.expiry = t.random.duration(3*time.Hour, day), escrowExpiry
	return p
}

// swap holds up to half of a channel while a transaction confirms.
func (t *traffic) swap() payment {
	p := t.withService(swapRank)
	p.amount, p.planned = htlc.Msat(t.random.between(between{0.1, 0.5})*float64(p.smaller().Capacity)), true
	p.hold = t.random.duration(blockTime, 90*time.Minute)
	return p
}

// withService is a payment that settles, with the router of that rank at one end.
func (t *traffic) withService(rank int) payment {
	p := t.ordinary()
	p.parts, p.settles, p.planned = 1, true, false
	if t.random.chance(0.5) {
		p.in = &t.routers[rank]
	} else {
		p.out = &t.routers[rank]
	}
	return p
}

func (p *payment) smaller() *link {
	if p.out.Capacity < p.in.Capacity {
		return p.out
	}
	return p.in
}

func (t *traffic) route() (in, out *link) {
	from, to := t.routers, t.routers
	if len(t.wallets) > 0 {
		switch roll := t.random.Float64(); {
		case roll < walletPays:
			from = t.wallets
		case roll < walletPays+walletIsPaid:
			to = t.wallets
		case roll < walletPays+walletIsPaid+walletToWallet:
			from, to = t.wallets, t.wallets
		}
	}
	return t.pick(from, func(l *link) float64 { return l.sends }), t.pick(to, func(l *link) float64 { return l.receives })
}

func (t *traffic) pick(links []link, runningWeight func(*link) float64) *link {
	roll := t.random.Float64() * runningWeight(&links[len(links)-1])
	return &links[sort.Search(len(links)-1, func(i int) bool { return runningWeight(&links[i]) > roll })]
}

func (t *traffic) hold() time.Duration {
	if t.random.chance(slowShare) {
		return time.Duration(float64(slowHold) * math.Pow(float64(longestHold/slowHold), t.random.Float64()))
	}
	return min(slowHold, time.Duration(t.random.spread(spread{float64(2 * time.Second), 1.1})))
}
