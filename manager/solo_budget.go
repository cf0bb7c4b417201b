package manager

import (
	"time"

	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/htlc"
)

// balanceDays is a share of a side's balance multiplied by the days that it is held.
type balanceDays float64

const day = 24 * time.Hour

// The terms at a protected percentage of 50.
const (
	// commonBudget is shared by all peers, so opening channels gains nothing.
	commonBudget = 2.5
	// earnedBudget is a peer's own at grade 1. It is in proportion below that, so
	// spreading fees over many peers gains nothing either.
	earnedBudget = 4.0
	// smallShare of the balance is open to a peer of grade 1 whatever it owes, so
	// that spending its budget from behind it does not shut it out.
	smallShare = 0.1
	// lastPart of the balance needs reputation, and the very end of it lastPartGrade.
	lastPart      = 0.1
	lastPartGrade = 0.2
)

const (
	// A depleted side counts as leastBalance of the capacity. Otherwise a few sat
	// held there would spend budgets that are needed once it is refilled.
	leastBalance = 0.2
	// assumedBalance of the capacity stands in for a balance that was never given.
	assumedBalance = 0.5
	// flatWeight is the part of a loan's weight that does not depend on how full the side is.
	flatWeight = 0.4
	// leastHold is reserved even for a near expiry, as blocks can be slow.
	leastHold = day
)

// terms are the figures that the protected percentage moves.
type terms struct {
	common, earned balanceDays
	lastPart       float64
}

func newTerms(percent buckets.Percent) terms {
	protected := float64(max(1, percent)) / 100
	return terms{
		common:   balanceDays(commonBudget * (1 - protected) / protected),
		earned:   balanceDays(earnedBudget * 0.5 / protected),
		lastPart: lastPart * protected / 0.5,
	}
}

// scale is the size of a side, in msat. It is zero if nothing is known of it.
type scale struct {
	// room is the most that can be in flight.
	room float64
	// basis is what shares are taken of: the balance, kept between least and most.
	basis, least, most float64
}

func scaleOf(c *channel, d direction) scale {
	limit, capacity := c.limit(d).Liquidity, c.Capacity
	if capacity == 0 && limit <= htlc.MaxMsat {
		capacity = limit
	}
	if capacity == 0 && c.hasBalance {
		capacity = c.balance[outward] + c.balance[inward]
	}
	most := float64(min(limit, capacity))
	room, balance := most, assumedBalance*float64(capacity)
	if c.hasBalance {
		room = min(most, float64(c.balance[d]))
		balance = room
	}
	least := min(most, leastBalance*float64(capacity))
	return scale{room: room, basis: min(max(balance, least), most), least: least, most: most}
}

func (s *scale) share(amount htlc.Msat) float64 {
	if s.basis == 0 {
		return 0
	}
	return min(1, float64(amount)/s.basis)
}

// weight is what a share reserves for each day, if it fills the side up to top.
// Most payments are small, so the harm of holding lies mostly in the last part of
// a balance. The weights that fill a side sum to 1 however it is split up.
func weight(share, top float64) balanceDays {
	return balanceDays(share * (flatWeight + (1-flatWeight)*(2*top-share)))
}

// longestHold is the days for which the outgoing peer could sit on an HTLC.
func (s *solo) longestHold(f *flight) float64 {
	return max(float64(leastHold), float64(f.ExpiryOut)*float64(s.BlockTime)) / float64(day)
}

// loan is an HTLC's part in a budget.
type loan struct {
	reserved balanceDays
	// shareSince is share multiplied by the day number of its start.
	share, shareSince float64
}

func dayNumber(t htlc.Timestamp) float64 { return float64(t) / float64(day) }

func newLoan(share float64, reserved balanceDays, start htlc.Timestamp) loan {
	if start == 0 {
		return loan{reserved: reserved}
	}
	return loan{reserved: reserved, share: share, shareSince: share * dayNumber(start)}
}

// loans is a running sum of the loans in flight.
type loans struct {
	loan
	count int
}

func (l *loans) add(one loan) {
	*l = loans{loan{l.reserved + one.reserved, l.share + one.share, l.shareSince + one.shareSince}, l.count + 1}
}

func (l *loans) remove(one loan) {
	*l = loans{loan{l.reserved - one.reserved, l.share - one.share, l.shareSince - one.shareSince}, l.count - 1}
	if l.count == 0 {
		*l = loans{} // Rounding errors go with the last.
	}
}

// used is what the loans reserved, or what they have run up if that is more.
func (l *loans) used(now htlc.Timestamp) balanceDays {
	return max(l.reserved, balanceDays(l.share*dayNumber(now)-l.shareSince))
}

func (s *solo) commonLeft(c *claim) balanceDays {
	side := c.side()
	return max(0, s.terms.common-s.owed(side.debt.read(commonDecay, c.now), c)-side.loans.used(c.now))
}

// earnedUsed is how much of its own budget a claim's peer has used on the side.
func (s *solo) earnedUsed(c *claim) balanceDays {
	var sum holds
	for _, parallel := range c.user.peer.channels {
		sum = sum.plus(c.side().debts[parallel.ID].read(earnedDecay, c.now))
	}
	return s.owed(sum, c) + c.holding.loans.used(c.now)
}

// gradeForLoan is the grade whose budget, with some used, covers what is wanted.
func (s *solo) gradeForLoan(c *claim, wanted, used balanceDays) grade {
	if wanted <= 0 {
		return 0
	}
	needed := min(grade((used+wanted)/s.terms.earned), grade((c.holding.loans.share+c.share)/smallShare))
	if needed > 1 {
		return noGrade
	}
	return needed
}

func (s *solo) gradeForLastPart(c *claim) grade {
	kept := s.terms.lastPart * c.scale.room
	taken := float64(c.heldWith()) - (c.scale.room - kept)
	switch {
	case c.scale.basis == 0 || taken <= 0:
		return 0
	case taken >= kept:
		return lastPartGrade
	}
	return grade(lastPartGrade * taken / kept)
}
