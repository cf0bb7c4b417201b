package storage

import (
	"context"
	"math"

	"github.com/lrcd/lrcd/htlc"
)

// Forwards streams a node's forwards with from <= Start() < to, in that order.
// A zero bound is open. The Forward is reused between visits, and an error from
// visit ends the stream.
func (s *Store) Forwards(
	ctx context.Context, node htlc.NodeID, from, to htlc.Timestamp, visit func(*htlc.Forward) error,
) error {
	ref, err := findNode(ctx, s.db, node)
	if err != nil {
		return err
	}
	schema, err := knownVersion(ctx, s.db)
	if err != nil {
		return err
	}
	if from == 0 {
		from = math.MinInt64
	}
	if to == 0 {
		to = math.MaxInt64
	}
	// The database sorts: an index for this would slow down every write.
	const start = "coalesce(nullif(added_at, 0), resolved_at)"
	query := "SELECT " + columnListOf(schema) + " FROM lrcd_forwards WHERE seq > $1 AND seq < $2 AND " +
		start + " >= $3 AND " + start + " < $4 ORDER BY " + start + ", coalesce(htlc_id, -1), seq"
	return eachRow(ctx, s.db, query, []any{ref.origin(), ref.bound(), from, to}, func(r *row) error {
		return visit(&r.Forward)
	})
}
