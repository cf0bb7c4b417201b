package status

import (
	"cmp"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/manager"
)

// This file is the one definition of "jammed". The page, the API, the dashboards,
// the alert and the notifications all show its result. docs/runbook.md has it in words.

// JamAlertAfter is how long a channel is jammed before anyone is told. The alert
// LrcdJamUnderWay waits as long.
const JamAlertAfter = 2 * time.Minute

const (
	// fullShare of the slots in use leaves too few for a payment in several parts.
	fullShare = 0.9
	// A small payment still fits until liquidity is used up to usedUpShare. Honest
	// large payments often take most of it, but seldom all.
	usedUpShare = 0.998
	// spentShare is lower, as a budget refills by about half a percent a day.
	spentShare = 0.99
	// On a depleted side any payment may take all there is, so HTLCs that hold less
	// than leastHeld of the capacity are no jam of its liquidity. A general bucket
	// shrinks with the balance, and so needs more: leastGeneral.
	leastHeld, leastGeneral = 0.05, 0.15
	// A general bucket is not jammed if customers hold customerShare as much beside it.
	customerShare = 0.1

	// One payment of up to swapShare of the capacity may be a swap that waits for
	// the chain, and is given swapTime, unless it takes all the room with a far expiry.
	swapShare = 0.55
	swapTime  = 2 * time.Hour
	// Up to mostParts HTLCs on the same two channels within partsWithin count as one payment.
	mostParts   = 16
	partsWithin = 10 * time.Second

	// Few honest HTLCs are held for longer than longHold, or expire after farExpiry.
	// Where such ones hold most, fullShare is enough for liquidity and budgets too,
	// and leastLengthy of the capacity.
	leastLengthy             = 0.01
	longHold                 = 24 * time.Hour
	farExpiry    htlc.Blocks = 1440

	// longestSurveyGap is how far apart two surveys may be for a side that had no
	// room in both to count as having had none in between.
	longestSurveyGap = 5 * time.Minute
)

// Fullness is the share of the general bucket in use, by slots or by liquidity,
// whichever is greater.
func (c *Channel) Fullness() float64 {
	return max(c.Buckets[htlc.BucketGeneral].Shares())
}

// Full reports whether the general bucket has little room.
func (c *Channel) Full() bool { return c.Fullness() >= fullShare }

// sideUse sums up the HTLCs on one side of a channel.
type sideUse struct {
	general   htlc.Load
	protected htlc.Msat
	// lengthy is the amount that is past longHold or farExpiry.
	lengthy htlc.Msat
	// overdue is those held for too long. Unless several, they are one payment, which
	// came at since and has via as its other channel.
	overdue htlc.Load
	several bool
	via     htlc.ChannelID
	since   htlc.Timestamp
	// noRoomSince is zero while the side has room.
	noRoomSince htlc.Timestamp
}

func (s *Survey) countUse(f *htlc.Held) {
	overdue := Overdue(f, s.At, s.ResolutionPeriod)
	if in := s.byID[f.In]; in != nil {
		in.useIn.add(f, f.AmountIn, f.Out, s.At, overdue)
	}
	if out := s.byID[f.Out]; out != nil && f.OutEndedAt == 0 {
		out.useOut.add(f, f.AmountOut, f.In, s.At, overdue)
	}
}

func (u *sideUse) add(f *htlc.Held, amount htlc.Msat, via htlc.ChannelID, now htlc.Timestamp, overdue bool) {
	switch f.Verdict.Bucket {
	case htlc.BucketGeneral:
		u.general.Slots++
		u.general.Liquidity += amount
	case htlc.BucketProtected:
		u.protected += amount
	default:
	}
	if !overdue {
		return
	}
	since := cmp.Or(f.AddedAt, f.FoundAt)
	if f.ExpiryOut > farExpiry || now.Since(since) > longHold {
		u.lengthy += amount
	}
	if u.overdue.Slots == 0 {
		u.via, u.since = via, since
	}
	u.several = u.several || via != u.via || max(since.Since(u.since), u.since.Since(since)) > partsWithin
	u.overdue.Slots++
	u.overdue.Liquidity += amount
}

