package manager

import (
	"math"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/reputation"
)

// solo needs no other node's help. It guards both channels of a forward, each
// from the peer at the other end: the outgoing one from a sender that floods it,
// the incoming one from a receiver that holds. On each, an HTLC needs a slot
// (solo_slots.go) and a loan of the balance (solo_budget.go). docs/schemes.md has
// the rules and what they guarantee.
type solo struct {
	Params
	reputationDecay, revenueDecay reputation.Decay
	terms                         terms
	// nodeFees is the reputation of all channels together, earned since firstSeenAt.
	nodeFees    reputation.Average
	firstSeenAt htlc.Timestamp
	// changes counts the times that scores have changed.
	changes uint64
	// holdings has an entry for each peer with an HTLC on a side.
	holdings map[sideUser]holding
	// heirs names, for a closed channel, the one of its peer that has its debts.
	heirs map[htlc.ChannelID]htlc.ChannelID
}

func newSolo(params Params) scheme {
	return &solo{
		Params:          params,
		reputationDecay: reputation.MeanLife(params.reputationWindow()),
		revenueDecay:    reputation.MeanLife(params.RevenueWindow),
		terms:           newTerms(params.ProtectedPercent),
		holdings:        map[sideUser]holding{},
		heirs:           map[htlc.ChannelID]htlc.ChannelID{},
	}
}

// grade is a reputation as a multiple of the one that earns a whole budget on a side.
type grade float64

const (
	// anyGrade is met by any reputation at all, and noGrade by none.
	anyGrade grade = math.SmallestNonzeroFloat64
	noGrade  grade = math.MaxFloat64
)

// side is one direction of a channel, with the HTLCs that solo let onto it.
type side struct {
	slots slotPools
	loans loans
	// held is the amount in flight, and general the part that needed no reputation.
	held, general htlc.Msat
	// debt is the past holds of all peers, and debts those of each, by its channel.
	debt  debt
	debts map[htlc.ChannelID]debt

	lastWorth knownWorth
}

// sideUser is a peer as a user of one side.
type sideUser struct {
	side *side
	peer *peer
}

// holding is what a sideUser has in flight.
type holding struct {
	loans       loans
	hasPeerSlot bool
}

// claim is what an HTLC asks of one side.
type claim struct {
	direction     direction
	guarded, user *channel
	amount        htlc.Msat
	now           htlc.Timestamp
	holding       holding
	scale         scale
	// share is its part of the balance, and cost what it reserves of the budgets.
	share float64
	cost  balanceDays
}

func (c *claim) side() *side        { return &c.guarded.solo.sides[c.direction] }
func (c *claim) sideUser() sideUser { return sideUser{c.side(), c.user.peer} }

// heldWith is all that the side would hold with this HTLC.
func (c *claim) heldWith() htlc.Msat {
	return c.side().held + c.guarded.own[c.direction].Liquidity + c.amount
}

func (s *solo) claim(f *flight, guarded *channel, d direction) claim {
	c := claim{direction: d, guarded: guarded, user: f.user(d), amount: f.amount(d), now: f.AddedAt}
	c.holding = s.holdings[c.sideUser()]
	c.scale = scaleOf(guarded, d)
	c.share = c.scale.share(c.amount)
	c.cost = balanceDays(c.share * s.longestHold(f))
	return c
}

// grant is a claim that was granted, kept so that it can be undone.
type grant struct {
	sideUser
	slot    slotKind
	general bool
	loan    loan
}

// appraisal is a peer's reputation against what a claim needs.
type appraisal struct {
	htlc.Check
	// general is true when the claim needs no reputation, and beyondReputation when none would do.
	general, beyondReputation bool
	reason                    htlc.Reason
}

func (a *appraisal) passes() bool { return a.general || a.Sufficient }

func (a *appraisal) weakerThan(other *appraisal) bool {
	switch {
	case a.passes() != other.passes():
		return other.passes()
	case a.general != other.general:
		return other.general
	case a.beyondReputation != other.beyondReputation:
		return a.beyondReputation
	}
	return a.Margin() < other.Margin()
}

func (s *solo) decays() (ofReputation, ofRevenue reputation.Decay) {
	return s.reputationDecay, s.revenueDecay
}

func (s *solo) divide(c *channel) {
	for _, d := range directions {
		c.solo.sides[d].slots.divide(c.limit(d).Slots, s.ProtectedPercent)
	}
}

