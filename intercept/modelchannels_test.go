package intercept

import (
	"slices"

	"github.com/lightningnetwork/lnd/lnrpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/lrcd/lrcd/htlc"
)

// This file models what happens to lnd's channels, and how lnd lists them.

func (m *model) announce(change lnrpc.ChannelEventUpdate_UpdateType) {
	if m.channelEvents != nil {
		m.channelEvents.send(&lnrpc.ChannelEventUpdate{Type: change})
	}
}

func (m *model) disconnect(c *modelChannel) {
	c.offline = true
	m.announce(lnrpc.ChannelEventUpdate_INACTIVE_CHANNEL)
}

// replay is what lnd does when the incoming peer reconnects.
func (m *model) replay(in *modelChannel) {
	if in.offline {
		in.offline = false
		m.announce(lnrpc.ChannelEventUpdate_ACTIVE_CHANNEL)
	}
	for _, h := range m.htlcs {
		if h.in == in {
			m.run(h)
			m.report(h)
		}
	}
}

func (m *model) thaw(c *modelChannel) {
	c.frozen = false
	c.commitments++
	for _, h := range m.htlcs {
		h.unsigned = h.unsigned && h.out != c
	}
}

func (m *model) forceClose(c *modelChannel) {
	c.closed = true
	m.announce(lnrpc.ChannelEventUpdate_INACTIVE_CHANNEL)
	for _, h := range m.htlcs {
		if h.in == c && h.phase != phaseGone {
			h.held, h.onChain = true, true
			m.offer(h)
		}
	}
}

func (m *model) open(id htlc.ChannelID) *modelChannel {
	c := newModelChannel(id, byte(id))
	m.channels = append(m.channels, c)
	if m.channelEvents != nil {
		m.channelEvents.send(&lnrpc.ChannelEventUpdate{
			Type: lnrpc.ChannelEventUpdate_OPEN_CHANNEL, Channel: &lnrpc.ChannelEventUpdate_OpenChannel{OpenChannel: m.describe(c)},
		})
	}
	return c
}

func (m *model) stop() {
	m.down = status.Error(codes.Unknown, "wallet locked, unlock it to enable full RPC access")
	for _, h := range m.htlcs {
		// The mailbox is in memory, so a failure with no circuit is forgotten.
		h.held, h.overtaken, h.inMailbox = h.held && h.onChain && m.onChainStays, false, false
		if h.phase == phaseAnswered && !h.circuit {
			h.phase, h.unreported = phaseOffered, nil
		}
	}
	for _, s := range m.streams {
		s.end(status.Error(codes.Unavailable, "error reading from server: EOF"))
	}
}

func (m *model) start() {
	m.down = nil
	for _, c := range m.channels {
		m.replay(c)
	}
}

func (m *model) describe(c *modelChannel) *lnrpc.Channel {
	limit := &lnrpc.ChannelConstraints{MaxAcceptedHtlcs: modelSlots, MaxPendingAmtMsat: 1<<64 - 1, ChanReserveSat: modelReserve}
	rpc := &lnrpc.Channel{
		ChanId: uint64(c.id), ZeroConfConfirmedScid: uint64(c.alias), RemotePubkey: c.peer.String(), Active: !c.offline, NumUpdates: c.commitments,
		ChannelPoint: c.id.Decimal(), Capacity: 1e6, LocalConstraints: limit,
		RemoteConstraints: &lnrpc.ChannelConstraints{MaxAcceptedHtlcs: 30, MaxPendingAmtMsat: 5e8, ChanReserveSat: modelReserve},
		// The peer's name for the channel is our name for another.
		PeerScidAlias: 1, PeerAlias: "unable to lookup peer alias: not found",
		LocalBalance: int64(c.local / 1000), RemoteBalance: int64(c.remote / 1000), PendingHtlcs: slices.Clone(c.own),
	}
	for _, h := range m.htlcs {
		if h.in == c && h.phase != phaseGone {
			pending := &lnrpc.HTLC{Incoming: true, Amount: int64(h.amountIn / 1000), HtlcIndex: uint64(h.key.Index), ExpirationHeight: h.expiry, HashLock: secretBytes}
			pending.LockedIn = m.signal && h.phase != phaseCommitted
			if h.left {
				pending.ForwardingChannel = uint64(h.out.id)
			}
			rpc.PendingHtlcs = append(rpc.PendingHtlcs, pending)
		}
		if h.out == c && h.phase == phaseOut && !h.unsigned {
			rpc.PendingHtlcs = append(rpc.PendingHtlcs, &lnrpc.HTLC{
				Amount: int64(h.amountOut / 1000), ExpirationHeight: h.expiry - 80, HashLock: secretBytes,
				ForwardingChannel: uint64(h.key.In), ForwardingHtlcIndex: uint64(h.key.Index),
			})
		}
	}
	for _, pending := range rpc.PendingHtlcs {
		if pending.GetIncoming() {
			rpc.RemoteBalance -= pending.GetAmount()
		} else {
			rpc.LocalBalance -= pending.GetAmount()
		}
	}
	return rpc
}
