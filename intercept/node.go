// Package intercept is everything that speaks to lnd: it answers the
// interceptor's offers, follows HTLCs and channels through lnd's events, and
// checks its count against lnd's whenever it may have missed something.
//
// [Protect] is the entry point for other programs, and the folder example has one.
// [Node] is what the daemon uses, with its rules and storage.
//
// The tracker holds all state under one lock and does no I/O. Around it, each
// stream has a loop of its own, so that losing one never costs another: a payer
// can end the event stream of some lnd versions at will.
package intercept

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lightningnetwork/lnd/clock"
	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"
	"golang.org/x/sync/semaphore"
	"google.golang.org/grpc"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/engine"
)

// ErrOtherNode ends Run when the address leads to another node than Config.Node.
var ErrOtherNode = errors.New("another lnd node now answers at this address")

// History stores forwards.
type History interface {
	// Record and SaveChannels must not block.
	Record(htlc.Forward)
	SaveChannels([]htlc.Channel)
	// FillFrom says from when settled forwards may be missing. It may wait for
	// the database to open.
	FillFrom(context.Context) (htlc.Timestamp, error)
	// Fill stores the forwards that are missing, and returns those not yet scored.
	Fill(context.Context, []htlc.Forward) ([]htlc.Forward, error)
	// Filled notes that nothing is missing up to a time.
	Filled(context.Context, htlc.Timestamp) error
}

// Observer hears of each HTLC on the answer's path, so it must be quick. The
// Forward is valid only during the call.
type Observer interface {
	Decided(f *htlc.Forward, decision htlc.Decision, took time.Duration)
	Resolved(f *htlc.Forward)
}

// Config is what a Node needs. The fields up to Log are required.
type Config struct {
	Conn     grpc.ClientConnInterface
	Node     htlc.NodeID
	Engine   *engine.Engine
	History  History
	Observer Observer
	Clock    clock.Clock
	Log      *slog.Logger

	InFlight InFlightStore
	// FailFirst answers the first offer of a refused HTLC with FAIL, not underpayment.
	// That can lose the HTLC's amount, should the stream end as lnd offers it again.
	FailFirst bool
	// InterceptUnsafe intercepts even on an lnd whose switch one HTLC can then halt.
	InterceptUnsafe bool
	// TakesOver says that another Node has just served this lnd. A taken interceptor
	// slot is then tried again at once, as that one's stream may still hold it.
	TakesOver bool
}

// Node is lrcd's attachment to one lnd.
type Node struct {
	cfg       Config
	lightning lnrpc.LightningClient
	router    routerrpc.RouterClient
	tracker   *tracker
	watchlist *watchlist
	status    *statusKeeper

	// snapshotting keeps an older channel list from being applied over a newer one.
	snapshotting *semaphore.Weighted
	// flushing keeps apart the two calls that make lnd flush its forwarding log. The
	// second would find nothing to flush, and read before the first had written.
	flushing *semaphore.Weighted
	// filling is held from storing a page of lnd's history until it is scored.
	filling      *semaphore.Weighted
	modeChanged  wakeup
	feesStale    wakeup
	saidNoSignal sync.Once
	// contest belongs to the interceptor's loop.
	contest contest
	// restored is set once InFlight has been read, and so may be written.
	restored atomic.Bool
	// stop ends Run.
	stop context.CancelCauseFunc
}

// New prepares a Node. Nothing is opened until Run.
func New(cfg Config) *Node {
	return &Node{
		cfg:          cfg,
		lightning:    lnrpc.NewLightningClient(cfg.Conn),
		router:       routerrpc.NewRouterClient(cfg.Conn),
		tracker:      newTracker(cfg),
		watchlist:    &watchlist{htlcs: map[watchKey]*watched{}},
		status:       newStatusKeeper(cfg.Log),
		snapshotting: semaphore.NewWeighted(1),
		flushing:     semaphore.NewWeighted(1),
		filling:      semaphore.NewWeighted(1),
		modeChanged:  newWakeup(),
		feesStale:    newWakeup(),
	}
}

// Run stays attached until ctx ends, whatever lnd does. It is called once.
func (n *Node) Run(ctx context.Context) error {
	ctx, n.stop = context.WithCancelCause(ctx)
	var loops sync.WaitGroup
	for _, loop := range []func(context.Context){
		n.keepHTLCEvents, n.keepChannelEvents, n.keepInterceptor,
		n.keepReconciled, n.keepListFresh, n.keepHeldSaved, n.keepFilled, n.keepInfo, n.keepFees, n.keepQueueMoving,
	} {
		loops.Go(func() { loop(ctx) })
	}
	loops.Wait()
	n.tracker.close()
	n.saveHeld(0)
	if cause := context.Cause(ctx); errors.Is(cause, ErrOtherNode) {
		return cause
	}
	return nil
}

// Reloaded tells the Node that the engine's mode or rules have changed.
func (n *Node) Reloaded() {
	n.modeChanged.signal()
	n.tracker.queueWanted.signal()
}

// Ping returns once the locks that a decision needs have been taken and released.
func (n *Node) Ping() {
	n.tracker.mu.Lock()
	defer n.tracker.mu.Unlock()
	n.cfg.Engine.Stats()
}

// Held visits the forwards in flight, in no order, until visit returns false.
// Decisions go on meanwhile, so the view is not of one moment.
func (n *Node) Held(visit func(*htlc.Held) bool) {
	n.tracker.held(func(h *htlc.Held) bool {
		if h.FoundAt != 0 {
			h.AddedAt = 0 // It is only a bound.
		}
		return visit(h)
	})
}

// ResolveChannel gives the id that a channel is kept under, from any of its aliases.
func (n *Node) ResolveChannel(id htlc.ChannelID) (htlc.ChannelID, bool) {
	n.tracker.mu.Lock()
	defer n.tracker.mu.Unlock()
	if c := n.tracker.channels.byID[id]; c != nil {
		return c.ID, true
	}
	return id, false
}

// wakeup is a signal that never blocks its sender, and merges with those waiting.
type wakeup chan struct{}

func newWakeup() wakeup { return make(wakeup, 1) }

func (w wakeup) signal() {
	select {
	case w <- struct{}{}:
	default:
	}
}

// wait returns true on a signal or after the timeout, and false when ctx ends.
func (w wakeup) wait(ctx context.Context, timeout time.Duration) bool {
	timer := time.NewTimer(timeout)
	defer timer.Stop()
	select {
	case <-w:
	case <-timer.C:
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
