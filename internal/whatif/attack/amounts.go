package attack

import (
	"math"

	"github.com/lrcd/lrcd/htlc"
)

// This file picks the amount of the attacker's next HTLC. A defence may refuse
// an amount as too large or, where slots have a price, as too small, so the
// allowed ones are a range that has to be found by probing.

func (a *attacker) large(t terms) (htlc.Msat, bool) { return a.largest(t, sat, a.room(t.via)) }

func (a *attacker) oneSat(t terms) (htlc.Msat, bool) { return sat, a.room(t.via) >= sat }

// tiny remembers the last amount, as the price of a slot only rises while they fill.
func (a *attacker) tiny() func(terms) (htlc.Msat, bool) {
	if a.hold > 0 {
		return a.oneSat
	}
	var last terms
	least := sat
	return func(t terms) (htlc.Msat, bool) {
		if t != last && a.order != inTurn {
			least = sat
		}
		amount, found := a.smallest(t, least, a.room(t.via))
		last, least = t, max(sat, amount)
		return amount, found
	}
}

func (a *attacker) burst(t terms) (htlc.Msat, bool) {
	room := a.room(t.via)
	if a.node.locked > 0 {
		return a.largest(t, sat, room)
	}
	return a.largest(t, max(sat, htlc.Msat(burstShare*float64(room))), room)
}

func (a *attacker) equal(t terms) (htlc.Msat, bool) {
	side, room := &a.node.links[a.victim.ID].sides[a.direction], a.room(t.via)
	return a.smallest(t, max(sat, room/htlc.Msat(max(1, side.Limit.Slots-side.Used.Slots))), room)
}

func (a *attacker) half(t terms) (htlc.Msat, bool) {
	return a.largest(t, sat, less(a.room(t.via), a.node.locked)/2)
}

// room is the largest amount that lnd and the attacker's capital allow.
func (a *attacker) room(via htlc.ChannelID) htlc.Msat {
	in, out := a.node.links[via], a.node.links[a.victim.ID]
	if a.direction == incoming {
		in, out = out, in
	}
	roomIn, roomOut := a.node.room(in, out)
	amount := min(roomIn, roomOut, less(a.capital, a.node.locked))
	if !a.zeroFee {
		amount = min(amount, less(roomIn, a.fee(amount)))
	}
	return amount
}

func (a *attacker) probe(t terms, amount htlc.Msat) (allowed bool, why htlc.Reason) {
	p := a.propose(t, amount)
	decision := a.node.ask(&p)
	return decision.Outcome == htlc.OutcomeForward, decision.Reason
}

// largest finds the largest allowed amount in a range, to the satoshi.
func (a *attacker) largest(t terms, least, most htlc.Msat) (htlc.Msat, bool) {
	if least > most {
		return 0, false
	}
	amount, found := a.anyAllowed(t, most, least)
	for refused := most; found && refused-amount > sat; {
		middle := (amount + refused) / 2
		if allowed, _ := a.probe(t, middle); allowed {
			amount = middle
		} else {
			refused = middle
		}
	}
	return amount, found
}

// smallest finds the smallest allowed amount in a range, to within 2%.
func (a *attacker) smallest(t terms, least, most htlc.Msat) (htlc.Msat, bool) {
	if least > most {
		return 0, false
	}
	// The next slot seldom costs much more than the last.
	for _, percent := range [...]htlc.Msat{0, 2, 4} {
		amount := min(most, least+least/100*percent)
		if allowed, _ := a.probe(t, amount); allowed {
			return amount, true
		}
	}
	amount, found := a.anyAllowed(t, most, least)
	for refused := least; found && amount-refused > amount/50; {
		middle := geometricMean(amount, refused)
		if allowed, _ := a.probe(t, middle); allowed {
			amount = middle
		} else {
			refused = middle
		}
	}
	return amount, found
}

// question is a call of anyAllowed, and the state of the node that it met.
type question struct {
	terms
	most, least htlc.Msat
	now         htlc.Timestamp
	serial      htlc.Index
}

// anyAllowed steps down from most to least, to the first amount that is allowed.
// Where the reason for refusing changes between two steps, one may lie between.
func (a *attacker) anyAllowed(t terms, most, least htlc.Msat) (htlc.Msat, bool) {
	// The attacker's unused channels are all alike, so one answers for the rest.
	asked := question{t, most, least, a.now, a.node.serial}
	if asked.via = 0; a.unused[t.via] && asked == a.lastRefused {
		return 0, false
	}
	step := htlc.Msat(16)
	if a.thorough {
		step = 2
	}
	var above htlc.Msat
	var whyAbove htlc.Reason
	for amount := most; amount >= least && amount != above; amount = max(least, amount/step) {
		allowed, why := a.probe(t, amount)
		if allowed {
			return amount, true
		}
		for low, high := amount, above; a.thorough && why != whyAbove && high > low+low/100; {
			middle := geometricMean(low, high)
			if allowed, whyMiddle := a.probe(t, middle); allowed {
				return middle, true
			} else if whyMiddle == why {
				low = middle
			} else {
				high = middle
			}
		}
		above, whyAbove = amount, why
	}
	if a.unused[t.via] {
		a.lastRefused = asked
	}
	return 0, false
}

func geometricMean(a, b htlc.Msat) htlc.Msat { return htlc.Msat(math.Sqrt(float64(a) * float64(b))) }