// findJams marks the channels on which HTLCs in flight keep even a small honest
// payment out, and not just for a moment. previous may be nil.
func (s *Survey) findJams(previous *Survey) {
	follows := previous != nil && s.At.Since(previous.At) <= longestSurveyGap
	for i := range s.Channels {
		c := &s.Channels[i]
		if c.In.Held.Slots+c.Out.Held.Slots == 0 {
			continue
		}
		if follows {
			if before := previous.Channel(c.ID); before != nil {
				c.useIn.noRoomSince, c.useOut.noRoomSince = before.useIn.noRoomSince, before.useOut.noRoomSince
			}
		}
		in := s.jammed(&side{c, &c.In, &c.useIn, c.Incoming})
		c.Jammed = s.jammed(&side{c, &c.Out, &c.useOut, c.Outgoing}) || in
	}
}

// side is one direction of a channel.
type side struct {
	channel *Channel
	*manager.SideState
	*sideUse
	limit htlc.Load
}

func (s *Survey) jammed(d *side) bool {
	noRoom := d.outOfSlots() || d.outOfLiquidity()
	if d.mayBeSwap(s.At) {
		// Only the parts of a large payment have a reason to take the slots.
		noRoom = d.outOfSlots() && !reaches(d.overdue.Liquidity, d.channel.Capacity, leastGeneral)
	}
	if !noRoom {
		d.noRoomSince = 0
		return false
	}
	d.noRoomSince = cmp.Or(d.noRoomSince, s.At)
	// A fast jam has no overdue HTLC: it replaces each one in time.
	return d.overdue.Slots > 0 || s.At.Since(d.noRoomSince) > s.ResolutionPeriod
}

func reaches[T int | htlc.Msat | manager.SatHours](used, limit T, share float64) bool {
	return used > 0 && float64(used) >= share*float64(limit)
}

func (d *side) outOfSlots() bool {
	// The channel shows the general bucket of only one side: the one that holds as much.
	bucket := &d.channel.Buckets[htlc.BucketGeneral]
	return d.Held.Slots > 1 && (reaches(d.Held.Slots+d.Own.Slots, d.limit.Slots, fullShare) ||
		reaches(min(d.general.Slots, bucket.Used.Slots), bucket.Limit.Slots, fullShare))
}

// takes reports whether HTLCs hold a share of all that can be in flight.
func (d *side) takes(share float64) bool {
	room := d.limit.Liquidity
	if d.BalanceKnown {
		room = min(room, d.Balance)
	}
	return reaches(d.Held.Liquidity+d.Own.Liquidity, room, share)
}

func (d *side) outOfLiquidity() bool {
	usedUp, spent, least := usedUpShare, spentShare, leastHeld
	lengthy := reaches(d.lengthy, d.Held.Liquidity, 0.5)
	if lengthy {
		usedUp, spent, least = fullShare, fullShare, leastLengthy
	}
	capacity := d.channel.Capacity
	if reaches(d.Held.Liquidity, capacity, least) && d.takes(usedUp) {
		return true
	}
	// A customer's large payment may overrun what is open to all, as the scheme intends.
	if !lengthy && (d.general.Liquidity == 0 || reaches(d.protected, d.general.Liquidity, customerShare)) {
		return false
	}
	bucket := &d.channel.Buckets[htlc.BucketGeneral]
	general := min(d.general.Liquidity, bucket.Used.Liquidity)
	return reaches(d.Common.Size-d.Common.Left, d.Common.Size, spent) ||
		reaches(general, capacity, leastGeneral) && reaches(general, bucket.Limit.Liquidity, usedUp)
}

func (d *side) mayBeSwap(now htlc.Timestamp) bool {
	if d.lengthy > 0 && d.takes(usedUpShare) {
		return false
	}
	capacity := cmp.Or(d.channel.Capacity, d.limit.Liquidity)
	return !d.several && d.overdue.Slots <= mostParts && now.Since(d.since) < swapTime &&
		reaches(d.overdue.Liquidity, d.Held.Liquidity, 0.5) && !reaches(d.overdue.Liquidity, capacity, swapShare)
}
