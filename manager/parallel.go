package manager

import (
	"slices"

	"github.com/lrcd/lrcd/htlc"
)

// ExpectMove says that the node has yet to pick among the channels to an HTLC's
// outgoing peer. Until MoveHTLC names its choice, a general HTLC counts against
// the slots of each of them.
func (m *Manager) ExpectMove(key htlc.Key) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	f := m.flights[key]
	if f == nil {
		return ErrNotInFlight
	}
	if f.bucket == htlc.BucketGeneral && !f.unplaced && f.outEndedAt == 0 {
		f.unplaced = true
		f.out.unplaced++
	}
	return nil
}

// MoveHTLC records the channel that an HTLC left by, which need not be the one
// that it asked for: lnd picks freely among the channels to one peer.
func (m *Manager) MoveHTLC(key htlc.Key, out htlc.ChannelID) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	f := m.flights[key]
	if f == nil {
		return ErrNotInFlight
	}
	if out == f.Out || f.outEndedAt != 0 {
		f.place()
		return nil
	}
	m.release(f)
	asked := f.out
	f.Out, f.out = out, m.channel(out)
	m.take(f)
	m.dropIfGone(asked)
	return nil
}

func (f *flight) place() {
	if f.unplaced {
		f.unplaced = false
		f.out.unplaced--
	}
}

// unplacedElsewhere counts the HTLCs that asked for a parallel channel and may yet leave by this one.
func (c *channel) unplacedElsewhere() (count int) {
	for _, parallel := range c.peer.channels {
		count += parallel.unplaced
	}
	return count - c.unplaced
}

// mayLeaveBy reports whether lnd could pick one of the outgoing peer's channels.
// If none has room, our balances may be behind, so the one asked for stands.
func (f *flight) mayLeaveBy(c *channel) bool {
	fits := func(c *channel) bool {
		room := c.Outgoing.Liquidity
		if c.hasBalance {
			room = min(room, c.balance[outward])
		}
		return c.open && c.outgoing.Used.Liquidity+c.own[outward].Liquidity+f.AmountOut <= room
	}
	return fits(c) || c == f.out && !slices.ContainsFunc(c.peer.channels, fits)
}

// overflow says which general limit one of a peer's parallel channels has passed,
// or would pass if it got every HTLC that is not yet placed. An attacker could
// otherwise keep naming an empty one, and let lnd move each HTLC onto its victim.
//
// Unplaced liquidity is left out: one large payment that only the larger channel
// can carry would then shut out all others.
func (p *peer) overflow() htlc.Reason {
	if len(p.channels) == 1 {
		return htlc.ReasonNone
	}
	unplaced := 0
	for _, c := range p.channels {
		unplaced += c.unplaced
	}
	for _, c := range p.channels {
		worst := c.buckets[htlc.BucketGeneral]
		worst.Used.Slots += unplaced - c.unplaced
		if excess := worst.Excess(); c.open && excess != htlc.ReasonNone {
			return excess
		}
	}
	return htlc.ReasonNone
}
