package standin

import "github.com/lightningnetwork/lnd/lnrpc/routerrpc"

func (s routerService) SubscribeHtlcEvents(_ *routerrpc.SubscribeHtlcEventsRequest, stream routerrpc.Router_SubscribeHtlcEventsServer) error {
	n := s.node
	n.eventsMu.Lock()
	n.subscribers[stream] = struct{}{}
	err := stream.Send(&routerrpc.HtlcEvent{
		Event: &routerrpc.HtlcEvent_SubscribedEvent{SubscribedEvent: &routerrpc.SubscribedEvent{}},
	})
	n.eventsMu.Unlock()
	if err == nil {
		<-stream.Context().Done()
	}
	n.eventsMu.Lock()
	defer n.eventsMu.Unlock()
	delete(n.subscribers, stream)
	return err
}

// follow sends the events that follow an answer, in lnd's order: Forward, Settle and
// Final; or ForwardFail and Final for an HTLC that the client failed.
func (n *Node) follow(c circuit, hold bool) {
	if !c.forwarded {
		failed := c.event()
		failed.Event = &routerrpc.HtlcEvent_ForwardFailEvent{ForwardFailEvent: &routerrpc.ForwardFailEvent{}}
		n.publish(failed, c.finalEvent())
		return
	}
	forwarded := c.event()
	forwarded.Event = &routerrpc.HtlcEvent_ForwardEvent{ForwardEvent: &routerrpc.ForwardEvent{Info: &routerrpc.HtlcInfo{
		IncomingTimelock: expiryIn, OutgoingTimelock: expiryOut,
		IncomingAmtMsat: uint64(amountIn), OutgoingAmtMsat: uint64(amountOut),
	}}}
	n.publish(forwarded)
	if hold {
		return
	}
	n.mu.Lock()
	c = n.circuits.end(c)
	n.mu.Unlock()
	settled := c.event()
	settled.Event = &routerrpc.HtlcEvent_SettleEvent{SettleEvent: &routerrpc.SettleEvent{Preimage: hash[:]}}
	n.publish(settled, c.finalEvent())
}

func (c circuit) event() *routerrpc.HtlcEvent {
	return &routerrpc.HtlcEvent{
		IncomingChannelId: c.in.id(), IncomingHtlcId: c.inIndex, OutgoingChannelId: c.out.id(), OutgoingHtlcId: c.outIndex,
		TimestampNs: uint64(c.at), EventType: routerrpc.HtlcEvent_FORWARD,
	}
}

func (c circuit) finalEvent() *routerrpc.HtlcEvent {
	return &routerrpc.HtlcEvent{
		IncomingChannelId: c.in.id(), IncomingHtlcId: c.inIndex, TimestampNs: uint64(c.at),
		Event: &routerrpc.HtlcEvent_FinalHtlcEvent{FinalHtlcEvent: &routerrpc.FinalHtlcEvent{Settled: c.forwarded, Offchain: true}},
	}
}

func (n *Node) publish(events ...*routerrpc.HtlcEvent) {
	n.eventsMu.Lock()
	defer n.eventsMu.Unlock()
	for subscriber := range n.subscribers {
		for _, event := range events {
			// A failed send ends that stream, whose handler then removes it.
			_ = subscriber.Send(event)
		}
	}
}
