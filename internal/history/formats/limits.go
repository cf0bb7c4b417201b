package formats

import (
	"database/sql"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/firewall/limits"
)

// Limits returns the limits in circuitbreaker's database. For any other history
// they are empty.
func (r *Reader) Limits() (limits.Spec, error) {
	if r.database == nil || r.Format() != FormatCircuitbreaker || !r.database.has("limits") {
		return limits.Spec{}, nil
	}
	peers, err := r.database.peerLimits()
	if err != nil {
		return limits.Spec{}, r.in.locate(err)
	}
	return limits.Spec{Peers: peers}, nil
}

func (d *database) peerLimits() (table limits.Table[htlc.NodeID], err error) {
	columns, err := d.names(`pragma_table_info('limits')`)
	if err != nil {
		return table, err
	}
	query := "SELECT peer, htlc_max_pending, htlc_max_hourly_rate, mode FROM limits"
	if !slices.Contains(columns, "mode") {
		// The earliest databases have none.
		query = strings.Replace(query, "mode", "'FAIL'", 1)
	}
	table.Overrides = map[htlc.NodeID]limits.Limit{}
	var key, pending, rate, mode sql.NullString
	var row int64
	fault := func(column string, cause error) error {
		return &Error{Row: row, Column: "limits." + column, Cause: cause}
	}
	err = d.each(query, []any{&key, &pending, &rate, &mode}, func() error {
		if row++; row > MaxNodes {
			return fmt.Errorf("it has limits for more than %d peers", MaxNodes)
		}
		limit := limits.None()
		peer, err := htlc.ParseNodeID(key.String)
		if err != nil {
			return fault("peer", err)
		}
		if limit.Pending, err = parseLimit(pending.String); err != nil {
			return fault("htlc_max_pending", err)
		}
		if limit.HourlyRate, err = parseLimit(rate.String); err != nil {
			return fault("htlc_max_hourly_rate", err)
		}
		if limit.Mode, err = limits.ParseMode(mode.String); err != nil {
			return fault("mode", err)
		}
		if peer.Known() {
			table.Overrides[peer] = limit
		} else {
			table.Default = &limit
		}
		return nil
	})
	return table, err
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
