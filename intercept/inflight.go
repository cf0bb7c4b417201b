package intercept

import (
	"context"
	"runtime"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/schedule"
)

// InFlightStore keeps the forwards in flight across a restart, which would otherwise
// make them young again and so forgive a jam.
type InFlightStore interface {
	// SaveHeld replaces the stored set. It must not block.
	SaveHeld([]htlc.Held)
	// LoadHeld returns the stored set, less those that History has as ended.
	LoadHeld(context.Context) ([]htlc.Held, error)
}

const saveHeldInterval = 30 * time.Second

// restoreHeld must come before the first backfill, which would store the HTLCs that
// ended meanwhile without their start.
func (n *Node) restoreHeld(ctx context.Context) error {
	if n.cfg.InFlight == nil || n.restored.Load() {
		return nil
	}
	held, err := n.cfg.InFlight.LoadHeld(ctx)
	if err != nil {
		return err
	}
	n.tracker.restore(held)
	n.restored.Store(true)
	return nil
}

func (n *Node) keepHeldSaved(ctx context.Context) {
	// Most HTLCs end within seconds, and are not worth a write.
	for schedule.Sleep(ctx, saveHeldInterval) {
		n.saveHeld(saveHeldInterval)
	}
}

func (n *Node) saveHeld(minAge time.Duration) {
	if !n.restored.Load() {
		return
	}
	var held []htlc.Held
	latest := htlc.At(n.cfg.Clock.Now().Add(-minAge))
	n.tracker.held(func(h *htlc.Held) bool {
		if h.Verdict.Outcome != htlc.OutcomeQueue && h.AddedAt <= latest {
			held = append(held, *h)
		}
		return true
	})
	n.cfg.InFlight.SaveHeld(held)
}

// restore gives back their age to the HTLCs that an earlier run had in flight.
func (t *tracker) restore(stored []htlc.Held) {
	t.mu.Lock()
	defer t.mu.Unlock()
	pause := lockYielder{mu: &t.mu}
	for _, h := range stored {
		now := t.clock.Now()
		e := &entry{Held: h, stage: stageForwarded, inherited: true, listed: t.epoch}
		e.added, e.outListedAt = now.Add(-max(0, htlc.At(now).Since(h.AddedAt))), h.SeenAt
		switch live, known := t.entries[h.Key], t.recall(h.Key); {
		case live != nil && live.stage == stageForwarded:
			e.Out, e.PeerOut, e.SeenAt, e.outListed = live.Out, live.PeerOut, live.SeenAt, live.outListed
			e.rounded = live.rounded && h.FoundAt != 0
			if e.OutEndedAt == 0 && live.OutEndedAt != 0 {
				e.OutEndedAt = h.SeenAt
			}
			t.adopt(e)
		case live == nil && (!known.has(ended) || t.unexplained[h.Key] != nil):
			e.ResolvedAt, e.Settled = h.SeenAt, known.has(settled)
			t.awaitHistory(e)
		}
		pause.step()
	}
}

// held visits the HTLCs in flight, in batches, with the lock given up in between.
func (t *tracker) held(visit func(*htlc.Held) bool) {
	batch := make([]htlc.Held, 0, yieldEvery)
	flush := func() bool {
		for i := range batch {
			if !visit(&batch[i]) {
				return false
			}
		}
		batch = batch[:0]
		return true
	}
	t.mu.Lock()
	for _, e := range t.entries {
		if e.stage == stageForwarded || e.stage == stageQueued {
			batch = append(batch, e.Held)
		}
		if len(batch) == yieldEvery {
			t.mu.Unlock()
			if !flush() {
				return
			}
			runtime.Gosched()
			t.mu.Lock()
		}
	}
	t.mu.Unlock()
	flush()
}
