package daemon

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lightningnetwork/lnd/clock"
	"github.com/lightningnetwork/lnd/lnrpc"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/intercept"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/engine"
	"github.com/lrcd/lrcd/internal/firewall/acceptor"
	"github.com/lrcd/lrcd/internal/ledger"
	"github.com/lrcd/lrcd/internal/schedule"
	"github.com/lrcd/lrcd/manager"
	"github.com/lrcd/lrcd/storage"
)

const databaseRetry = 500 * time.Millisecond

// attachment is the parts that protect one node. It ends when another lrcd takes the
// node's lock, or another node takes lnd's address.
type attachment struct {
	engine   *engine.Engine
	node     *intercept.Node
	acceptor *acceptor.Acceptor
	history  gatedHistory
	// bootstrapped is set once the scores are whole.
	bootstrapped atomic.Bool
}

// gatedHistory holds backfill until the stored scores are loaded: a row that it
// stored sooner would be scored twice.
type gatedHistory struct {
	*ledger.Ledger
	loaded chan struct{}
}

func (h gatedHistory) FillFrom(ctx context.Context) (htlc.Timestamp, error) {
	select {
	case <-h.loaded:
		return h.Ledger.FillFrom(ctx)
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}

func (d *daemon) protect(ctx context.Context) error {
	for first := true; ctx.Err() == nil; first = false {
		found, err := d.identify(ctx, first)
		if err != nil {
			return err
		}
		d.update(func(s *state) { s.identity, s.problem = found, "" })
		d.log.Info("reached lnd", "node", found.node, "network", found.network, "version", found.version)
		if err := d.serveNode(ctx, found.node, first); err != nil {
			return err
		}
	}
	return nil
}

func (d *daemon) serveNode(ctx context.Context, node htlc.NodeID, first bool) error {
	history := ledger.New(ledger.Config{
		DB: d.started.Storage.DB, DataDir: d.started.Storage.DataDir, Retention: d.started.Storage.Retention,
		MaxSize: d.started.Storage.MaxSize, Node: node, Params: d.started.Scheme, Log: d.log,
	})
	defer history.Close()
	d.ledger.Store(history)

	// With the database merely down we attach all the same: the operator's rules
	// need no scores, and under requireinterceptor lnd forwards nothing without us.
	err := history.Acquire(ctx)
	if first && errors.Is(err, storage.ErrNewerSchema) {
		return err
	}
	takesOver := errors.Is(err, storage.ErrLocked)
	if takesOver {
		err = d.standBy(ctx, history)
	}
	if ctx.Err() != nil {
		return nil
	}
	current, startErr := d.newAttachment(node, history, takesOver || !first)
	if startErr != nil {
		return startErr
	}
	defer d.attachment.Store(nil)
	d.runAttachment(ctx, current, err == nil)
	return nil
}

func (d *daemon) standBy(ctx context.Context, history *ledger.Ledger) error {
	d.log.Info("another lrcd serves this node from this database: waiting as a standby")
	d.update(func(s *state) { s.standby = true })
	defer d.update(func(s *state) { s.standby = false })
	for schedule.Sleep(ctx, databaseRetry) {
		if history.Acquire(ctx) == nil {
			d.log.Info("the other lrcd is gone: taking over")
			return nil
		}
	}
	return ctx.Err()
}

func (d *daemon) newAttachment(node htlc.NodeID, history *ledger.Ledger, takesOver bool) (*attachment, error) {
	scores, err := manager.New(d.started.Scheme)
	if err != nil {
		return nil, err
	}
	// Under the lock, so that a reload lands either before the attachment or on it.
	d.mu.Lock()
	defer d.mu.Unlock()
	mode := d.state.settings.config.Daemon.Mode
	a := &attachment{engine: engine.New(scores, mode), history: gatedHistory{history, make(chan struct{})}}
	a.engine.SetLogger(d.log)
	a.engine.SetWarming(true)
	a.engine.Reload(mode, d.state.settings.rules)
	a.acceptor = acceptor.New(a.engine, d.log)
	a.node = intercept.New(intercept.Config{
		Conn: d.conn, Node: node, Engine: a.engine, History: a.history,
		Observer: d.observer, Clock: clock.NewDefaultClock(), Log: d.log,
		InFlight: history, FailFirst: d.started.Daemon.RefuseWith == config.RefuseByFailure,
		InterceptUnsafe: d.started.Daemon.InterceptUnsafeLND, TakesOver: takesOver,
	})
	d.attachment.Store(a)
	return a, nil
}

func (d *daemon) runAttachment(ctx context.Context, a *attachment, acquired bool) {
	ctx, end := context.WithCancel(ctx)
	defer end()
	// The ledger stops last, to write what the node records as it leaves.
	writing, stopWriting := context.WithCancel(context.WithoutCancel(ctx))
	var parts sync.WaitGroup
	defer parts.Wait()
	defer stopWriting()

	parts.Go(func() {
		defer end()
		err := d.loadScores(ctx, a, acquired)
		if err == nil {
			err = a.history.Run(writing)
		}
		if err != nil && !errors.Is(err, context.Canceled) {
			d.log.Warn("letting go of the node", "cause", err)
		}
	})
	parts.Go(func() {
		if a.node.Await(ctx, func(s intercept.Status) bool { return s.Backfilled }) {
			a.engine.SetWarming(false)
			a.bootstrapped.Store(true)
			d.log.Info("bootstrapped", "channels", len(a.engine.Manager().ChannelIDs()))
		}
	})
	parts.Go(func() { d.reportUnmatched(ctx, a) })
	parts.Go(func() { a.acceptor.Run(ctx, lnrpc.NewLightningClient(d.conn)) })
	if err := a.node.Run(ctx); err != nil {
		d.log.Warn("starting over", "cause", err)
	}
	end()
}

// loadScores waits for the database, and fails only if another lrcd has the node.
func (d *daemon) loadScores(ctx context.Context, a *attachment, acquired bool) error {
	defer d.setProblem("")
	for {
		err := a.tryLoad(ctx, &acquired)
		if err == nil || errors.Is(err, storage.ErrLocked) {
			return err
		}
		if ctx.Err() == nil {
			d.setProblem("the scheme is only counted until the database can be read: " + err.Error())
		}
		if !schedule.Sleep(ctx, databaseRetry) {
			return ctx.Err()
		}
	}
}

func (a *attachment) tryLoad(ctx context.Context, acquired *bool) error {
	if !*acquired {
		if err := a.history.Acquire(ctx); err != nil {
			return err
		}
	}
	// A failed load may have cost the lock.
	*acquired = false
	scores, secret, err := a.history.Load(ctx)
	if err != nil {
		return err
	}
	a.engine.Manager().SetSecret(secret)
	a.engine.Manager().Merge(scores)
	a.history.Follow(a.engine.Manager(), a.node)
	close(a.history.loaded)
	return nil
}
