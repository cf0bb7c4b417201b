package storage

import (
	"context"
	"database/sql"
	"fmt"
	"math"
	"strings"

	"github.com/lrcd/lrcd/htlc"
)

// Seq numbers a node's rows in the order in which they were stored.
type Seq int64

// row is a forward as it is stored. Unsigned numbers keep their bits in a
// signed column, so an id above int64 is negative there.
type row struct {
	htlc.Forward
	seq Seq
	// loggedAt is the time of the entry in lnd's history that this row stands
	// for. It keeps one row from standing for two entries that have no ids.
	loggedAt htlc.Timestamp
}

// columns is in the order of appendValues and of scanner.
var columns = []string{
	"node", "seq", "chan_in", "htlc_id", "chan_out", "amt_in_msat", "amt_out_msat", "overpaid_msat",
	"added_at", "resolved_at", "logged_at", "expiry_in", "expiry_out", "signal_in", "signal_out",
	"outcome", "bucket", "reason", "enforced", "settled", "balance_in_msat", "balance_out_msat", "out_ended_at",
	"peer_in", "peer_out", "slot_share", "liquidity_share",
}

var columnList = strings.Join(columns, ", ")

// columnListOf reads an older schema without migrating it.
func columnListOf(schema int64) string {
	if schema == 1 {
		return strings.Replace(columnList, "balance_in_msat, balance_out_msat, out_ended_at", "0, 0, 0", 1)
	}
	return columnList
}

// table is where an engine's insert puts rows.
type table struct {
	name    string
	columns []string
}

// rowValues appends the values of the ith row, in the order of a table's columns.
type rowValues func(i int, values []any) []any

func insertForwards(ctx context.Context, e engine, conn *sql.Conn, node nodeRef, rows []row) error {
	return e.insert(ctx, conn, table{"lrcd_forwards", columns}, len(rows), func(i int, values []any) []any {
		return rows[i].appendValues(values, node)
	})
}

func (r *row) keyed() bool { return r.Index != htlc.NoIndex }

// end is the last moment known of the HTLC.
func (r *row) end() htlc.Timestamp { return max(r.AddedAt, r.ResolvedAt) }

func (r *row) appendValues(values []any, node nodeRef) []any {
	var index any
	if r.keyed() {
		index = int64(r.Index)
	}
	return append(values,
		int64(node), int64(r.seq), int64(r.In), index, int64(r.Out),
		int64(r.AmountIn), int64(r.AmountOut), int64(r.Overpaid),
		int64(r.AddedAt), int64(r.ResolvedAt), int64(r.loggedAt), int64(r.ExpiryIn), int64(r.ExpiryOut),
		int64(r.SignalIn.Number()), int64(r.SignalOut.Number()),
		int64(r.Verdict.Outcome), int64(r.Verdict.Bucket), int64(r.Verdict.Reason), r.Verdict.Enforced, r.Settled,
		int64(r.BalanceIn), int64(r.BalanceOut), int64(r.OutEndedAt),
		peerValue(&r.PeerIn), peerValue(&r.PeerOut), shareValue(r.SlotShare), shareValue(r.LiquidityShare))
}

func peerValue(peer *htlc.NodeID) any {
	if !peer.Known() {
		return nil
	}
	return peer[:]
}

// shareValue keeps out NaN, for which SQLite would refuse the whole batch.
func shareValue(share float64) any {
	if math.IsNaN(share) {
		return 0.0
	}
	return share
}

// integer scans without reflection. NULL gives the bits of htlc.NoIndex.
type integer int64

func (i *integer) Scan(value any) error {
	switch v := value.(type) {
	case int64:
		*i = integer(v)
	case bool:
		if *i = 0; v {
			*i = 1
		}
	case nil:
		*i = -1
	default:
		return fmt.Errorf("%T is not an integer", value)
	}
	return nil
}

// pubkey scans a node id. NULL gives the unknown node.
type pubkey htlc.NodeID

func (p *pubkey) Scan(value any) error {
	bytes, _ := value.([]byte)
	if value != nil && len(bytes) != len(p) {
		return fmt.Errorf("%d bytes are not a public key", len(bytes))
	}
	*p = pubkey{}
	copy(p[:], bytes)
	return nil
}

// scanner turns the columns back into a row.
type scanner struct {
	row
	integers [23]integer
}

func (s *scanner) dest() []any {
	dest := make([]any, 0, len(columns))
	for i := range s.integers {
		dest = append(dest, &s.integers[i])
	}
	return append(dest, (*pubkey)(&s.PeerIn), (*pubkey)(&s.PeerOut), &s.SlotShare, &s.LiquidityShare)
}

func (s *scanner) node() nodeRef { return nodeRef(s.integers[0]) }

func (s *scanner) decode() *row {
	n := &s.integers
	s.seq, s.In, s.Index, s.Out = Seq(n[1]), htlc.ChannelID(n[2]), htlc.Index(n[3]), htlc.ChannelID(n[4])
	s.AmountIn, s.AmountOut, s.Overpaid = htlc.Msat(n[5]), htlc.Msat(n[6]), htlc.Msat(n[7])
	s.AddedAt, s.ResolvedAt, s.loggedAt = htlc.Timestamp(n[8]), htlc.Timestamp(n[9]), htlc.Timestamp(n[10])
	s.ExpiryIn, s.ExpiryOut = htlc.Blocks(n[11]), htlc.Blocks(n[12])
	s.SignalIn, s.SignalOut = htlc.SignalFromNumber(int(n[13])), htlc.SignalFromNumber(int(n[14]))
	s.Verdict = htlc.Verdict{
		Outcome: htlc.Outcome(n[15]), Bucket: htlc.Bucket(n[16]), Reason: htlc.Reason(n[17]), Enforced: n[18] != 0,
	}
	s.Settled = n[19] != 0
	s.BalanceIn, s.BalanceOut, s.OutEndedAt = htlc.Msat(n[20]), htlc.Msat(n[21]), htlc.Timestamp(n[22])
	return &s.row
}

// eachRow runs a query that gives columnList. The row is reused between visits.
func eachRow(ctx context.Context, q querier, query string, args []any, visit func(*row) error) error {
	var s scanner
	return each(ctx, q, query, args, s.dest(), func() error { return visit(s.decode()) })
}
