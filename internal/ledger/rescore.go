package ledger

import (
	"context"
	"math"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/manager"
	"github.com/lrcd/lrcd/storage"
)

// Scorer is the caller of Record and Fill, which scores those forwards itself.
type Scorer interface {
	// BetweenFills runs work while all that Fill has returned is scored.
	BetweenFills(ctx context.Context, work func() error) error
	// BetweenHTLCs runs work while all that was scored is recorded. Decisions wait for it.
	BetweenHTLCs(work func())
}

// Follow has Run keep the live scores equal to those of the rows, when an import
// adds some or one is replaced. Call it between Load and Run.
func (l *Ledger) Follow(live *manager.Manager, scorer Scorer) { l.live, l.scorer = live, scorer }

func (l *Ledger) mustRescore(position storage.Position) bool {
	return l.live != nil && position.Revision != l.scoredRevision
}

// rescore does what a restart would. Adding only the new rows would count twice
// those that replace or repeat a forward that was scored.
func (l *Ledger) rescore(ctx context.Context) error {
	sum, at, _, err := l.sumUp(ctx)
	if err != nil {
		return err
	}
	_ = l.save(ctx, at, sum) // A failure is counted and logged, and costs only time.
	next := l.live.Rescore(sum.Scores)

	err = l.scorer.BetweenFills(ctx, func() error {
		return l.withQueue(ctx, func() error {
			now, err := l.position(ctx)
			if err != nil || now.Revision != at.Revision {
				return err // The next round starts again.
			}
			for f, err := range l.history(ctx, at.Last, now.Last, &sum.Activity) {
				if err != nil {
					return err
				}
				next.Learn(f)
			}
			l.commit(next, &sum.Activity)
			l.scoredRevision = at.Revision
			return nil
		})
	})
	if err == nil && l.scoredRevision == at.Revision {
		l.log.Info("the scores now count the forwards that were imported or corrected")
	}
	return err
}

// commit adds the queued rows, and swaps the scores. Its caller holds the queue.
func (l *Ledger) commit(next *manager.Rescoring, recent *tallies) {
	learnt := 0
	catchUp := func() {
		skip := learnt
		for _, batch := range l.queue.batches() {
			for i := skip; i < len(batch); i++ {
				next.Learn(&batch[i])
				recent.add(&batch[i])
				learnt++
			}
			skip = max(0, skip-len(batch))
		}
	}
	// Each pass leaves only what came during it, so that decisions wait for next to none.
	catchUp()
	catchUp()
	l.scorer.BetweenHTLCs(func() {
		catchUp()
		next.Commit()
		l.activity.restore(recent, func() [][]htlc.Forward { return nil })
		// The dropped settles are no longer scored, so Fill must return them.
		l.losses.forget(math.MaxInt64)
	})
}
