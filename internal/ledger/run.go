package ledger

import (
	"context"
	"errors"
	"math"
	"sync"
	"time"

	"github.com/lrcd/lrcd/internal/schedule"
	"github.com/lrcd/lrcd/storage"
)

// Run writes, makes checkpoints, prunes and reconnects until ctx ends, and then
// flushes for a bounded time. It fails only with storage.ErrLocked, when another
// lrcd has taken over, or with storage.ErrNewerSchema.
func (l *Ledger) Run(ctx context.Context) error {
	// A batch that is being written when ctx ends may finish.
	writing, stopWriting := withGrace(ctx, l.tuning.stopTimeout)
	defer stopWriting()

	var maintainer sync.WaitGroup
	defer maintainer.Wait()
	maintaining, stopMaintaining := context.WithCancel(ctx)
	defer stopMaintaining()
	maintainer.Go(func() { l.maintain(maintaining) })

	ticker := time.NewTicker(l.tuning.flushEvery)
	defer ticker.Stop()
	for ctx.Err() == nil {
		err := l.Acquire(ctx)
		if errors.Is(err, storage.ErrLocked) || errors.Is(err, storage.ErrNewerSchema) {
			// The live scores are about to be dropped, so the lost rows may be learnt again.
			l.losses.forget(math.MaxInt64)
			return err
		}
		wake := l.queue.full
		if err != nil || l.flush(writing) != nil {
			wake = nil
		}
		ticker.Reset(l.tuning.flushEvery)
		select {
		case <-ctx.Done():
		case <-ticker.C:
		case <-wake:
		}
	}
	l.lastFlush(writing)
	return nil
}

// maintain takes in imports, makes checkpoints and prunes. Its queries also notice a
// lost lock on a quiet node. Each failure is counted and logged by call, and tried again.
func (l *Ledger) maintain(ctx context.Context) {
	var checkpointAt, prunedAt time.Time
	var trimAfter storage.Seq
	for schedule.Sleep(ctx, l.tuning.maintainEvery) {
		position, err := l.position(ctx)
		if err != nil {
			continue
		}
		if l.queue.length.Load() == 0 {
			// No write is coming that could show the database to be back.
			l.health.succeeded()
		}
		if l.mustRescore(position) {
			if err := l.rescore(ctx); err != nil {
				schedule.Sleep(ctx, 10*l.tuning.maintainEvery)
			}
			if position, err = l.position(ctx); err != nil {
				continue
			}
		}
		behind := position.Last - position.Checkpoint
		if behind >= l.tuning.checkpointRows || behind > 0 && time.Since(checkpointAt) >= l.tuning.checkpointEvery {
			if err := l.checkpoint(ctx); err != nil {
				// Do not read millions of rows every second for a disk that is full.
				schedule.Sleep(ctx, 10*l.tuning.maintainEvery)
				continue
			}
			checkpointAt = time.Now()
		}
		if position.FilledThrough != 0 && time.Since(prunedAt) >= l.tuning.pruneEvery {
			if done, err := l.prune(ctx, position); err == nil && done {
				prunedAt = time.Now()
			}
		}
		if position.Last > trimAfter {
			if trimAfter, err = l.trim(ctx, position); err != nil {
				schedule.Sleep(ctx, 10*l.tuning.maintainEvery)
			}
		}
	}
}

func (l *Ledger) lastFlush(ctx context.Context) {
	// The first try may only find out that the connection is gone.
	for range 2 {
		if l.queue.length.Load() == 0 && l.held.Load() == nil && l.writer.Load() == nil {
			return
		}
		if l.Acquire(ctx) == nil && l.flush(ctx) == nil {
			return
		}
	}
}

// flush writes what was queued when it was called.
func (l *Ledger) flush(ctx context.Context) error {
	return l.withQueue(ctx, func() error {
		// Taken first and written last, so that an HTLC which has left this set
		// is among the stored forwards by then.
		held := l.held.Load()
		for left := int(l.queue.length.Load()); left > 0; {
			batch := l.queue.peek()
			err := l.write(ctx, len(batch), func(ctx context.Context, w *storage.Writer) error { return w.Append(ctx, batch) })
			if err != nil {
				return err
			}
			l.queue.pop()
			l.health.written.Add(uint64(len(batch)))
			left -= len(batch)
		}
		if err := l.flushChannels(ctx); err != nil {
			return err
		}
		return l.flushHeld(ctx, held)
	})
}

func (l *Ledger) withQueue(ctx context.Context, work func() error) error {
	if err := l.flushing.Acquire(ctx, 1); err != nil {
		return err
	}
	defer l.flushing.Release(1)
	return work()
}
