package formats

import (
	"database/sql"
	"fmt"
	"strconv"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/firewall/limits"
)

// Limits returns the limits in circuitbreaker's database. For any other history
// they are empty.
func (r *Reader) Limits() (limits.Spec, error) {
	if r.database == nil || r.Format() != FormatCircuitbreaker || !r.database.tables["limits"] {
		return limits.Spec{}, nil
	}
	peers, err := r.database.peerLimits()
	if err != nil {
		return limits.Spec{}, r.in.locate(err)
	}
	return limits.Spec{Peers: peers}, nil
}

func (d *database) peerLimits() (table limits.Table[htlc.NodeID], err error) {
	// The earliest databases have no mode.
	hasMode, err := d.strings(`SELECT name FROM pragma_table_info('limits') WHERE name = 'mode'`)
	if err != nil {
		return table, err
	}
	mode := "mode"
	if len(hasMode) == 0 {
		mode = "'FAIL'"
	}
	rows, err := d.db.QueryContext(d.ctx, "SELECT peer, htlc_max_pending, htlc_max_hourly_rate, "+mode+" FROM limits")
	if err != nil {
		return table, unreadableDatabase(err)
	}
	defer rows.Close()
	table.Overrides = map[htlc.NodeID]limits.Limit{}
	for row := int64(1); rows.Next(); row++ {
		if row > MaxNodes {
			return table, fmt.Errorf("it has limits for more than %d peers", MaxNodes)
		}
		peer, limit, err := scanLimit(rows, row)
		switch {
		case err != nil:
			return table, err
		case peer.Known():
			table.Overrides[peer] = limit
		default:
			table.Default = &limit
		}
	}
	return table, unreadableDatabase(rows.Err())
}

func scanLimit(rows *sql.Rows, row int64) (peer htlc.NodeID, limit limits.Limit, err error) {
	var key, pending, rate, mode sql.NullString
	if err := rows.Scan(&key, &pending, &rate, &mode); err != nil {
		return peer, limit, unreadableDatabase(err)
	}
	fault := func(column string, cause error) error {
		return &Error{Row: row, Column: "limits." + column, Cause: cause}
	}
	limit = limits.None()
	if peer, err = htlc.ParseNodeID(key.String); err != nil {
		return peer, limit, fault("peer", err)
	}
	if limit.Pending, err = parseLimit(pending.String); err != nil {
		return peer, limit, fault("htlc_max_pending", err)
	}
	if limit.HourlyRate, err = parseLimit(rate.String); err != nil {
		return peer, limit, fault("htlc_max_hourly_rate", err)
	}
	if limit.Mode, err = limits.ParseMode(mode.String); err != nil {
		return peer, limit, fault("mode", err)
	}
	return peer, limit, nil
}

// largestLimit is the largest count that the settings take. More can never bind.
const largestLimit = 1_000_000_000

func parseLimit(text string) (limits.Count, error) {
	count, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%.80q is not a count: set it again in circuitbreaker", text)
	}
	if count == 0 || count > largestLimit {
		return limits.Unlimited, nil
	}
	return limits.Count(count), nil
}
