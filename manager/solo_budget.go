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
	commonBudget = 1.75
	// customerBudget is shared by all peers of customerGrade, on top of that.
	customerBudget = 1.0
	// earnedBudget is a peer's own at grade 1. It is in proportion below that, so
	// spreading fees over many peers gains nothing either.
	earnedBudget = 3.75
	// smallShare of the balance is open to a peer of grade 1 whatever it owes, so
	// that spending its budget from behind it does not shut it out.
	smallShare = 0.05
	// lastPart of the balance is kept for peers of customerGrade.
	lastPart = 0.1
)

const (
	// customerGrade tells a paying peer from one that has sent a token fee.
	customerGrade = 0.02
	// A depleted side counts as leastBalance of the capacity. Otherwise a few sat
	// held there would spend budgets that are needed once it is refilled.
	leastBalance = 0.35
	// assumedBalance of the capacity stands in for a balance that was never given.
	assumedBalance = 0.5
	// leastHold is reserved even for a near expiry, as blocks can be slow.
	leastHold = day
)

// terms are the figures that the protected percentage moves.
type terms struct {
	common, customers, earned balanceDays
	lastPart                  float64
}

func newTerms(percent buckets.Percent) terms {
	protected := float64(max(1, percent)) / 100
	return terms{
		common:    balanceDays(commonBudget * (1 - protected) / protected),
		customers: balanceDays(customerBudget * 0.5 / protected),
		earned:    balanceDays(earnedBudget * 0.5 / protected),
		lastPart:  lastPart * protected / 0.5,
	}
}

// scale is the size of a side, in msat. It is zero if nothing is known of it.
type scale struct {
	// room is the most that can be in flight.
	room float64
	// basis is what shares are taken of: the balance, kept between least and most.
	basis, least, most float64
	// assumed is the basis without a balance.
	assumed float64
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
	size := scale{most: most, least: min(most, leastBalance*float64(capacity)), assumed: min(most, assumedBalance*float64(capacity))}
	size.room, size.basis = most, size.assumed
	if c.hasBalance {
		size.room = min(most, float64(c.balance[d]))
		size.basis = max(size.room, size.least)
	}
	return size
}

func (s *scale) share(amount htlc.Msat) float64 {
	if s.basis == 0 {
		return 0
	}
	return min(1, float64(amount)/s.basis)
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

// common is the budget that needs no reputation. A node with less history than a
// revenue window cannot yet tell its customers, so their budget is open to all.
func (s *solo) common(now htlc.Timestamp) balanceDays {
	if s.terms.common > 0 && (s.firstSeenAt == 0 || now.Since(s.firstSeenAt) < s.RevenueWindow) {
		return s.terms.common + s.terms.customers
	}
	return s.terms.common
}

// spending is what has been held on a side, or is reserved, by all peers and by one.
type spending struct{ all, peer balanceDays }

func (s *solo) spent(c *claim, worth htlc.Score) spending {
	side := c.side()
	spent := spending{all: s.owed(&side.debt, c, worth) + side.loans.used(c.now)}
	if spent.all <= s.terms.common {
		return spent // No peer's own budget has been touched.
	}
	var past debt
	for _, parallel := range c.user.peer.channels {
		past.add(side.debts[parallel.ID])
	}
	spent.peer = s.owed(&past, c, worth) + c.holding.loans.used(c.now)
	return spent
}

// beyond splits the spending at a shared budget: what is left of that, and what
// the peer has used of its own. Its holds count only as far as the side has overrun
// the shared budget, so a thin jam through a peer does not shut that peer out.
func (s spending) beyond(shared balanceDays) (left, own balanceDays) {
	return max(0, shared-s.all), min(s.peer, max(0, s.all-shared))
}

// gradeForLoan is the least grade whose budgets cover a claim.
func (s *solo) gradeForLoan(c *claim, spent spending) grade {
	above := func(shared balanceDays) grade {
		left, own := spent.beyond(shared)
		return grade(max(0, c.cost-left+own) / s.terms.earned)
	}
	needed := min(
		above(s.common(c.now)),
		max(customerGrade, above(s.terms.common+s.terms.customers)),
		grade((c.holding.loans.share+c.share)/smallShare),
	)
	if needed > 1 {
		return noGrade
	}
	return needed
}

func (s *solo) gradeForLastPart(c *claim) grade {
	if c.scale.basis > 0 && float64(c.heldWith()) > c.scale.room*(1-s.terms.lastPart) {
		return customerGrade
	}
	return 0
}
