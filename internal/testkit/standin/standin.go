// Package standin plays lnd towards an interceptor, over TLS gRPC on loopback.
// It forwards synthetic HTLCs as fast as they are answered, which real lnd cannot.
package standin

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"
	"google.golang.org/grpc"
	"google.golang.org/grpc/keepalive"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/lndconn"
)

// Every channel and HTLC is alike. Amounts are small, so that a scheme has no
// cause to refuse any.
const (
	height     = 900_000
	expiryIn   = height + 200
	expiryOut  = height + 120
	autoFailAt = expiryIn - 19

	capacitySat = 10_000_000
	slots       = 483

	baseFee   htlc.Msat = 1000
	amountOut htlc.Msat = 1_000_000
	amountIn            = amountOut + baseFee
)

// Network is what the node says that it runs on.
const Network = "regtest"

// Node is a running stand-in.
type Node struct {
	// Target is how a client reaches it.
	Target lndconn.Target
	server *grpc.Server

	mu          sync.Mutex
	circuits    circuits
	interceptor *interceptor

	// eventsMu is held while an event is sent, so that a stream ends only between sends.
	eventsMu    sync.Mutex
	subscribers map[routerrpc.Router_SubscribeHtlcEventsServer]struct{}
}

// Start serves a node with at least two channels, and writes its certificate and a
// macaroon into folder.
func Start(folder string, channels int) (*Node, error) {
	n := &Node{circuits: newCircuits(channels), subscribers: map[routerrpc.Router_SubscribeHtlcEventsServer]struct{}{}}
	transport, err := writeCredentials(folder, &n.Target)
	if err != nil {
		return nil, fmt.Errorf("making credentials: %w", err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	n.Target.Address = listener.Addr().String()
	// As lnd, allow a ping every 5 s.
	n.server = grpc.NewServer(grpc.Creds(transport),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: 5 * time.Second}))
	lnrpc.RegisterStateServer(n.server, stateService{})
	lnrpc.RegisterLightningServer(n.server, lightningService{node: n})
	routerrpc.RegisterRouterServer(n.server, routerService{node: n})
	go func() { _ = n.server.Serve(listener) }()
	return n, nil
}

// Close drops every client and stops serving.
func (n *Node) Close() { n.server.Stop() }

// Attached reports whether a client has both the interceptor and the events.
func (n *Node) Attached() bool {
	n.eventsMu.Lock()
	subscribed := len(n.subscribers) > 0
	n.eventsMu.Unlock()
	n.mu.Lock()
	defer n.mu.Unlock()
	return subscribed && n.interceptor != nil
}

// ID is the node's public key.
func ID() htlc.NodeID { return nodeID(0) }

func nodeID(number uint64) htlc.NodeID {
	digest := sha256.Sum256(binary.BigEndian.AppendUint64(nil, number))
	return htlc.NodeID(append([]byte{2}, digest[:]...))
}
