package intercept

import (
	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"

	"github.com/lrcd/lrcd/htlc"
)

// Balances are read from each channel list, and follow events in between.

// htlcWeight is what an HTLC adds to the commitment. The opener's listed balance lacks
// the fee for it, which comes back when it ends.
const htlcWeight = 172

// side is what one end of a channel can offer from.
type side struct {
	// balance is what it has if every HTLC in flight fails.
	balance, reserve htlc.Msat
	// own are the HTLCs that it offers and that are no forwards: the node's own
	// payments on our side, and its receipts on the peer's.
	own     map[htlc.Index]ownHTLC
	ownLoad htlc.Load
}

type ownHTLC struct {
	amount htlc.Msat
	listed epoch
}

func (s *side) available() htlc.Msat { return s.balance - min(s.balance, s.reserve) }

func (s *side) pay(to *side, amount htlc.Msat) {
	amount = min(amount, s.balance)
	s.balance -= amount
	to.balance += amount
}

// addOwn reports whether the HTLC is new.
func (s *side) addOwn(index htlc.Index, own ownHTLC) bool {
	if s.own == nil {
		s.own = map[htlc.Index]ownHTLC{}
	}
	_, known := s.removeOwn(index)
	s.own[index] = own
	s.ownLoad.Slots++
	s.ownLoad.Liquidity += own.amount
	return !known
}

func (s *side) removeOwn(index htlc.Index) (amount htlc.Msat, found bool) {
	own, found := s.own[index]
	if found {
		delete(s.own, index)
		s.ownLoad.Slots--
		s.ownLoad.Liquidity -= own.amount
	}
	return own.amount, found
}

func (t *tracker) publishBalance(c *channel) {
	t.engine.Manager().SetBalance(c.ID, c.local.available(), c.remote.available())
	t.engine.Manager().SetOwnHTLCs(c.ID, c.local.ownLoad, c.remote.ownLoad)
}

// readBalance takes a channel's dust thresholds and balances from the list, which leaves
// out what is pending.
func (t *tracker) readBalance(rpc *lnrpc.Channel) {
	c := t.channels.byID[htlc.ChannelID(rpc.GetChanId())]
	c.local.balance, c.local.reserve = satoshis(rpc.GetLocalBalance()), satoshis(int64(rpc.GetLocalConstraints().GetChanReserveSat()))
	c.remote.balance, c.remote.reserve = satoshis(rpc.GetRemoteBalance()), satoshis(int64(rpc.GetRemoteConstraints().GetChanReserveSat()))
	t.engine.SetDust(c.ID, dustOf(rpc))
	opener := &c.local
	if c.PeerInitiated {
		opener = &c.remote
	}
	for _, pending := range rpc.GetPendingHtlcs() {
		if pending.GetAmount() >= int64(rpc.GetLocalConstraints().GetDustLimitSat()) {
			opener.balance += htlcWeight * htlc.Msat(max(0, rpc.GetFeePerKw()))
		}
		from, to := &c.local, &c.remote
		if pending.GetIncoming() {
			from, to = to, from
		}
		amount, known := satoshis(pending.GetAmount()), t.recall(t.keyOf(half{c.ID, pending}))
		switch {
		case known.has(settled):
			// The event has come, and the commitment has yet to follow.
			to.balance += amount
			continue
		case pending.GetForwardingChannel() != 0 || known&(counted|ended) != 0:
		case from.addOwn(htlc.Index(pending.GetHtlcIndex()), ownHTLC{amount, t.epoch}):
			// Its last event may have overtaken the list.
			t.listSoon()
		}
		from.balance += amount
	}
	for _, s := range []*side{&c.local, &c.remote} {
		for index, own := range s.own {
			if own.listed < t.epoch {
				s.removeOwn(index)
			}
		}
	}
	t.publishBalance(c)
}

// settleBalances moves the amounts of a forward that has just settled.
func (t *tracker) settleBalances(e *entry) {
	if in := t.channels.byID[e.In]; in != nil {
		in.remote.pay(&in.local, e.AmountIn)
		t.publishBalance(in)
	}
	// If the list has shown the outgoing half to be gone, it had its amount too.
	if out := t.channels.byID[e.Out]; out != nil && e.OutEndedAt == 0 {
		out.local.pay(&out.remote, e.AmountOut)
		t.publishBalance(out)
	}
}

// dropReceipt stops counting an HTLC as a receipt: it has ended, or is a forward after all.
func (t *tracker) dropReceipt(key htlc.Key) {
	if in := t.channels.byID[key.In]; in != nil {
		if _, found := in.remote.removeOwn(key.Index); found {
			t.publishBalance(in)
		}
	}
}

// ownPayment takes an event of a payment that the node makes itself.
func (t *tracker) ownPayment(event *routerrpc.HtlcEvent) {
	c, index := t.channels.byID[htlc.ChannelID(event.GetOutgoingChannelId())], htlc.Index(event.GetOutgoingHtlcId())
	if c == nil {
		return
	}
	switch detail := event.GetEvent().(type) {
	case *routerrpc.HtlcEvent_ForwardEvent:
		c.local.addOwn(index, ownHTLC{htlc.Msat(detail.ForwardEvent.GetInfo().GetOutgoingAmtMsat()), t.epoch})
	case *routerrpc.HtlcEvent_ForwardFailEvent:
		c.local.removeOwn(index)
	case *routerrpc.HtlcEvent_SettleEvent:
		amount, found := c.local.removeOwn(index)
		c.local.pay(&c.remote, amount)
		if !found {
			t.listSoon()
		}
	}
	t.publishBalance(c)
}
