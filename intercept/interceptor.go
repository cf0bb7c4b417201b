package intercept

import (
	"context"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/lndconn"
	"github.com/lrcd/lrcd/internal/schedule"
)

// closeTime is how long lnd gets to read our last answers when we leave.
const closeTime = time.Second

type interceptorStream = routerrpc.Router_HtlcInterceptorClient

func (n *Node) keepInterceptor(ctx context.Context) {
	if n.cfg.TakesOver {
		n.contest.held()
	}
	n.keep(ctx, taskInterceptor, func(s *Status) *bool { return &s.Interceptor }, n.intercept)
}

func (n *Node) observing() bool { return n.cfg.Engine.Mode() == htlc.ModeObserve }

func (n *Node) intercept(ctx context.Context, up func()) error {
	for n.observing() {
		n.status.report(taskInterceptor, nil)
		if !n.modeChanged.wait(ctx, time.Hour) {
			return nil
		}
	}
	// Without events we would not hear of the ends of what we resume.
	if !n.Await(ctx, func(s Status) bool { return s.HTLCEvents && s.Synced }) {
		return nil
	}
	// An HTLC that lnd was just about to forward must not be taken for a failed one.
	if n.tracker.inherited.Swap(false) && !schedule.Sleep(ctx, settleTime) {
		return nil
	}
	// lnd may have come back as another version.
	version, err := n.readInfo(ctx)
	if err != nil || n.observing() {
		return err
	}
	if n.contest.rival {
		return n.yieldToRival(ctx)
	}

	// The stream outlives ctx by the time that it takes to leave in good order.
	streamCtx, cut := context.WithCancel(context.WithoutCancel(ctx))
	defer cut()
	cutOnStop := context.AfterFunc(ctx, cut)
	stream, err := n.router.HtlcInterceptor(streamCtx)
	if err != nil {
		return err
	}
	offers := read(stream.Recv, n.tracker.offered)
	n.roundTrip(ctx)
	if err = offers.settle(ctx); err == nil {
		// Only now is it certain that nothing more can pass unseen, so only a list
		// taken now names all that may have.
		err = n.reconcile(ctx, true)
	}
	if err == nil && cutOnStop() {
		box := newOutbox(version.HasSignal())
		n.tracker.attach(box)
		up()
		err = n.serve(ctx, cut, stream, offers, box)
	}
	cut()
	<-offers.done
	cause := lndconn.CauseOther
	if err != nil {
		cause, _ = lndconn.Diagnose(err)
	}
	if cause != lndconn.CauseSlotTaken {
		n.contest.held()
	} else if n.contest.refused() {
		n.cfg.Log.Info("another program is lnd's interceptor: backing off", "interval", rivalInterval)
	}
	n.tracker.detach(cause == lndconn.CauseNoPolicy)
	return err
}

// serve sends answers until the stream ends. It returns nil if we ended it.
func (n *Node) serve(ctx context.Context, cut func(), stream interceptorStream, offers *reader, box *outbox) error {
	// A Send that lnd never reads must not keep us from stopping.
	defer context.AfterFunc(ctx, func() {
		wakeup(offers.done).wait(context.WithoutCancel(ctx), 2*closeTime)
		cut()
	})()
	if !n.send(ctx, stream, box, offers.done) {
		return offers.wait()
	}
	// lnd reads what was sent, then ends the stream itself.
	_ = stream.CloseSend()
	wakeup(offers.done).wait(context.WithoutCancel(ctx), closeTime)
	return nil
}

// send writes answers until the stream is lost, or it is time to leave, which it
// reports.
func (n *Node) send(ctx context.Context, stream interceptorStream, box *outbox, readerDone <-chan struct{}) bool {
	var answers []answer
	for {
		leave := false
		select {
		case <-box.filled:
		case <-n.modeChanged:
			leave = n.observing()
		case <-ctx.Done():
			leave = true
		case <-readerDone:
			return false
		}
		answers = box.take(answers)
		for _, a := range answers {
			if stream.Send(a.response(box.canModify)) != nil {
				return false // The reader gets the cause.
			}
		}
		if leave {
			return true
		}
	}
}
