package standin

import (
	"testing"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/lndconn"
)

type client struct {
	*Node
	lightning lnrpc.LightningClient
	events    routerrpc.Router_SubscribeHtlcEventsClient
}

// attach starts a node, and a client that gives every offer the same answer.
func attach(t *testing.T, action routerrpc.ResolveHoldForwardAction) client {
	node, err := Start(t.TempDir(), 3)
	require.NoError(t, err)
	t.Cleanup(node.Close)
	conn, err := lndconn.Dial(node.Target)
	require.NoError(t, err)
	t.Cleanup(func() { conn.Close() })
	router := routerrpc.NewRouterClient(conn)
	events, err := router.SubscribeHtlcEvents(t.Context(), &routerrpc.SubscribeHtlcEventsRequest{})
	require.NoError(t, err)
	offers, err := router.HtlcInterceptor(t.Context())
	require.NoError(t, err)
	go func() {
		for offer, err := offers.Recv(); err == nil; offer, err = offers.Recv() {
			_ = offers.Send(&routerrpc.ForwardHtlcInterceptResponse{IncomingCircuitKey: offer.IncomingCircuitKey, Action: action})
		}
	}()
	require.Eventually(t, node.Attached, time.Minute, time.Millisecond)
	c := client{node, lnrpc.NewLightningClient(conn), events}
	require.NotNil(t, c.nextEvent(t).GetSubscribedEvent())
	return c
}

func (c client) nextEvent(t *testing.T) *routerrpc.HtlcEvent {
	event, err := c.events.Recv()
	require.NoError(t, err)
	return event
}

func (c client) drive(t *testing.T, load Load) Outcome {
	outcome, err := c.Drive(t.Context(), load)
	require.NoError(t, err)
	require.Len(t, outcome.Latencies, load.Count)
	return outcome
}

func TestSettledForwardsHaveEventsAndAPagedHistory(t *testing.T) {
	c := attach(t, routerrpc.ResolveHoldForwardAction_RESUME)
	require.Zero(t, c.drive(t, Load{Count: 5, Outstanding: 1}).Refused)
	require.NotNil(t, c.nextEvent(t).GetForwardEvent())
	require.NotNil(t, c.nextEvent(t).GetSettleEvent())
	require.True(t, c.nextEvent(t).GetFinalHtlcEvent().GetSettled())

	request := &lnrpc.ForwardingHistoryRequest{NumMaxEvents: 3, EndTime: uint64(time.Now().Unix()) + 1}
	for _, want := range []int{3, 2, 0} {
		page, err := c.lightning.ForwardingHistory(t.Context(), request)
		require.NoError(t, err)
		require.Len(t, page.ForwardingEvents, want)
		request.IndexOffset = page.LastOffsetIndex
	}
}

func TestOnlyHeldForwardsAreListedAndOnBothChannels(t *testing.T) {
	c := attach(t, routerrpc.ResolveHoldForwardAction_RESUME)
	c.drive(t, Load{Count: 20, Outstanding: 4})
	c.drive(t, Load{Count: 7, Outstanding: 4, Hold: true})
	list, err := c.lightning.ListChannels(t.Context(), &lnrpc.ListChannelsRequest{})
	require.NoError(t, err)
	var incoming, namedByOutgoing []circuitKey
	for _, channel := range list.Channels {
		for _, pending := range channel.PendingHtlcs {
			if pending.Incoming {
				incoming = append(incoming, circuitKey{channel.ChanId, pending.HtlcIndex})
			} else {
				namedByOutgoing = append(namedByOutgoing, circuitKey{pending.ForwardingChannel, pending.ForwardingHtlcIndex})
			}
		}
	}
	require.Len(t, incoming, 7)
	require.ElementsMatch(t, incoming, namedByOutgoing)
}

func TestRefusalsAreCounted(t *testing.T) {
	c := attach(t, routerrpc.ResolveHoldForwardAction_FAIL)
	require.Equal(t, 2, c.drive(t, Load{Count: 2, Outstanding: 1}).Refused)
	require.NotNil(t, c.nextEvent(t).GetForwardFailEvent())
	require.NotNil(t, c.nextEvent(t).GetFinalHtlcEvent())
}

func TestAWrongAnswerEndsTheLoad(t *testing.T) {
	c := attach(t, routerrpc.ResolveHoldForwardAction_SETTLE)
	_, err := c.Drive(t.Context(), Load{Count: 1, Outstanding: 1})
	require.ErrorContains(t, err, "lnd would refuse")
}
