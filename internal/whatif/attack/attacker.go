package attack

import (
	"slices"
	"time"

	"github.com/lrcd/lrcd/htlc"
)

const (
	blockTime = 10 * time.Minute
	// longestExpiry is the most that lnd accepts, and leastExpiry about the least
	// that leaves the receiver time to fail an HTLC.
	longestExpiry, leastExpiry htlc.Blocks = 2016, 18
	expiryDelta                htlc.Blocks = 40
	// roundBlocks is the length of a round. The attacker picks expiries that end
	// on a round's start, where it fills again what has ended.
	roundBlocks htlc.Blocks = 36
	roundLength             = time.Duration(roundBlocks) * blockTime
	// burstShare is the part of the room that Bursts waits for.
	burstShare = 0.8
)

// terms are all of an HTLC but its amount.
type terms struct {
	via    htlc.ChannelID
	signal htlc.Signal
	expiry htlc.Blocks
	endsAt htlc.Timestamp
}

// attacker keeps the victim as full as the node lets it.
type attacker struct {
	*target
	strategy
	node    *node
	zeroFee bool
	// via are the channels at the other end of its forwards from the victim.
	via     []htlc.ChannelID
	capital htlc.Msat
	// hold, if set, is how soon it fails each HTLC, to send it again at once.
	hold      time.Duration
	repeating []htlc.Proposed
	// thorough is set at a round's start, where it looks harder for an allowed amount.
	thorough bool
	// unused holds its own channels that have neither paid nor sent.
	unused      map[htlc.ChannelID]bool
	lastRefused question

	now, nextRound, nextRepeat htlc.Timestamp
}

// playUntil moves the node on to a time, and acts at each round's start on the way.
func (a *attacker) playUntil(to htlc.Timestamp) {
	for {
		if a.now = a.nextRound; a.hold > 0 {
			a.now = a.nextRepeat
		}
		if a.now > to {
			break
		}
		a.node.advance(a.now)
		a.nextRepeat = a.now.Add(a.hold)
		if a.now < a.nextRound {
			a.repeat()
			continue
		}
		a.nextRound, a.repeating = a.nextRound.Add(roundLength), a.repeating[:0]
		a.thorough = true
		a.fill()
		a.thorough = false
	}
	a.now = to
	a.node.advance(to)
}

// topUp takes what has come free since the round began. It never starts a burst,
// as the attacker does not know when an honest payment is due.
func (a *attacker) topUp() {
	if a.tactic != Bursts || a.node.locked > 0 {
		a.fill()
	}
}

// fill takes whatever is allowed now. The signal comes last, as it stakes reputation.
func (a *attacker) fill() {
	victim := a.node.links[a.victim.ID]
	fullness := min(1, float64(victim.sides[a.direction].balance)/float64(max(1, victim.capacity, a.limit().Liquidity)))
	if a.tactic == "" || fullness < a.timing.least || fullness > a.timing.most {
		return
	}
	a.fillWith(htlc.SignalAbsent)
	if a.node.setsSignal {
		a.fillWith(htlc.SignalSet)
	}
}

func (a *attacker) fillWith(signal htlc.Signal) {
	// A channel that takes nothing with the shortest expiry takes nothing with a longer one.
	open := slices.DeleteFunc(slices.Clone(a.via), func(id htlc.ChannelID) bool {
		t := a.terms(id, signal, roundBlocks)
		_, found := a.anyAllowed(t, a.room(id), sat)
		return !found
	})
	for _, expiry := range slices.Compact([]htlc.Blocks{a.expiry, roundBlocks}) {
		take := func(size func(terms) (htlc.Msat, bool)) { a.takeAll(slices.Clone(open), signal, expiry, size) }
		switch a.tactic {
		case TinyHTLCs:
			take(a.tiny())
		case LargeHTLCs:
			take(a.large)
		case Bursts:
			take(a.burst)
		case EqualHTLCs:
			take(a.equal)
		case TinyThenLarge:
			take(a.oneSat)
			take(a.large)
		case HalfThenTiny:
			take(a.half)
			take(a.tiny())
		}
	}
}

// takeAll sends HTLCs of the sizes given until no channel takes another.
func (a *attacker) takeAll(open []htlc.ChannelID, signal htlc.Signal, expiry htlc.Blocks, size func(terms) (htlc.Msat, bool)) {
	for i := 0; len(open) > 0; {
		i %= len(open)
		t := a.terms(open[i], signal, expiry)
		if amount, found := size(t); !found || !a.send(t, amount) {
			open = slices.Delete(open, i, i+1)
		} else if a.order == inTurn {
			i++
		}
	}
}

func (a *attacker) terms(via htlc.ChannelID, signal htlc.Signal, expiry htlc.Blocks) terms {
	if a.hold > 0 {
		return terms{via, signal, leastExpiry, a.nextRepeat}
	}
	endsAt := a.nextRound.Add(time.Duration(expiry-roundBlocks) * blockTime)
	blocks := htlc.Blocks((endsAt.Since(a.now) + blockTime - 1) / blockTime)
	if a.renews {
		endsAt = a.nextRound
	}
	return terms{via, signal, max(leastExpiry, blocks), endsAt}
}

func (a *attacker) propose(t terms, amount htlc.Msat) htlc.Proposed {
	p := htlc.Proposed{
		Key: htlc.Key{In: t.via}, Out: a.victim.ID, AmountIn: amount, AmountOut: amount,
		ExpiryIn: t.expiry + expiryDelta, ExpiryOut: t.expiry, SignalIn: t.signal, AddedAt: a.now,
	}
	if a.direction == incoming {
		p.In, p.Out = p.Out, p.In
	}
	if !a.zeroFee {
		p.AmountIn += a.fee(amount)
	}
	return p
}

// send offers an HTLC. Those of 1 sat are repeated only for a watcher: there would
// be millions, and topUp has them in place for each honest payment.
func (a *attacker) send(t terms, amount htlc.Msat) bool {
	p := a.propose(t, amount)
	sent := a.node.offer(p, ending{at: t.endsAt, hostile: true})
	if sent {
		delete(a.unused, t.via)
	}
	if sent && a.hold > 0 && (amount > sat || a.node.watcher != nil) {
		a.repeating = append(a.repeating, p)
	}
	return sent
}

// repeat sends again the HTLCs that have just failed, smaller if need be.
func (a *attacker) repeat() {
	ended := a.repeating
	a.repeating = a.repeating[:0]
	for _, p := range ended {
		_, via := a.direction.ends(&p)
		t := a.terms(via, p.SignalIn, leastExpiry)
		if p.AmountOut == sat && a.node.watcher != nil {
			a.send(t, sat)
		}
		for amount := p.AmountOut; amount > sat && !a.send(t, amount); {
			amount -= amount / 50
		}
	}
}

// pay settles payments that bring the node the outlay in fees.
func (a *attacker) pay() {
	for _, payer := range a.via[:a.payers] {
		delete(a.unused, payer)
		fee := a.outlay / htlc.Msat(a.payers)
		payment := htlc.Forward{
			Proposed:   htlc.Proposed{Key: htlc.Key{In: payer}, Out: a.victim.ID, AmountIn: sat + fee, AmountOut: sat, AddedAt: a.now},
			ResolvedAt: a.now, Settled: true,
		}
		switch a.route {
		case toItself:
			payment.Out = payer
		case bySpareToVictim:
			payment.In = a.spare
		case throughVictim:
		}
		a.node.manager.Learn(&payment)
	}
}
