package storage

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"strings"

	"github.com/lrcd/lrcd/htlc"
)

// Position says how far a node's history has got.
type Position struct {
	// Origin comes before every row, Last is the newest row, and Checkpoint is
	// the newest that the checkpoint counts: Origin if there is none.
	Origin, Checkpoint, Last Seq
	// FilledThrough is what SetFilledThrough noted, or zero.
	FilledThrough htlc.Timestamp
	// Revision changes when the rows stop being just those that the Writer added:
	// an import has added some, or one was replaced or appended again.
	Revision int64
}

// Summaries are the caller's own sums of rows, which storage does not read.
type Summaries struct {
	Position
	// Checkpointed sums up every row through Position.Checkpoint, pruned or not.
	// It is dropped when one of those rows is replaced.
	Checkpointed []byte
	// Pruned sums up the rows that were pruned.
	Pruned []byte
}

// Position also shows that the lock is still held.
func (w *Writer) Position(ctx context.Context) (Position, error) {
	s, err := w.summaries(ctx, "NULL, NULL")
	return s.Position, err
}

// Summaries reads both summaries and the position that they belong to.
func (w *Writer) Summaries(ctx context.Context) (Summaries, error) {
	return w.summaries(ctx, "c.state, (SELECT state FROM lrcd_pruned WHERE node = n.id)")
}

func (w *Writer) summaries(ctx context.Context, states string) (s Summaries, err error) {
	err = w.use(ctx, func() error {
		return w.conn.QueryRowContext(ctx, `
			SELECT n.last_seq, n.revision, n.filled_through, coalesce(c.seq, 0), `+states+`
			FROM lrcd_nodes n LEFT JOIN lrcd_checkpoints c ON c.node = n.id WHERE n.id = $1`, w.node).
			Scan(&s.Last, &s.Revision, &s.FilledThrough, &s.Checkpoint, &s.Checkpointed, &s.Pruned)
	})
	s.Origin = w.node.origin()
	s.Checkpoint, s.Last = max(s.Checkpoint, s.Origin), max(s.Last, s.Origin)
	return s, err
}

// Scan streams the rows with after < Seq <= through, in no order, without
// holding up the Writer's other calls. For speed it fills in only what scores and
// counts depend on: see scoredColumns. The Forward is reused between visits.
func (w *Writer) Scan(ctx context.Context, after, through Seq, visit func(*htlc.Forward) error) error {
	var s scanner
	var dest []any
	for _, name := range scoredColumns {
		dest = append(dest, s.dest()[slices.Index(columns, name)])
	}
	query := "SELECT " + strings.Join(scoredColumns, ", ") + " FROM lrcd_forwards WHERE seq > $1 AND seq <= $2"
	return each(ctx, w.store.db, query, []any{after, through}, dest, func() error { return visit(&s.decode().Forward) })
}

var scoredColumns = []string{
	"chan_in", "chan_out", "amt_in_msat", "amt_out_msat", "overpaid_msat", "added_at", "resolved_at",
	"signal_in", "signal_out", "outcome", "bucket", "enforced", "settled", "peer_in", "peer_out",
	"balance_in_msat", "balance_out_msat", "out_ended_at",
}

// SaveCheckpoint stores a summary of every row through at.Last. It saves nothing
// if the Revision has changed since at was read: the summary may then be wrong.
func (w *Writer) SaveCheckpoint(ctx context.Context, at Position, summary []byte) error {
	return w.change(ctx, func(t tx, node *nodeState) error {
		if node.revision != at.Revision {
			return nil
		}
		return t.exec(ctx, `
			INSERT INTO lrcd_checkpoints (node, seq, state) VALUES ($1, $2, $3)
			ON CONFLICT (node) DO UPDATE SET seq = $2, state = $3`, w.node, at.Last, summary)
	})
}

// Prune removes a batch of the oldest rows that ended before a time and that the
// checkpoint counts. In the same transaction, fold adds them to the summary of
// pruned rows. Call it until it removes none.
func (w *Writer) Prune(
	ctx context.Context, before htlc.Timestamp, fold func(summary []byte, rows []htlc.Forward) ([]byte, error),
) (removed int, err error) {
	err = w.change(ctx, func(t tx, node *nodeState) (err error) {
		removed, err = t.sumAndRemove(ctx, w.node, chunkRows, &node.pruned, fold, "resolved_at < $3 AND added_at < $3", before)
		return err
	})
	if err != nil {
		return 0, err
	}
	return removed, nil
}

// sumAndRemove removes the oldest rows that the checkpoint counts and that meet a
// condition, whose arguments start at $3. It widens gone to cover them.
func (t tx) sumAndRemove(
	ctx context.Context, node nodeRef, limit int64, gone *span,
	fold func([]byte, []htlc.Forward) ([]byte, error), condition string, args ...any,
) (removed int, err error) {
	var batch []htlc.Forward
	err = eachRow(ctx, t, `
		DELETE FROM lrcd_forwards WHERE seq IN (
			SELECT seq FROM lrcd_forwards WHERE node = $1 AND `+condition+`
			AND seq + 0 <= (SELECT seq FROM lrcd_checkpoints WHERE node = $1)
			ORDER BY resolved_at LIMIT $2)
		RETURNING `+columnList, append([]any{node, limit}, args...), func(r *row) error {
		gone.include(r.end())
		batch = append(batch, r.Forward)
		return nil
	})
	if err != nil || len(batch) == 0 {
		return 0, err
	}
	var summary []byte
	err = t.QueryRowContext(ctx, "SELECT state FROM lrcd_pruned WHERE node = $1", node).Scan(&summary)
	if err != nil && !errors.Is(err, sql.ErrNoRows) {
		return 0, err
	}
	if summary, err = fold(summary, batch); err != nil {
		return 0, err
	}
	return len(batch), t.exec(ctx,
		"INSERT INTO lrcd_pruned (node, state) VALUES ($1, $2) ON CONFLICT (node) DO UPDATE SET state = $2", node, summary)
}
