package manager

import (
	"math"

	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/htlc"
)

const (
	// leastSeats is how many peers even a narrow channel keeps a seat for.
	leastSeats = 6
	// lastSpareGrade is the grade that the last spare slot needs.
	lastSpareGrade = 2
	// The prices of the priced slots sum to pricedShare of the balance, and the
	// last is priceSpread times the first.
	pricedShare = 0.5
	priceSpread = 16
	// unsizedBalance prices the slots of a channel of which no size is known.
	unsizedBalance = 1_000_000_000
)

// slotKind names a pool of slots. The pools are kept apart so that reputation,
// which anyone can borrow by sending through a peer, never raises a price.
type slotKind uint8

const (
	// freeSlot is for any HTLC.
	freeSlot slotKind = iota
	// pricedSlot needs a larger amount than the one before, whoever sends it.
	pricedSlot
	// seat is one slot for each peer that has any reputation.
	seat
	// spareSlot needs a higher grade than the one before.
	spareSlot
	noSlot
)

// slotPools divides the slots of a side.
type slotPools struct {
	size, used [noSlot]int
	// locked is the amount in the priced slots.
	locked htlc.Msat
	// firstPrice is a share of the balance, and each further one is growth times more.
	firstPrice, growth float64
}

func (p *slotPools) divide(slots int, percent buckets.Percent) {
	open := 100 - int(percent)
	free := (slots*open*open + 100*100 - 1) / (100 * 100)
	rest := slots - free
	seats := max(rest/4, min(leastSeats, (rest+1)/2))
	spare := (rest - seats) / 3
	priced := rest - seats - spare
	p.size = [...]int{freeSlot: free, pricedSlot: priced, seat: seats, spareSlot: spare}

	steps := float64(max(1, priced))
	p.growth = math.Pow(priceSpread, 1/max(1, steps-1))
	p.firstPrice = pricedShare * (p.growth - 1) / (math.Pow(p.growth, steps) - 1)
}

func (p *slotPools) take(kind slotKind, amount htlc.Msat) {
	p.used[kind]++
	if kind == pricedSlot {
		p.locked += amount
	}
}

func (p *slotPools) release(kind slotKind, amount htlc.Msat) {
	p.used[kind]--
	if kind == pricedSlot {
		p.locked -= amount
	}
}

// slotPrice is the least amount that gets a slot without reputation: zero while
// one is free. It reports false if no amount would.
func (c *claim) slotPrice() (price float64, forSale bool) {
	p := &c.side().slots
	// HTLCs that we had no say in spill from the free slots into the priced ones.
	spilled := p.used[freeSlot] + c.guarded.own[c.direction].Slots - p.size[freeSlot]
	if c.direction == outward {
		spilled += c.guarded.unplacedElsewhere()
	}
	if spilled < 0 {
		return 0, true
	}
	balance := c.scale.basis
	if balance == 0 {
		balance = unsizedBalance
	}
	first := p.firstPrice * balance
	byCount := first * math.Pow(p.growth, float64(p.used[pricedSlot]+spilled))
	// Slots that were bought cheaply, on a low balance, must not lift the price
	// beyond what they lock once the balance has grown.
	byAmount := (first + (p.growth-1)*float64(p.locked)) * math.Pow(p.growth, float64(spilled))
	return max(1, min(byCount, byAmount)), p.used[pricedSlot]+spilled < p.size[pricedSlot]
}

// slot picks the kind of slot that needs the lowest grade.
func (c *claim) slot() (slotKind, grade) {
	p := &c.side().slots
	price, forSale := c.slotPrice()
	switch {
	case price == 0:
		return freeSlot, 0
	case forSale && float64(c.amount) >= price:
		return pricedSlot, 0
	case p.used[seat] < p.size[seat] && !c.holding.seated:
		return seat, anyGrade
	case p.used[spareSlot] < p.size[spareSlot]:
		taken := grade(p.used[spareSlot]+1) / grade(p.size[spareSlot])
		return spareSlot, lastSpareGrade * taken * taken
	}
	return noSlot, noGrade
}
