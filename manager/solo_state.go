package manager

import (
	"math"

	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/htlc"
)

// show fills in both sides, and the buckets of the one that is closer to a jam.
func (s *solo) show(c *channel, now htlc.Timestamp, state ChannelState) ChannelState {
	// A probe from the channel to itself stands for its own peer.
	probe := flight{Proposed: htlc.Proposed{AddedAt: now}, in: c, out: c}
	out, in := s.claim(&probe, c, outward), s.claim(&probe, c, inward)
	s.showSide(&out, &state.Out)
	s.showSide(&in, &state.In)

	state.Buckets = s.buckets(&out)
	other := s.buckets(&in)
	if max(other[htlc.BucketGeneral].Shares()) > max(state.Buckets[htlc.BucketGeneral].Shares()) {
		state.Buckets = other
	}
	return state
}

func (s *solo) showSide(c *claim, state *SideState) {
	if !state.BalanceKnown {
		state.Balance = htlc.Msat(c.scale.basis)
	}
	if s.ProtectedPercent == 0 {
		return
	}
	earned := s.terms.earned * balanceDays(min(1, s.reputation(c.user.peer, c.now)/price(c.worth, 1)))
	state.Common = c.budget(s.commonLeft(c), s.terms.common, commonMemory.Hours())
	state.Earned = c.budget(max(0, earned-s.earnedUsed(c)), earned, earnedMemory.Hours())
}

func (c *claim) satHours(days balanceDays) SatHours {
	return SatHours(float64(days) * 24 * c.scale.basis / 1000)
}

func (c *claim) budget(left, size balanceDays, memoryHours float64) Budget {
	return Budget{Left: c.satHours(left), Size: c.satHours(size), DailyRefill: c.satHours(size) * SatHours(24/memoryHours)}
}

// buckets gives as general what needs neither reputation nor a large amount: the
// free slots, and the liquidity that the common budget could lend for a day.
func (s *solo) buckets(c *claim) (shown [htlc.NumBuckets]buckets.Bucket) {
	side := c.side()
	general, protected := &shown[htlc.BucketGeneral], &shown[htlc.BucketProtected]
	general.Used = htlc.Load{Slots: side.slots.used[freeSlot], Liquidity: side.general}
	protected.Used = htlc.Load{Slots: side.loans.count - general.Used.Slots, Liquidity: side.held - side.general}
	general.Limit = htlc.Load{Slots: side.slots.size[freeSlot], Liquidity: htlc.Unlimited}
	protected.Limit = htlc.Load{Slots: c.guarded.limit(c.direction).Slots - general.Limit.Slots, Liquidity: htlc.Unlimited}
	if c.scale.basis == 0 {
		return shown
	}
	open := c.scale.room
	if s.ProtectedPercent > 0 {
		lendable := shareFor(float64(s.commonLeft(c)), c.scale.share(c.heldWith())) * c.scale.basis
		open = min(open*(1-s.terms.lastPart), float64(side.general)+lendable)
	}
	general.Limit.Liquidity = max(side.general, htlc.Msat(open))
	protected.Limit.Liquidity = htlc.Msat(max(0, c.scale.room-float64(general.Limit.Liquidity)))
	return shown
}

// shareFor inverts weight: the share that has a weight, on top of what is held.
func shareFor(weight, held float64) float64 {
	const curve = 1 - flatWeight
	slope := flatWeight + 2*curve*held
	return (math.Sqrt(slope*slope+4*curve*weight) - slope) / (2 * curve)
}

func (s *solo) showRoom(f *flight, d direction, room *Room) {
	c := s.claim(f, f.guarded(d), d)
	s.showSide(&c, &room.SideState)
	room.General = s.buckets(&c)[htlc.BucketGeneral]
	if s.ProtectedPercent > 0 {
		room.Measure, room.Reserves = htlc.Msat(c.scale.basis), c.satHours(c.cost)
	}
	room.BeyondReputation = s.appraise(f, c.guarded, d).hopeless
	if price, forSale := c.slotPrice(); forSale {
		room.SlotPrice = htlc.Msat(math.Ceil(price))
	}
}
