package manager

import (
	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/htlc"
)

// show fills in both sides, and the buckets of the one that is closer to a jam.
func (s *solo) show(c *channel, now htlc.Timestamp, state ChannelState) ChannelState {
	// A probe from the channel to itself stands for its own peer.
	probe := flight{Proposed: htlc.Proposed{AddedAt: now}, in: c, out: c}
	out, in := s.claim(&probe, c, outward), s.claim(&probe, c, inward)
	s.showSide(&out, state.Reputation, &state.Out)
	s.showSide(&in, state.Reputation, &state.In)

	state.Buckets = s.buckets(&out, state.Out.Common)
	other := s.buckets(&in, state.In.Common)
	if max(other[htlc.BucketGeneral].Shares()) > max(state.Buckets[htlc.BucketGeneral].Shares()) {
		state.Buckets = other
	}
	return state
}

func (s *solo) showSide(c *claim, reputed htlc.Score, state *SideState) {
	if !state.BalanceKnown {
		state.Balance = htlc.Msat(c.scale.basis)
	}
	if s.ProtectedPercent == 0 {
		return
	}
	worth := s.worth(c.guarded, c.direction, c.now)
	spent := s.spent(c, worth)
	common := s.common(c.now)
	commonLeft, _ := spent.beyond(common)
	state.Common = c.budget(commonLeft, common)

	g := grade(reputed / price(worth, 1))
	own, shared := s.terms.earned*balanceDays(min(1, g)), common
	if g >= customerGrade {
		shared = s.terms.common + s.terms.customers
	}
	sharedLeft, ownUsed := spent.beyond(shared)
	state.Earned = c.budget(sharedLeft-commonLeft+max(0, own-ownUsed), shared-common+own)
}

func (c *claim) satHours(days balanceDays) SatHours {
	return SatHours(float64(days) * 24 * c.scale.basis / 1000)
}

func (c *claim) budget(left, size balanceDays) Budget {
	return Budget{Left: c.satHours(left), Size: c.satHours(size), DailyRefill: c.satHours(size) * SatHours(day) / SatHours(debtMemory)}
}

// buckets gives as general what needs neither reputation nor a large amount: the
// free slots, and the liquidity that the common budget could lend for a day.
func (s *solo) buckets(c *claim, common Budget) (shown [htlc.NumBuckets]buckets.Bucket) {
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
		lendable := float64(common.Left) * 1000 / leastHold.Hours()
		open = min(open*(1-s.terms.lastPart), float64(side.general)+lendable)
	}
	general.Limit.Liquidity = max(side.general, htlc.Msat(open))
	protected.Limit.Liquidity = htlc.Msat(max(0, c.scale.room-float64(general.Limit.Liquidity)))
	return shown
}

func (s *solo) showRoom(f *flight, d direction, room *Room) {
	c := s.claim(f, f.guarded(d), d)
	s.showSide(&c, s.reputation(c.user.peer, c.now), &room.SideState)
	room.General = s.buckets(&c, room.Common)[htlc.BucketGeneral]
	if s.ProtectedPercent > 0 {
		room.Measure, room.Reserves = htlc.Msat(c.scale.basis), c.satHours(c.cost)
	}
	room.BeyondReputation = s.appraise(f, c.guarded, d, 0).beyondReputation
	room.SlotPrice, _ = c.slotPrice()
}
