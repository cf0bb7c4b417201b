package standin

import (
	"errors"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"
)

// hash and onion give messages their real size.
var (
	hash  [32]byte
	onion [1366]byte
)

// signalRecord is the TLV type of the endorsement or accountability signal.
const signalRecord = 106823

// maxOutstanding is the most offers that may await their events at once.
const maxOutstanding = 4096

type routerService struct {
	routerrpc.UnimplementedRouterServer
	node *Node
}

// interceptor is the attached client.
type interceptor struct {
	stream routerrpc.Router_HtlcInterceptorServer
	// answers is closed when the client leaves.
	answers chan answer
}

// answer is an HTLC that the client has resumed or failed.
type answer struct {
	circuit
	latency time.Duration
}

func (s routerService) HtlcInterceptor(stream routerrpc.Router_HtlcInterceptorServer) error {
	n, client := s.node, &interceptor{stream, make(chan answer, maxOutstanding)}
	if !n.swapInterceptor(nil, client) {
		return errors.New("interceptor already exists")
	}
	defer n.swapInterceptor(client, nil)
	defer close(client.answers)
	for {
		response, err := stream.Recv()
		if err != nil {
			return err
		}
		accepted, err := n.accept(response)
		if err != nil {
			return err
		}
		client.answers <- accepted
	}
}

func (n *Node) swapInterceptor(old, next *interceptor) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.interceptor != old {
		return false
	}
	n.interceptor = next
	return true
}

// accept refuses what lnd would, so that a wrong client cannot post a good figure.
func (n *Node) accept(response *routerrpc.ForwardHtlcInterceptResponse) (answer, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	key := response.GetIncomingCircuitKey()
	c, found := n.circuits.pending[circuitKey{key.GetChanId(), key.GetHtlcId()}]
	if !found || c.forwarded {
		return answer{}, errors.New("forward does not exist")
	}
	latency := n.circuits.now().Since(c.at)
	switch response.Action {
	case routerrpc.ResolveHoldForwardAction_RESUME, routerrpc.ResolveHoldForwardAction_RESUME_MODIFIED:
		if response.GetInAmountMsat() != 0 {
			return answer{n.circuits.end(c), latency}, nil // It is underpaid.
		}
		return answer{n.circuits.forward(c), latency}, nil
	case routerrpc.ResolveHoldForwardAction_FAIL:
		return answer{n.circuits.end(c), latency}, nil
	}
	return answer{}, errors.New("an HTLC may only be resumed or failed")
}

func (n *Node) offer(client *interceptor) error {
	n.mu.Lock()
	c := n.circuits.add()
	n.mu.Unlock()
	return client.stream.Send(&routerrpc.ForwardHtlcInterceptRequest{
		IncomingCircuitKey:      &routerrpc.CircuitKey{ChanId: c.in.id(), HtlcId: c.inIndex},
		OutgoingRequestedChanId: c.out.id(),
		IncomingAmountMsat:      uint64(amountIn), OutgoingAmountMsat: uint64(amountOut),
		IncomingExpiry: expiryIn, OutgoingExpiry: expiryOut, AutoFailHeight: autoFailAt,
		PaymentHash: hash[:], OnionBlob: onion[:],
		InWireCustomRecords: map[uint64][]byte{signalRecord: {0}},
	})
}
