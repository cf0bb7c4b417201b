package intercept

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/engine"
	"github.com/lrcd/lrcd/internal/lndconn"
	"github.com/lrcd/lrcd/internal/schedule"
)

const (
	retryDelay = 250 * time.Millisecond
	// infoInterval is how stale the block height may get.
	infoInterval = 2 * time.Second
	// slowCallTimeout allows for a large node on a small machine.
	slowCallTimeout = 2 * time.Minute
)

// keep runs a stream again whenever it ends. The stream calls up once it works.
func (n *Node) keep(ctx context.Context, t task, flag func(*Status) *bool, stream func(ctx context.Context, up func()) error) {
	for wasUp := false; ctx.Err() == nil; {
		session, cancel := context.WithCancel(ctx)
		err := stream(session, func() {
			if wasUp {
				n.tracker.counts.reconnects.Add(1)
			}
			wasUp = true
			n.status.report(t, nil)
			n.status.update(func(s *Status) { *flag(s) = true })
			n.cfg.Log.Info("attached to lnd", "stream", t.String())
		})
		cancel()
		n.status.update(func(s *Status) { *flag(s) = false })
		if ctx.Err() == nil {
			n.status.report(t, err)
			schedule.Sleep(ctx, retryDelay)
		}
	}
}

func (n *Node) keepHTLCEvents(ctx context.Context) {
	n.keep(ctx, taskHTLCEvents, func(s *Status) *bool { return &s.HTLCEvents }, n.followHTLCEvents)
}

func (n *Node) followHTLCEvents(ctx context.Context, up func()) error {
	if _, err := n.readInfo(ctx); err != nil {
		return err
	}
	stream, err := n.router.SubscribeHtlcEvents(ctx, &routerrpc.SubscribeHtlcEventsRequest{})
	if err != nil {
		return err
	}
	// The first message is lnd's acknowledgement.
	event, err := stream.Recv()
	if err != nil {
		return err
	}
	n.status.update(func(s *Status) { s.Synced = false })
	up()
	// Events wait in the stream meanwhile: without channels they could not be judged.
	if err := n.reconcile(ctx, false); err != nil {
		return err
	}
	n.tracker.backfillWanted.signal()
	for ; err == nil; event, err = stream.Recv() {
		n.tracker.event(event)
		n.watchlist.event(event, htlc.At(n.cfg.Clock.Now()))
	}
	return err
}

func (n *Node) keepChannelEvents(ctx context.Context) {
	n.keep(ctx, taskChannelEvents, func(s *Status) *bool { return &s.ChannelEvents }, n.followChannelEvents)
}

func (n *Node) followChannelEvents(ctx context.Context, up func()) error {
	if !n.Await(ctx, func(s Status) bool { return s.HTLCEvents }) {
		return nil
	}
	stream, err := n.lightning.SubscribeChannelEvents(ctx, &lnrpc.ChannelEventSubscription{})
	if err != nil {
		return err
	}
	reader := read(stream.Recv, n.channelEvent)
	if err := reader.settle(ctx); err == nil {
		up()
		n.tracker.reconcileWanted.signal()
	}
	return reader.wait()
}

func (n *Node) channelEvent(update *lnrpc.ChannelEventUpdate) {
	switch update.GetType() {
	case lnrpc.ChannelEventUpdate_OPEN_CHANNEL:
		if update.GetOpenChannel() != nil {
			n.tracker.channelOpened(update.GetOpenChannel())
		}
		n.feesStale.signal()
		n.tracker.reconcileWanted.signal()
	case lnrpc.ChannelEventUpdate_CLOSED_CHANNEL:
		n.tracker.reconcileWanted.signal()
	case lnrpc.ChannelEventUpdate_ACTIVE_CHANNEL, lnrpc.ChannelEventUpdate_INACTIVE_CHANNEL:
		n.tracker.listSoon()
	default:
		// lnd sends an update for every commitment; none changes what we keep.
	}
}

// settleTime is how long a stream must last to count as attached, where lnd
// sends no acknowledgement.
const settleTime = 250 * time.Millisecond

