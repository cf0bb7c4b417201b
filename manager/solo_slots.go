package manager

import (
	"cmp"
	"math"

	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/htlc"
)

const (
	// leastPeerSlots is how many peers even a narrow channel keeps a peerSlot for.
	leastPeerSlots = 6
	// lastSpareGrade is the grade that the last spare slot needs.
	lastSpareGrade = 2
	// The last priced slot needs lastSlotShare of the assumed balance, and each
	// earlier one that divided by the number still free.
	lastSlotShare = 0.1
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
	// peerSlot is one slot for each peer that has any reputation.
	peerSlot
	// spareSlot needs a higher grade than the one before.
	spareSlot
	noSlot
)

// slotPools divides the slots of a side.
type slotPools struct {
	size, used [noSlot]int
}

func (p *slotPools) divide(slots int, percent buckets.Percent) {
	open := 100 - int(percent)
	free := max(slots*open*open/(100*100), min(1, open, slots))
	rest := slots - free
	peerSlots := max(rest/4, min(leastPeerSlots, (rest+1)/2))
	spare := (rest - peerSlots) / 3
	priced := rest - peerSlots - spare
	p.size = [...]int{freeSlot: free, pricedSlot: priced, peerSlot: peerSlots, spareSlot: spare}
}

// slotPrice is the least amount that gets a slot without reputation: zero while
// one is free. It reports false if no amount would.
func (c *claim) slotPrice() (price htlc.Msat, forSale bool) {
	p := &c.side().slots
	// HTLCs that we had no say in spill from the free slots into the priced ones.
	spilled := p.used[freeSlot] + c.guarded.own[c.direction].Slots - p.size[freeSlot]
	if c.direction == outward {
		spilled += c.guarded.unplacedElsewhere()
	}
	if spilled < 0 {
		return 0, true
	}
	left := p.size[pricedSlot] - p.used[pricedSlot] - spilled
	if left <= 0 {
		return 0, false
	}
	// The real balance is not used, as an attacker would buy while it is low.
	return htlc.Msat(math.Ceil(lastSlotShare * cmp.Or(c.scale.assumed, unsizedBalance) / float64(left))), true
}

// slot picks the kind of slot that needs the lowest grade.
func (c *claim) slot() (slotKind, grade) {
	p := &c.side().slots
	price, forSale := c.slotPrice()
	switch {
	case forSale && price == 0:
		return freeSlot, 0
	case forSale && c.amount >= price:
		return pricedSlot, 0
	case p.used[peerSlot] < p.size[peerSlot] && !c.holding.hasPeerSlot:
		return peerSlot, anyGrade
	case p.used[spareSlot] < p.size[spareSlot]:
		taken := grade(p.used[spareSlot]+1) / grade(p.size[spareSlot])
		return spareSlot, lastSpareGrade * taken * taken
	}
	return noSlot, noGrade
}

// place picks the slot of an HTLC that is in flight. One that was adopted, or that
// lnd moved, may have no right to any. It then takes the kind that its peer could
// have had, or a restart would free those for the attacker to fill again.
func (s *solo) place(c *claim) slotKind {
	kind, needed := c.slot()
	switch p := &c.side().slots; {
	case needed == 0:
		return kind
	case !c.user.trusted && s.reputation(c.user.peer, c.now) == 0:
		return freeSlot
	case kind != noSlot:
		return kind
	case p.used[peerSlot] < p.size[peerSlot]:
		return peerSlot
	}
	return freeSlot
}
