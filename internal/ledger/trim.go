package ledger

import (
	"context"
	"math"
	"time"

	"github.com/lrcd/lrcd/storage"
)

// A round of trimming frees a tenth of the bound, so that rows are seldom counted.
// Failed rows keep a fifth of it however many have settled, so that the latest can
// still be looked into.
const freedPart, failedPart = 10, 5

// trim keeps the node's rows within MaxSize by removing failed ones. It returns
// the sequence number up to which they cannot pass the bound again.
func (l *Ledger) trim(ctx context.Context, position storage.Position) (safeThrough storage.Seq, err error) {
	if l.config.MaxSize == 0 {
		return math.MaxInt64, nil
	}
	var bound, rows, failed int64
	numbered := int64(position.Last - position.Origin)
	err = l.call(ctx, int(min(numbered, math.MaxInt32)), func(ctx context.Context, w *storage.Writer) (err error) {
		if bound, rows = w.RowsIn(int64(l.config.MaxSize)), numbered; rows > bound {
			rows, failed, err = w.Count(ctx, position.Last)
		}
		return err
	})
	if err != nil {
		return 0, err
	}
	most := bound
	if numbered > bound {
		most = max(bound, rows-failed+bound/failedPart)
	}
	if most > bound {
		l.log.Warn("settled forwards fill max-history-size and are kept, so the database grows past it: raise it, or lower retention",
			"max-history-size", l.config.MaxSize, "settled", rows-failed)
	}
	// Counting again after every few rows would be dear, so a round begins a little early.
	if keep := most - bound/freedPart; numbered > bound && rows > keep {
		removed, err := l.removeFailed(ctx, rows-keep, rows)
		if err != nil {
			return 0, err
		}
		l.log.Info("the oldest failed forwards were removed to stay within max-history-size; scores still count them", "rows", removed)
		rows -= removed
	}
	return position.Last + storage.Seq(max(0, most-rows)), nil
}

// removeFailed takes quick failures first. Held ones are the evidence of a jam, and
// are all that a change of the scoring settings would value differently.
func (l *Ledger) removeFailed(ctx context.Context, wanted, stored int64) (removed int64, err error) {
	if err := l.checkpoint(ctx); err != nil {
		return 0, err
	}
	for _, hold := range [...]time.Duration{l.config.Params.ResolutionPeriod, math.MaxInt64} {
		pass := storage.Trimming{Rows: wanted - removed, LongestHold: hold}
		for !pass.Done() {
			err := l.call(ctx, batchRows, func(ctx context.Context, w *storage.Writer) error { return w.Trim(ctx, &pass, l.addPruned) })
			if err != nil {
				return 0, err
			}
		}
		removed = wanted - pass.Rows
	}
	return removed, l.call(ctx, int(min(stored, math.MaxInt32)), func(ctx context.Context, w *storage.Writer) error { return w.Reclaim(ctx) })
}
