// Package reconnect drops and remakes the connection to a peer that an HTLC waits on.
// Both sides then send again what the other has not acknowledged, which often clears it.
//
// lnd does not dial a peer again that it was told to disconnect. So a connection is
// dropped only if there is an address to dial, and lnd has shown that we may dial it.
package reconnect

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"
	"golang.org/x/time/rate"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/schedule"
	"github.com/lrcd/lrcd/internal/watch"
)

const (
	// peerGap is the least time between two tries on one peer. Over all peers there is
	// one try in overallGap, after a burst.
	peerGap      = 30 * time.Minute
	overallGap   = time.Minute
	overallBurst = 3

	maxAddresses = 4
	callTimeout  = time.Minute
	// For hurryFor after a disconnect, lnd is asked at each hurryPause, and a stop of lrcd waits.
	hurryFor   = 10 * time.Second
	hurryPause = 50 * time.Millisecond
	slowPause  = 5 * time.Second
	// patience is how long a peer may stay away before the operator is told.
	patience = 3 * time.Minute
)

// Reconnector reconnects peers, within its rate limits.
type Reconnector struct {
	lnd lnrpc.LightningClient
	log *slog.Logger
	// lost is told of a peer that was disconnected and has not come back.
	lost    func(watch.Leg)
	overall *rate.Limiter
	tries   sync.WaitGroup

	mu sync.Mutex
	// endedAt is when the last try on a peer ended, or zero while it runs.
	endedAt map[htlc.NodeID]time.Time
}

// New returns a reconnector that calls lost from goroutines of its own.
func New(lnd lnrpc.LightningClient, log *slog.Logger, lost func(watch.Leg)) *Reconnector {
	return &Reconnector{
		lnd: lnd, log: log, lost: lost,
		overall: rate.NewLimiter(rate.Every(overallGap), overallBurst), endedAt: map[htlc.NodeID]time.Time{},
	}
}

// Try starts to reconnect the peer of a leg, unless a rate limit forbids it.
func (r *Reconnector) Try(ctx context.Context, leg watch.Leg) {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.endedAt, func(_ htlc.NodeID, at time.Time) bool { return !at.IsZero() && time.Since(at) >= peerGap })
	if _, recent := r.endedAt[leg.Peer]; recent || !r.overall.Allow() {
		return
	}
	r.endedAt[leg.Peer] = time.Time{}
	r.tries.Go(func() {
		if err := r.reconnect(ctx, leg); err == nil {
			r.log.Info("reconnected a peer that an HTLC waits on", "peer", leg.Peer)
		} else if ctx.Err() == nil {
			r.log.Warn("could not reconnect a peer that an HTLC waits on", "peer", leg.Peer, "cause", err)
		}
		r.mu.Lock()
		defer r.mu.Unlock()
		r.endedAt[leg.Peer] = time.Now()
	})
}

// Wait returns once every try has ended, which is soon after its context has.
func (r *Reconnector) Wait() { r.tries.Wait() }

func (r *Reconnector) reconnect(ctx context.Context, leg watch.Leg) error {
	old, err := r.connection(ctx, leg.Peer)
	if err != nil {
		return err
	}
	addresses, err := r.addresses(ctx, leg.Peer, old)
	if err != nil {
		return err
	}
	// This is all that an offline peer needs. For one that is online it does nothing,
	// but shows that the macaroon allows the call and that lnd can read the address.
	for _, address := range addresses {
		if err = r.dial(ctx, leg.Peer, address, false); err == nil || isConnected(err) {
			break
		}
	}
	switch {
	case !isConnected(err):
		return err
	case old == nil:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	}
	return r.replace(ctx, leg, old, addresses)
}

// replace drops the old connection, and sees to it that a new one is made.
func (r *Reconnector) replace(ctx context.Context, leg watch.Leg, old *lnrpc.Peer, addresses []string) error {
	hurry, cancel := context.WithTimeout(context.WithoutCancel(ctx), hurryFor)
	defer cancel()
	_, err := r.lnd.DisconnectPeer(hurry, &lnrpc.DisconnectPeerRequest{PubKey: leg.Peer.String()})
	// If only the answer was lost, the peer may be disconnected all the same.
	if code := status.Code(err); code != codes.OK && code != codes.Unavailable && code != codes.DeadlineExceeded {
		return fmt.Errorf("lnd would not disconnect it: %w", err)
	}
	// handedOver is true once lnd has taken on the dialling, which it keeps up for good.
	handedOver, told := false, false
	for start := time.Now(); ; {
		step, pause := ctx, slowPause
		if hurry.Err() == nil && !handedOver {
			step, pause = hurry, hurryPause
		}
		if !handedOver {
			for _, address := range addresses {
				handedOver = r.dial(step, leg.Peer, address, true) == nil || handedOver
			}
		}
		// The old connection lingers for a moment. One that the peer made has another address.
		current, err := r.connection(step, leg.Peer)
		switch overdue := time.Since(start) >= patience; {
		case current != nil && (handedOver || current.GetAddress() != old.GetAddress()):
			return nil
		case current != nil && overdue:
			return errors.New("lnd kept the old connection")
		case overdue && !told:
			r.lost(leg)
			told = true
		}
		if told && handedOver {
			return errors.Join(errors.New("it has not come back, and lnd goes on dialling it"), err)
		}
		if !schedule.Sleep(step, pause) && step == ctx {
			return ctx.Err()
		}
	}
}

// connection is nil if the peer is not connected.
func (r *Reconnector) connection(ctx context.Context, peer htlc.NodeID) (*lnrpc.Peer, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	listed, err := r.lnd.ListPeers(ctx, &lnrpc.ListPeersRequest{LatestError: true})
	for _, connected := range listed.GetPeers() {
		if connected.GetPubKey() == peer.String() {
			return connected, nil
		}
	}
	return nil, err
}

// addresses starts with the one that is known to work. That of an inbound connection
// is left out: nothing listens there.
func (r *Reconnector) addresses(ctx context.Context, peer htlc.NodeID, current *lnrpc.Peer) ([]string, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	var addresses []string
	if current != nil && !current.GetInbound() {
		addresses = append(addresses, current.GetAddress())
	}
	info, err := r.lnd.GetNodeInfo(ctx, &lnrpc.NodeInfoRequest{PubKey: peer.String()})
	for _, announced := range info.GetNode().GetAddresses() {
		if len(addresses) < maxAddresses && !slices.Contains(addresses, announced.GetAddr()) {
			addresses = append(addresses, announced.GetAddr())
		}
	}
	switch {
	case len(addresses) > 0:
		return addresses, nil
	case err != nil && status.Code(err) != codes.NotFound:
		return nil, err
	}
	return nil, errors.New("it announces no address to dial, so it is left alone")
}

// dial returns once connected or, if permanent, as soon as lnd has taken the request.
func (r *Reconnector) dial(ctx context.Context, peer htlc.NodeID, address string, permanent bool) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	_, err := r.lnd.ConnectPeer(ctx, &lnrpc.ConnectPeerRequest{
		Addr: &lnrpc.LightningAddress{Pubkey: peer.String(), Host: address}, Perm: permanent,
	})
	return err
}

func isConnected(err error) bool {
	return err != nil && strings.Contains(err.Error(), "already connected")
}
