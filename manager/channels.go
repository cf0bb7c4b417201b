package manager

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/reputation"
)

// Secret is a node's random value, from which each channel's salt is derived.
// Keep it across restarts, or every pair of channels draws new slots.
type Secret [32]byte

func (s *Secret) salt(id htlc.ChannelID) buckets.Salt {
	return sha256.Sum256(binary.BigEndian.AppendUint64(s[:], uint64(id)))
}

// channel is all that the manager knows of a channel.
type channel struct {
	htlc.Channel
	peer *peer
	// A channel that is neither open nor closed is known only from history.
	open, closed bool
	trusted      bool

	reputation, revenue reputation.Average
	firstSeenAt         htlc.Timestamp
	// barredAt is when it last held a congestion HTLC for too long.
	barredAt htlc.Timestamp

	risk    reputation.Risk
	buckets [htlc.NumBuckets]buckets.Bucket
	// incoming and outgoing count every HTLC, in a bucket or not.
	incoming, outgoing buckets.Bucket
	// balance is what could be offered each way, once hasBalance is set.
	balance    [len(directions)]htlc.Msat
	hasBalance bool
	// own is the node's own payments and receipts in flight.
	own [len(directions)]htlc.Load
	// unplaced counts the HTLCs that asked for it, and may yet leave by a parallel one.
	unplaced int

	salt         buckets.Salt
	generalSlots buckets.Slots
	// congesting counts its outgoing HTLCs that are in a congestion bucket.
	congesting int

	solo soloChannel
}

// peer groups parallel channels. A channel whose peer is unknown has its own.
type peer struct {
	channels []*channel
}

func (c *channel) seenAt(at htlc.Timestamp) {
	if at != 0 && (c.firstSeenAt == 0 || at < c.firstSeenAt) {
		c.firstSeenAt = at
	}
}

// channel finds a channel, or starts its record.
func (m *Manager) channel(id htlc.ChannelID) *channel {
	c := m.channels[id]
	if c == nil {
		c = &channel{salt: m.secret.salt(id)}
		m.channels[id] = c
		m.describe(c, htlc.UnknownChannel(id))
	}
	return c
}

func (m *Manager) describe(c *channel, info htlc.Channel) {
	if c.peer == nil || c.Peer != info.Peer {
		m.leavePeer(c)
		m.joinPeer(c, info.Peer)
	}
	c.Channel = info
	c.Incoming.Slots = min(max(0, c.Incoming.Slots), htlc.MaxSlots)
	c.Outgoing.Slots = min(max(0, c.Outgoing.Slots), htlc.MaxSlots)
	c.incoming.Limit, c.outgoing.Limit = c.Incoming, c.Outgoing
	c.trusted = m.trusted[c.Peer]
	m.scheme.divide(c)
}

func (m *Manager) joinPeer(c *channel, id htlc.NodeID) {
	c.peer = m.peers[id]
	if c.peer == nil {
		c.peer = &peer{}
		if id.Known() {
			m.peers[id] = c.peer
		}
	}
	c.peer.channels = append(c.peer.channels, c)
}

func (m *Manager) leavePeer(c *channel) {
	if c.peer == nil {
		return
	}
	c.peer.channels = slices.DeleteFunc(c.peer.channels, func(other *channel) bool { return other == c })
	if len(c.peer.channels) == 0 {
		delete(m.peers, c.Peer)
	}
}

// SetChannel adds a channel or updates its description. Scores and HTLCs stay.
func (m *Manager) SetChannel(info htlc.Channel) {
	m.mu.Lock()
	defer m.mu.Unlock()
	c := m.channel(info.ID)
	c.open, c.closed = true, false
	m.describe(c, info)
}

// RemoveChannel closes a channel. Its record goes with its last HTLC.
func (m *Manager) RemoveChannel(id htlc.ChannelID) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if c := m.channels[id]; c != nil {
		c.open, c.closed = false, true
		m.dropIfGone(c)
	}
}

func (m *Manager) dropIfGone(c *channel) {
	if c.closed && m.channels[c.ID] == c && c.incoming.Used.Slots == 0 && c.outgoing.Used.Slots == 0 {
		m.leavePeer(c)
		delete(m.channels, c.ID)
		if k, ok := m.scheme.(keeper); ok {
			k.drop(c, m.channels)
		}
	}
}