// roundTrip returns once what was sent before has reached lnd. Over Tor that can take
// longer than settleTime. The call needs no permission, and any answer will do.
func (n *Node) roundTrip(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, slowCallTimeout)
	defer cancel()
	_, _ = lnrpc.NewStateClient(n.cfg.Conn).GetState(ctx, &lnrpc.GetStateRequest{})
}

type message interface {
	*lnrpc.ChannelEventUpdate | *offer
}

// reader hands a stream's messages to a function, on a goroutine of its own.
type reader struct {
	// started is closed by the first message or the stream's end, and done by its end.
	started, done chan struct{}
	err           error
}

func read[M message](receive func() (M, error), handle func(M)) *reader {
	r := &reader{started: make(chan struct{}), done: make(chan struct{})}
	go func() {
		m, err := receive()
		if err == nil {
			close(r.started)
		} else {
			defer close(r.started)
		}
		for ; err == nil; m, err = receive() {
			handle(m)
		}
		r.err = err
		close(r.done)
	}()
	return r
}

// settle waits for a message, a short silence, or lnd's refusal of the stream.
func (r *reader) settle(ctx context.Context) error {
	wakeup(r.started).wait(ctx, settleTime)
	select {
	case <-r.done:
		return r.err
	default:
		return ctx.Err()
	}
}

func (r *reader) wait() error {
	<-r.done
	return r.err
}

func (n *Node) keepInfo(ctx context.Context) {
	var previous, older htlc.Height
	for schedule.Sleep(ctx, infoInterval) && n.Await(ctx, func(s Status) bool { return s.HTLCEvents }) {
		// If lnd is gone, the streams will say so.
		_, _ = n.readInfo(ctx)
		// A block can give a zero-conf channel its real id, with no event. lnd may
		// need a moment for that, so look twice.
		height := n.Status().Height
		if older != 0 && height != older {
			n.tracker.reconcileWanted.signal()
		}
		previous, older = height, cmp.Or(previous, height)
	}
}

// readInfo takes the height and what this lnd version can do.
func (n *Node) readInfo(ctx context.Context) (lndconn.Version, error) {
	ctx, cancel := context.WithTimeout(ctx, slowCallTimeout)
	defer cancel()
	info, err := n.lightning.GetInfo(ctx, &lnrpc.GetInfoRequest{})
	if err != nil {
		return lndconn.Version{}, err
	}
	if id, err := htlc.ParseNodeID(info.GetIdentityPubkey()); err != nil || id != n.cfg.Node {
		n.stop(ErrOtherNode)
		return lndconn.Version{}, errors.Join(ErrOtherNode, err)
	}
	// An unreadable version counts as old: a plain RESUME is safe with any lnd.
	version, _ := lndconn.ParseVersion(info.GetVersion())
	if !version.HasSignal() {
		n.saidNoSignal.Do(func() {
			n.cfg.Log.Warn("this lnd is older than 0.18.4, so there is no signal, and a refusal can lose funds if lrcd stops at the wrong moment: upgrade it",
				"version", info.GetVersion())
		})
	}
	n.cfg.Engine.SetSignalSupport(engine.SignalSupport{CannotSet: !version.HasSignal(), DoesNotRelay: !version.RelaysSignal()})
	n.tracker.setInfo(htlc.Height(info.GetBlockHeight()), version, info.GetRequireHtlcInterceptor())
	n.watchlist.setInfo(info, version, htlc.At(n.cfg.Clock.Now()))
	danger, changed := "", false
	if !n.cfg.InterceptUnsafe {
		danger = version.InterceptorDanger()
	}
	n.status.update(func(s *Status) {
		s.Alias, s.Version, s.Height = info.GetAlias(), info.GetVersion(), htlc.Height(info.GetBlockHeight())
		if changed = danger != s.NotIntercepting; changed {
			s.NotIntercepting = danger
			n.cfg.Engine.SetObserveOnly(danger != "")
		}
	})
	if changed {
		n.Reloaded()
		if danger != "" {
			n.cfg.Log.Warn("only observing, whatever the mode: " + danger)
		}
	}
	return version, nil
}
