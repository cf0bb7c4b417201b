package manager

import (
	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/htlc"
)

// Room is what a proposed HTLC would find on a side that the scheme guards.
type Room struct {
	Channel htlc.ChannelID
	// Incoming is true for the HTLC's incoming channel.
	Incoming bool
	// SideState has as Earned the budget of the peer at the HTLC's other end.
	SideState
	General buckets.Bucket
	// PairShare is the most of General that the HTLC's two channels may use; zero
	// under a scheme that sets no such limit.
	PairShare htlc.Load
	// Measure is the amount that the budgets take for the whole balance, which is
	// more than a depleted side has.
	Measure htlc.Msat
	// Reserves is what the HTLC would take from the budgets until it ends.
	Reserves SatHours
	// SlotPrice is the least amount that gets a slot without reputation; zero if
	// one is free, or no amount would.
	SlotPrice htlc.Msat
	// BeyondReputation is true when the HTLC asks for more than any reputation is given.
	BeyondReputation bool
}

// Rooms describes the sides on which an HTLC would be judged, the incoming one
// first, and changes nothing. It is empty if a channel is not known.
func (m *Manager) Rooms(p htlc.Proposed) (rooms []Room) {
	m.mu.Lock()
	defer m.mu.Unlock()
	f := &flight{Proposed: p, in: m.channels[p.In], out: m.channels[p.Out]}
	if f.in == nil || f.out == nil {
		return nil
	}
	describe := func(d direction) {
		c := f.guarded(d)
		room := Room{Channel: c.ID, Incoming: d == inward, SideState: c.sideState(d), General: c.buckets[htlc.BucketGeneral]}
		if k, ok := m.scheme.(keeper); ok {
			k.showRoom(f, d, &room)
		}
		if m.params.Scheme == Accountability {
			room.PairShare = buckets.PairShare(room.General.Limit)
		}
		rooms = append(rooms, room)
	}
	if m.params.Scheme.GuardsIncoming() {
		describe(inward)
	}
	if m.params.Scheme.GuardsOutgoing() {
		describe(outward)
	}
	return rooms
}
