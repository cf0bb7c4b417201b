package intercept

import (
	"context"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/schedule"
)

const queueTick = 100 * time.Millisecond

// keepQueueMoving releases what the passing of time alone sets free.
func (n *Node) keepQueueMoving(ctx context.Context) {
	for n.tracker.queueWanted.wait(ctx, time.Hour) {
		for n.tracker.tickQueue() && schedule.Sleep(ctx, queueTick) {
		}
	}
}

// tickQueue reports whether anything is still queued.
func (t *tracker) tickQueue() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.releaseQueued()
	return len(t.queued) > 0
}

func (t *tracker) releaseQueued() {
	if len(t.queued) == 0 {
		return
	}
	defer t.recoverWith(func() {})
	now := t.clock.Now()
	t.released = t.engine.Release(htlc.At(now), t.released[:0])
	for i := range t.released {
		released := &t.released[i]
		e := t.queued[released.Forward.Key]
		if e == nil {
			continue
		}
		delete(t.queued, e.Key)
		delete(t.entries, e.Key)
		e.added = e.added.Add(released.Forward.AddedAt.Since(e.AddedAt))
		e.Forward, e.SeenAt = released.Forward, htlc.At(now)
		t.leaveQueue(e, released.Decision)
	}
}

func (t *tracker) leaveQueue(e *entry, decision htlc.Decision) {
	defer t.recoverWith(t.resumeUnlessAnswered(e.Key))
	t.conclude(e, decision, t.clock.Now())
}
