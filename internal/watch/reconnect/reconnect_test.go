package reconnect

import (
	"context"
	"errors"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/watch"
)

var leg = watch.Leg{Peer: htlc.NodeID{2, 1}}

// lnd has one peer. As in the real one, a connection lingers after a disconnect.
type lnd struct {
	lnrpc.LightningClient
	offline, inbound, announced, unreachable, mayNotDial, mayNotDrop bool
	// deafFor is how long after a disconnect no dial gets through to lnd.
	deafFor time.Duration
	onDrop  func()

	droppedAt      time.Time
	drops, redials int
}

func (l *lnd) connected() bool { return !l.offline || time.Since(l.droppedAt) < time.Second }

func (l *lnd) ListPeers(context.Context, *lnrpc.ListPeersRequest, ...grpc.CallOption) (*lnrpc.ListPeersResponse, error) {
	if !l.connected() {
		return nil, nil
	}
	return &lnrpc.ListPeersResponse{Peers: []*lnrpc.Peer{{PubKey: leg.Peer.String(), Address: "current", Inbound: l.inbound}}}, nil
}

func (l *lnd) GetNodeInfo(context.Context, *lnrpc.NodeInfoRequest, ...grpc.CallOption) (*lnrpc.NodeInfo, error) {
	if !l.announced {
		return nil, status.Error(codes.NotFound, "unable to find node")
	}
	return &lnrpc.NodeInfo{Node: &lnrpc.LightningNode{Addresses: []*lnrpc.NodeAddress{{Addr: "announced"}}}}, nil
}

func (l *lnd) DisconnectPeer(context.Context, *lnrpc.DisconnectPeerRequest, ...grpc.CallOption) (*lnrpc.DisconnectPeerResponse, error) {
	if l.mayNotDrop {
		return nil, errors.New("permission denied")
	}
	l.offline, l.droppedAt = true, time.Now()
	l.drops++
	l.onDrop()
	return nil, nil
}

func (l *lnd) ConnectPeer(ctx context.Context, r *lnrpc.ConnectPeerRequest, _ ...grpc.CallOption) (*lnrpc.ConnectPeerResponse, error) {
	switch {
	case l.mayNotDial:
		return nil, errors.New("permission denied")
	case ctx.Err() != nil || time.Since(l.droppedAt) < l.deafFor:
		return nil, status.Error(codes.Unavailable, "no answer")
	case l.connected():
		return nil, errors.New("already connected to peer")
	case r.Perm:
		l.redials++
	}
	l.offline = l.unreachable
	return nil, nil
}

func TestAPeerIsDroppedOnlyIfItCanBeDialledAndIsThenBroughtBack(t *testing.T) {
	type outcome struct {
		drops, redials, told int
		connected            bool
	}
	for name, c := range map[string]struct {
		lnd   lnd
		stops bool
		want  outcome
	}{
		"we dialled it":               {want: outcome{1, 1, 0, true}},
		"it dialled us":               {lnd: lnd{inbound: true, announced: true}, want: outcome{1, 1, 0, true}},
		"it has no address":           {lnd: lnd{inbound: true}, want: outcome{0, 0, 0, true}},
		"it is offline":               {lnd: lnd{offline: true, announced: true}, want: outcome{0, 0, 0, true}},
		"we may not dial":             {lnd: lnd{mayNotDial: true}, want: outcome{0, 0, 0, true}},
		"we may not disconnect":       {lnd: lnd{mayNotDrop: true}, want: outcome{0, 0, 0, true}},
		"it stays away":               {lnd: lnd{unreachable: true}, want: outcome{1, 1, 1, false}},
		"lnd is lost half way":        {lnd: lnd{deafFor: time.Hour}, want: outcome{1, 1, 1, true}},
		"lrcd is stopped in the gap ": {stops: true, want: outcome{1, 1, 0, true}},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, stop := context.WithCancel(t.Context())
			defer stop()
			c.lnd.onDrop = func() {
				if c.stops {
					stop()
				}
			}
			told := 0
			r := New(&c.lnd, slog.New(slog.DiscardHandler), func(watch.Leg) { told++ })
			r.Try(ctx, leg)
			r.Wait()
			require.Equal(t, c.want, outcome{c.lnd.drops, c.lnd.redials, told, !c.lnd.offline}, name)
		})
	}
}

func TestTriesAreLimitedForEachPeerAndOverall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := &lnd{onDrop: func() {}}
		r := New(node, slog.New(slog.DiscardHandler), nil)
		for start := time.Now(); time.Since(start) < 2*time.Hour; time.Sleep(10 * time.Second) {
			r.Try(t.Context(), leg)
			r.Wait()
		}
		require.Equal(t, 4, node.drops)

		r = New(node, slog.New(slog.DiscardHandler), nil)
		for i := range byte(50) {
			r.Try(t.Context(), watch.Leg{Peer: htlc.NodeID{3, i}})
			r.Wait()
		}
		require.Len(t, r.endedAt, overallBurst)
	})
}