// SetTrusted replaces the list of peers that count as having sufficient reputation.
func (m *Manager) SetTrusted(peers []htlc.NodeID) {
	trusted := make(map[htlc.NodeID]bool, len(peers))
	for _, id := range peers {
		trusted[id] = id.Known()
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.trusted = trusted
	for _, c := range m.channels {
		c.trusted = trusted[c.Peer]
	}
}

// SetSecret sets the secret behind the salts. Until then it is all zeros, which
// suits a replay and not a live node.
func (m *Manager) SetSecret(secret Secret) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.secret = secret
	for id, c := range m.channels {
		c.salt = secret.salt(id)
	}
}

// ChannelState is a channel's scores and use at one moment.
type ChannelState struct {
	htlc.Channel
	// Reputation is what the channel has earned, and InFlightRisk what it has
	// staked. Threshold is the reputation that others need to use its
	// protected bucket, or under solo to have a whole budget on it.
	Reputation, Threshold, InFlightRisk htlc.Score
	Trusted                             bool
	// Buckets is indexed by htlc.Bucket. A bucket that the scheme lacks is zero.
	// Solo guards both sides of a channel, and shows the one closer to a jam.
	Buckets [htlc.NumBuckets]buckets.Bucket
	// PendingIn and PendingOut count every forward in flight, in a bucket or not.
	PendingIn, PendingOut htlc.Load
	// In is the side on which the peer offers HTLCs, and Out the one on which we do.
	In, Out SideState
}

// SideState is one direction of a channel.
type SideState struct {
	// Balance is what could be offered if every HTLC in flight failed. Unless
	// BalanceKnown, it is an assumption, or zero if there is none.
	Balance      htlc.Msat
	BalanceKnown bool
	// Held is the forwards in flight, and Own the node's own payments or receipts.
	Held, Own htlc.Load
	// Common is the budget that all peers share on this side. Earned is what the
	// reputation of this channel's peer adds to it, on a side like this one. Both
	// are zero under a scheme that has no budgets.
	Common, Earned Budget
}

// Budget is an allowance of liquidity multiplied by time: Left of Size remains,
// and a spent one grows back by DailyRefill.
type Budget struct {
	Left, Size, DailyRefill SatHours
}

// SatHours is liquidity held over time: 1,000 sat held for 2 hours is 2,000.
type SatHours float64

// HoursOf is how long the allowance lets an amount be held; 0 for no amount.
func (s SatHours) HoursOf(amount htlc.Msat) float64 {
	if amount == 0 {
		return 0
	}
	return float64(s) * 1000 / float64(amount)
}

// ChannelState reports on an open channel.
func (m *Manager) ChannelState(id htlc.ChannelID, now htlc.Timestamp) (ChannelState, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	c := m.channels[id]
	if c == nil || !c.open {
		return ChannelState{}, false
	}
	standing := m.scheme.standing(c, now)
	state := ChannelState{
		Channel:    c.Channel,
		Reputation: standing.Reputation, Threshold: standing.Threshold, InFlightRisk: standing.InFlightRisk,
		Trusted: c.trusted, Buckets: c.buckets,
		PendingIn: c.incoming.Used, PendingOut: c.outgoing.Used,
		In: c.sideState(inward), Out: c.sideState(outward),
	}
	if k, ok := m.scheme.(keeper); ok {
		state = k.show(c, now, state)
	}
	return state, true
}

func (c *channel) sideState(d direction) SideState {
	state := SideState{Balance: c.balance[d], BalanceKnown: c.hasBalance, Held: c.outgoing.Used, Own: c.own[d]}
	if d == inward {
		state.Held = c.incoming.Used
	}
	return state
}

// Outgoing gives the use of a channel's outgoing side by all forwards.
func (m *Manager) Outgoing(id htlc.ChannelID) buckets.Bucket {
	m.mu.Lock()
	defer m.mu.Unlock()
	if c := m.channels[id]; c != nil {
		return c.outgoing
	}
	return buckets.Bucket{}
}

// ChannelIDs lists the open channels in order.
func (m *Manager) ChannelIDs() []htlc.ChannelID {
	m.mu.Lock()
	ids := make([]htlc.ChannelID, 0, len(m.channels))
	for id, c := range m.channels {
		if c.open {
			ids = append(ids, id)
		}
	}
	m.mu.Unlock()
	slices.Sort(ids)
	return ids
}
