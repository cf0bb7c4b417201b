package intercept

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/lndconn"
)

// Status is the state of the attachment.
type Status struct {
	Alias, Version string
	Height         htlc.Height
	// Interceptor, HTLCEvents and ChannelEvents are true while that stream is up.
	Interceptor, HTLCEvents, ChannelEvents bool
	// Synced is true once lnd's channels and pending HTLCs have been read.
	Synced bool
	// Backfilled is true once the first reading of lnd's history is over. If it
	// failed, Problem says so while it is tried again.
	Backfilled bool
	// Problem is what is wrong now, and what to do; empty if nothing is.
	Problem string
	// NotIntercepting says why this lnd is only observed, whatever the mode; else it is empty.
	NotIntercepting string
	Counts          Counts
}

// Counts are running totals of what needed more than a plain decision.
type Counts struct {
	ReplayedOffers, OnChainOffers uint64
	// Adopted HTLCs were found in flight; Vanished ones ended without an event.
	Adopted, Vanished uint64
	Backfilled        uint64
	Reconnects        uint64
}

type counters struct {
	replayedOffers, onChainOffers, adopted, vanished, backfilled, reconnects atomic.Uint64
}

// Status reports without taking the lock that decisions need.
func (n *Node) Status() Status {
	status, _ := n.status.read()
	counts := &n.tracker.counts
	status.Counts = Counts{
		ReplayedOffers: counts.replayedOffers.Load(), OnChainOffers: counts.onChainOffers.Load(),
		Adopted: counts.adopted.Load(), Vanished: counts.vanished.Load(),
		Backfilled: counts.backfilled.Load(), Reconnects: counts.reconnects.Load(),
	}
	return status
}

// Await returns true once the status meets a condition, or false when ctx ends.
// The condition does not see Counts.
func (n *Node) Await(ctx context.Context, condition func(Status) bool) bool {
	for ctx.Err() == nil {
		status, changed := n.status.read()
		if condition(status) {
			return true
		}
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
	return false
}

// task is something that can go wrong. Earlier ones matter more.
type task uint8

const (
	taskHTLCEvents task = iota
	taskInterceptor
	taskChannelList
	taskChannelEvents
	taskBackfill
	numTasks
)

func (t task) String() string {
	return [numTasks]string{"htlc_events", "interceptor", "channel_list", "channel_events", "backfill"}[t]
}

type statusKeeper struct {
	log      *slog.Logger
	mu       sync.Mutex
	status   Status
	problems [numTasks]string
	changed  chan struct{}
}

func newStatusKeeper(log *slog.Logger) *statusKeeper {
	return &statusKeeper{log: log, changed: make(chan struct{})}
}

func (b *statusKeeper) read() (Status, <-chan struct{}) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.status, b.changed
}

func (b *statusKeeper) update(change func(*Status)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	before := b.status
	change(&b.status)
	b.status.Problem = ""
	for _, problem := range b.problems {
		if b.status.Problem == "" {
			b.status.Problem = problem
		}
	}
	if b.status != before {
		close(b.changed)
		b.changed = make(chan struct{})
	}
}

// report notes how a task went. A problem is logged when it appears, not at
// each retry.
func (b *statusKeeper) report(t task, err error) {
	problem, isNew := "", false
	if err != nil {
		_, problem = lndconn.Diagnose(err)
	}
	b.update(func(*Status) {
		isNew = problem != "" && problem != b.problems[t]
		b.problems[t] = problem
	})
	if isNew {
		b.log.Warn(problem, "task", t.String())
	}
}
