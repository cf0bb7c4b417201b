package storage

import (
	"context"

	"github.com/lrcd/lrcd/htlc"
)

// nodeState is what adding or removing a node's rows must keep up to date.
type nodeState struct {
	ref     nodeRef
	lastSeq Seq
	// revision is Position.Revision.
	revision int64
	// unkeyedUntil is later than every row without an HTLC id.
	unkeyedUntil htlc.Timestamp
	// pruned spans the rows that were removed for their age, and trimmed the failed
	// ones that were removed for room.
	pruned, trimmed span
}

// span is a stretch of time. The zero value is none.
type span struct{ from, through htlc.Timestamp }

func (s *span) include(at htlc.Timestamp) {
	if s.through == 0 || at < s.from {
		s.from = at
	}
	s.through = max(s.through, at)
}

func (s *span) covers(at htlc.Timestamp) bool {
	return s.through != 0 && at >= s.from.Add(-tolerance) && at <= s.through.Add(tolerance)
}

// withNode runs work as the only writer of a node's rows, so that sequence
// numbers are committed in order.
func (t tx) withNode(ctx context.Context, ref nodeRef, work func(*nodeState) error) error {
	state := nodeState{ref: ref}
	err := t.QueryRowContext(ctx, `
		SELECT last_seq, revision, unkeyed_until, pruned_from, pruned_through, trimmed_from, trimmed_through
		FROM lrcd_nodes WHERE id = $1`+t.engine.dialect().forUpdate, ref).
		Scan(&state.lastSeq, &state.revision, &state.unkeyedUntil,
			&state.pruned.from, &state.pruned.through, &state.trimmed.from, &state.trimmed.through)
	if err != nil {
		return err
	}
	state.lastSeq = max(state.lastSeq, ref.origin())
	before := state
	if err := work(&state); err != nil || state == before {
		return err
	}
	return t.exec(ctx, `
		UPDATE lrcd_nodes SET last_seq = $1, revision = $2, unkeyed_until = $3, pruned_from = $4, pruned_through = $5,
			trimmed_from = $6, trimmed_through = $7
		WHERE id = $8`,
		state.lastSeq, state.revision, state.unkeyedUntil,
		state.pruned.from, state.pruned.through, state.trimmed.from, state.trimmed.through, ref)
}

// insert numbers rows and stores them.
func (t tx) insert(ctx context.Context, node *nodeState, rows []row) error {
	if len(rows) == 0 {
		return nil
	}
	for i := range rows {
		node.lastSeq++
		rows[i].seq = node.lastSeq
		if !rows[i].keyed() {
			node.unkeyedUntil = max(node.unkeyedUntil, rows[i].end()+1)
		}
	}
	return insertForwards(ctx, t.engine, t.Conn, node.ref, rows)
}

func (n *nodeState) wasPruned(r *row) bool {
	return n.pruned.covers(r.end()) || !r.Settled && n.trimmed.covers(r.end())
}

// mayMatchByShape reports whether a stored row could be the same forward as r
// without having its key.
func (n *nodeState) mayMatchByShape(r *row) bool {
	return !r.keyed() || n.unkeyedUntil != 0 && r.Start() <= n.unkeyedUntil.Add(tolerance)
}
