package intercept

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/lightningnetwork/lnd/clock"
	"github.com/lightningnetwork/lnd/lnrpc"
	"google.golang.org/grpc"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/engine"
	"github.com/lrcd/lrcd/manager"
)

// Options adjust Protect. The zero value counts what the scheme would refuse.
type Options struct {
	Mode htlc.Mode
	// Observer, if set, hears of each decision and each end.
	Observer Observer
	// Log is slog's default if nil.
	Log *slog.Logger
}

// Protect puts every forward of the lnd at conn through a new manager, under the
// rules that protect funds, until ctx ends. It fails if lnd does not answer at the
// start, and reconnects by itself from then on.
//
// It stores nothing. The manager first learns from lnd's history, which has no
// holds, so a restart forgets who held HTLCs.
func Protect(ctx context.Context, conn grpc.ClientConnInterface, m *manager.Manager, options Options) error {
	info, err := lnrpc.NewLightningClient(conn).GetInfo(ctx, &lnrpc.GetInfoRequest{})
	if err != nil {
		return fmt.Errorf("asking lnd which node it is: %w", err)
	}
	id, err := htlc.ParseNodeID(info.GetIdentityPubkey())
	if err != nil {
		return err
	}
	decider, log := engine.New(m, options.Mode), cmp.Or(options.Log, slog.Default())
	decider.SetWarming(true)
	node := New(Config{
		Conn: conn, Node: id, Engine: decider, Clock: clock.NewDefaultClock(), Log: log,
		History:  &recentHistory{scored: map[rowID]htlc.Timestamp{}, recorded: map[htlc.Likeness][]htlc.Timestamp{}},
		Observer: cmp.Or[Observer](options.Observer, noObserver{}),
	})
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	go func() {
		if node.Await(ctx, func(s Status) bool { return s.Backfilled }) {
			decider.SetWarming(false)
			log.Info("learnt from lnd's history")
		}
	}()
	return node.Run(ctx)
}

type noObserver struct{}

func (noObserver) Decided(*htlc.Forward, htlc.Decision, time.Duration) {}
func (noObserver) Resolved(*htlc.Forward)                              {}
