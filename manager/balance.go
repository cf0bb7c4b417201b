package manager

import "github.com/lrcd/lrcd/htlc"

// SetBalance says what could be offered on a channel each way, if every HTLC in
// flight failed: outgoing by us, incoming by the peer. It is cheap enough to call
// before every offer. A channel that the manager does not know is ignored.
// Until it is called, each side is assumed to hold half of the capacity.
func (m *Manager) SetBalance(id htlc.ChannelID, outgoing, incoming htlc.Msat) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if c := m.channels[id]; c != nil {
		c.balance[outward], c.balance[inward] = min(outgoing, htlc.MaxMsat), min(incoming, htlc.MaxMsat)
		c.hasBalance = true
	}
}

// Balance returns what SetBalance was last told of a channel.
func (m *Manager) Balance(id htlc.ChannelID) (outgoing, incoming htlc.Msat, known bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if c := m.channels[id]; c != nil {
		return c.balance[outward], c.balance[inward], c.hasBalance
	}
	return 0, 0, false
}

// recordedBalance is a balance as htlc.Forward has it: zero only if unknown.
func (c *channel) recordedBalance(d direction) htlc.Msat {
	if !c.hasBalance {
		return 0
	}
	return max(1, c.balance[d])
}

// SetOwnHTLCs says what the node's own payments (outgoing) and receipts
// (incoming) have in flight on a channel. Forwards cannot use that room. A
// channel that the manager does not know is ignored.
func (m *Manager) SetOwnHTLCs(id htlc.ChannelID, outgoing, incoming htlc.Load) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if c := m.channels[id]; c != nil {
		c.own[outward], c.own[inward] = possibleLoad(outgoing), possibleLoad(incoming)
	}
}

func possibleLoad(load htlc.Load) htlc.Load {
	return htlc.Load{Slots: min(max(0, load.Slots), htlc.MaxSlots), Liquidity: min(load.Liquidity, htlc.MaxMsat)}
}
