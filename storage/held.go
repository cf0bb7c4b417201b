package storage

import (
	"context"
	"slices"

	"github.com/lrcd/lrcd/htlc"
)

var inFlightTable = table{"lrcd_in_flight", slices.Concat(columns, []string{"found_at", "seen_at"})}

const nodesInFlight = " FROM lrcd_in_flight h WHERE seq > $1 AND seq < $2"

// SaveHeld replaces the stored set of HTLCs in flight. It writes nothing if both
// sets are empty.
func (w *Writer) SaveHeld(ctx context.Context, held []htlc.Held) error {
	origin, bound := w.node.origin(), w.node.bound()
	if len(held) == 0 {
		var stored int
		err := w.use(ctx, func() error {
			return w.conn.QueryRowContext(ctx, "SELECT count(*)"+nodesInFlight, origin, bound).Scan(&stored)
		})
		if err != nil || stored == 0 {
			return err
		}
	}
	return w.transact(ctx, func(t tx) error {
		if err := t.exec(ctx, "DELETE FROM lrcd_in_flight WHERE seq > $1 AND seq < $2", origin, bound); err != nil {
			return err
		}
		var r row
		return t.engine.insert(ctx, t.Conn, inFlightTable, len(held), func(i int, values []any) []any {
			r = row{Forward: held[i].Forward, seq: origin + 1 + Seq(i)}
			return append(r.appendValues(values, w.node), int64(held[i].FoundAt), int64(held[i].SeenAt))
		})
	})
}

// Held gives what SaveHeld stored, without the HTLCs whose end has been stored since.
func (w *Writer) Held(ctx context.Context) (held []htlc.Held, err error) {
	const stillOpen = ` AND NOT EXISTS (SELECT 1 FROM lrcd_forwards f
		WHERE f.chan_in = h.chan_in AND f.htlc_id = h.htlc_id AND f.node = h.node) ORDER BY seq`
	var s scanner
	var foundAt, seenAt htlc.Timestamp
	err = each(ctx, w.store.db, "SELECT "+columnList+", found_at, seen_at"+nodesInFlight+stillOpen,
		[]any{w.node.origin(), w.node.bound()}, append(s.dest(), &foundAt, &seenAt), func() error {
			held = append(held, htlc.Held{Forward: s.decode().Forward, FoundAt: foundAt, SeenAt: seenAt})
			return nil
		})
	if err != nil {
		return nil, err
	}
	return held, nil
}