func (s *solo) standing(c *channel, now htlc.Timestamp) htlc.Check {
	return htlc.Check{Reputation: s.reputation(c.peer, now), Threshold: price(s.worth(c, outward, now), 1)}
}

func (s *solo) decide(f *flight) htlc.Decision {
	sender := s.reputation(f.in.peer, f.AddedAt)
	weakest := s.appraise(f, f.in, inward, s.reputation(f.out.peer, f.AddedAt))
	// lnd picks freely among the channels to a peer, so the HTLC must pass on each
	// that could carry it. Otherwise an attacker would name an idle one.
	for _, out := range f.out.peer.channels {
		if f.mayLeaveBy(out) {
			if a := s.appraise(f, out, outward, sender); !weakest.weakerThan(&a) {
				weakest = a
			}
		}
	}
	switch {
	case weakest.general:
		return forwardIn(htlc.BucketGeneral, htlc.ReasonGeneralRoom, weakest.Check, htlc.SignalAbsent)
	case weakest.Sufficient:
		return forwardIn(htlc.BucketProtected, weakest.reason, weakest.Check, htlc.SignalAbsent)
	}
	return refuse(weakest.reason, weakest.Check)
}

func (s *solo) appraise(f *flight, guarded *channel, d direction, reputed htlc.Score) appraisal {
	c := s.claim(f, guarded, d)
	slot, forSlot := c.slot()
	worth := s.worth(guarded, d, c.now)
	spent := s.spent(&c, worth)
	forRoom := max(forSlot, s.gradeForLastPart(&c))
	needed := max(forRoom, s.gradeForLoan(&c, spent))

	a := appraisal{general: needed == 0 || s.ProtectedPercent == 0}
	if a.general {
		// The check says how the HTLC would fare if strangers had spent the common budget.
		needed = s.gradeForLoan(&c, spending{all: s.common(c.now)})
	}
	a.Reputation = reputed
	if a.beyondReputation = needed == noGrade; !a.beyondReputation {
		a.Threshold = price(worth, needed)
	}
	a.reason = judge(&a.Check, !a.beyondReputation && a.Margin() >= 0, c.user)
	if a.passes() {
		return a
	}

	withoutDebt := max(forRoom, s.gradeForLoan(&c, spending{spent.all, c.holding.loans.reserved}))
	switch {
	case slot == noSlot:
		a.reason = htlc.ReasonSlotsFull
	case withoutDebt != noGrade && a.Reputation >= price(worth, withoutDebt):
		a.reason = htlc.ReasonHolding
	case a.beyondReputation:
		a.reason = htlc.ReasonLiquidityFull
	default:
		a.reason = htlc.ReasonLowReputation
	}
	return a
}

func (s *solo) take(f *flight) {
	if f.bucket == htlc.BucketNone {
		return
	}
	for _, d := range directions {
		c := s.claim(f, f.guarded(d), d)
		l := grant{sideUser: c.sideUser(), general: f.bucket != htlc.BucketProtected, loan: newLoan(c.share, c.cost, f.AddedAt)}
		l.slot = s.place(&c)
		f.grants[d] = l

		l.side.slots.used[l.slot]++
		l.side.loans.add(l.loan)
		l.side.held += c.amount
		if l.general {
			l.side.general += c.amount
		}
		c.holding.loans.add(l.loan)
		c.holding.hasPeerSlot = c.holding.hasPeerSlot || l.slot == peerSlot
		s.holdings[l.sideUser] = c.holding
	}
}

func (s *solo) release(f *flight, d direction) {
	if f.bucket == htlc.BucketNone {
		return
	}
	l := &f.grants[d]
	l.side.slots.used[l.slot]--
	l.side.loans.remove(l.loan)
	l.side.held -= f.amount(d)
	if l.general {
		l.side.general -= f.amount(d)
	}
	if d == outward {
		// From here on only the incoming peer can delay it, and only on its own channel.
		s.endHolding(&f.grants[outward])
		s.endHolding(&f.grants[inward])
	}
}

func (s *solo) endHolding(l *grant) {
	h := s.holdings[l.sideUser]
	h.loans.remove(l.loan)
	h.hasPeerSlot = h.hasPeerSlot && l.slot != peerSlot
	if h.loans.count == 0 {
		delete(s.holdings, l.sideUser)
	} else {
		s.holdings[l.sideUser] = h
	}
}
