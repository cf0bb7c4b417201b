package ledger

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/lrcd/lrcd/bootstrap"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/watch"
	"github.com/lrcd/lrcd/manager"
	"github.com/lrcd/lrcd/storage"
)

// scanRows is read by one query, so that each has a deadline and none keeps
// SQLite from recycling its log for long.
const scanRows = 50_000

// checkpoint sums up stored rows. It is never taken from the live manager, which
// also knows rows that are still queued or were dropped.
type checkpoint struct {
	Fingerprint string         `json:"fingerprint"`
	Scores      manager.Scores `json:"scores"`
	Activity    tallies        `json:"activity"`
}

// Load gives the scores of every stored row, and the node's secret. It also
// restores the recent activity. Rows that are still queued are not in the scores.
func (l *Ledger) Load(ctx context.Context) (manager.Scores, manager.Secret, error) {
	var secret manager.Secret
	var sum *checkpoint
	err := l.withQueue(ctx, func() (err error) {
		l.connecting.Lock()
		store := l.store
		l.connecting.Unlock()
		err = l.call(ctx, 0, func(ctx context.Context, _ *storage.Writer) (err error) {
			secret, err = store.Secret(ctx, l.config.Node)
			return err
		})
		if err != nil {
			return err
		}
		var stored storage.Position
		var scanned storage.Seq
		if sum, stored, scanned, err = l.sumUp(ctx); err != nil {
			return err
		}
		if scanned >= l.tuning.checkpointRows || stored.Checkpoint+scanned != stored.Last {
			// A failure is counted and logged, and costs only time at the next start.
			_ = l.save(ctx, stored, sum)
		}
		l.activity.restore(&sum.Activity, l.queue.batches)
		l.scoredRevision = stored.Revision
		return nil
	})
	if err != nil {
		return nil, manager.Secret{}, err
	}
	return sum.Scores, secret, nil
}

// sumUp sums up all rows through at.Last, reading as few as it can.
func (l *Ledger) sumUp(ctx context.Context) (sum *checkpoint, at storage.Position, scanned storage.Seq, err error) {
	stored, err := ask(ctx, l, 0, (*storage.Writer).Summaries)
	if err != nil {
		return nil, at, 0, err
	}
	sum, after := &checkpoint{}, stored.Checkpoint
	if json.Unmarshal(stored.Checkpointed, sum) != nil || sum.Fingerprint != l.config.Params.Fingerprint() {
		if stored.Checkpointed != nil {
			l.log.Info("the checkpoint does not fit the scoring settings: computing scores afresh")
		}
		sum, after = &checkpoint{Fingerprint: l.config.Params.Fingerprint(), Scores: l.prunedScores(stored.Pruned)}, stored.Origin
	}
	sum.Scores, err = bootstrap.Scores(l.config.Params, sum.Scores, l.history(ctx, after, stored.Last, &sum.Activity))
	return sum, stored.Position, stored.Last - after, err
}

var errStopped = errors.New("the reader stopped")

// history streams rows, and tallies those of the last day on the way.
func (l *Ledger) history(ctx context.Context, after, through storage.Seq, recent *tallies) bootstrap.History {
	return func(yield func(*htlc.Forward, error) bool) {
		now := htlc.At(time.Now())
		recent.expire(now)
		since := now.Add(-day)
		visit := func(f *htlc.Forward) error {
			if f.ResolvedAt >= since {
				recent.add(f)
			} else if now.Since(f.ResolvedAt) < watch.HoldsSpan {
				recent.Holds.Add(f)
			}
			if !yield(f, nil) {
				return errStopped
			}
			return nil
		}
		toldAt := time.Now()
		for from := after; from < through; from += scanRows {
			err := l.call(ctx, scanRows, func(ctx context.Context, w *storage.Writer) error {
				return w.Scan(ctx, from, min(from+scanRows, through), visit)
			})
			if err != nil {
				if !errors.Is(err, errStopped) {
					yield(nil, err)
				}
				return
			}
			if time.Since(toldAt) > 5*time.Second {
				toldAt = time.Now()
				l.log.Info("computing scores from stored forwards", "percent", int(100*(from-after)/(through-after)))
			}
		}
	}
}

func (l *Ledger) save(ctx context.Context, at storage.Position, sum *checkpoint) error {
	state, err := json.Marshal(sum)
	if err != nil {
		return err
	}
	return l.write(ctx, 0, func(ctx context.Context, w *storage.Writer) error { return w.SaveCheckpoint(ctx, at, state) })
}

func (l *Ledger) checkpoint(ctx context.Context) error {
	sum, at, _, err := l.sumUp(ctx)
	if err != nil {
		return err
	}
	return l.save(ctx, at, sum)
}
