package storage

import (
	"context"
	"database/sql"
	"errors"
	"math"
	"time"

	"github.com/lrcd/lrcd/htlc"
)

// trimWindow is the most rows that one call of Trim looks through, so that a long
// run of settled ones does not hold up the Writer.
const trimWindow = 8 * chunkRows

// A row that has not ended may yet turn out to have settled.
const isFailed = "NOT settled AND resolved_at > 0"

// RowsIn is how many rows fit in so many bytes, with their indexes.
func (w *Writer) RowsIn(bytes int64) int64 { return bytes / w.store.engine.dialect().rowBytes }

// Count counts the node's rows through a sequence number, and the failed among
// them, without holding up the Writer's other calls.
func (w *Writer) Count(ctx context.Context, through Seq) (all, failed int64, err error) {
	err = w.store.db.QueryRowContext(ctx,
		"SELECT count(*), count(*) FILTER (WHERE "+isFailed+") FROM lrcd_forwards WHERE seq > $1 AND seq <= $2",
		w.node.origin(), through).Scan(&all, &failed)
	return all, failed, err
}

// Trimming is a pass over a node's failed rows, oldest first.
type Trimming struct {
	// Rows is how many are still to be removed.
	Rows int64
	// LongestHold spares the rows that were held for longer.
	LongestHold time.Duration
	// after is the time through which the pass has gone.
	after htlc.Timestamp
}

// Done reports whether enough rows were removed, or there are no more.
func (t *Trimming) Done() bool { return t.Rows <= 0 || t.after == math.MaxInt64 }

// Trim takes one step of a pass. Like Prune, it removes only rows that the
// checkpoint counts, and has fold add them to the summary of pruned rows.
func (w *Writer) Trim(ctx context.Context, pass *Trimming, fold func(summary []byte, rows []htlc.Forward) ([]byte, error)) error {
	limit, through := min(pass.Rows, chunkRows), htlc.Timestamp(math.MaxInt64)
	var removed int
	err := w.change(ctx, func(t tx, node *nodeState) error {
		err := t.QueryRowContext(ctx,
			"SELECT resolved_at FROM lrcd_forwards WHERE resolved_at > $1 AND node = $2 ORDER BY resolved_at LIMIT 1 OFFSET $3",
			pass.after, w.node, trimWindow).Scan(&through)
		if err != nil && !errors.Is(err, sql.ErrNoRows) {
			return err
		}
		removed, err = t.sumAndRemove(ctx, w.node, limit, &node.trimmed, fold,
			"resolved_at > $3 AND resolved_at <= $4 AND NOT settled AND (added_at = 0 OR resolved_at - added_at <= $5)",
			pass.after, through, int64(pass.LongestHold))
		return err
	})
	if err != nil {
		return err
	}
	if pass.Rows -= int64(removed); int64(removed) < limit {
		pass.after = through
	}
	return nil
}

// Reclaim lets new rows take the room of removed ones.
func (w *Writer) Reclaim(ctx context.Context) error {
	if err := w.store.engine.vacuum(ctx, w.store.db); err != nil {
		return err
	}
	return w.use(ctx, func() error { return w.store.engine.compactIndexes(ctx, w.conn) })
}
