// Package formats reads forwarding histories and channel lists, and writes
// lrcd's exports.
//
// A history is a container (CSV, JSON or SQLite) of records. The container
// finds the cells of each record; a layout, chosen by the names of the columns,
// turns them into a row. So every layout is read from every container.
package formats

import (
	"fmt"
	"strings"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
)

// The limits on input.
const (
	// MaxRows is the most rows in one history.
	MaxRows = 500_000_000
	// MaxRowBytes is the longest CSV row or JSON record.
	MaxRowBytes = 1 << 20
	// MaxBlankRows is the most blank rows in a run: more than a spreadsheet has.
	MaxBlankRows = 1_100_000
	// MaxNodes is the most nodes in one history.
	MaxNodes = 100_000
	// MaxChannels is the most channels in a channel list.
	MaxChannels = 100_000
	// MaxGzipRatio is how far gzip data may expand, after gzipAllowance bytes.
	MaxGzipRatio  = 200
	gzipAllowance = 16 << 20
	// headBytes is how much of a text may come before the end of its header.
	headBytes = 64 << 10
)

// Row is one HTLC of a history.
type Row struct {
	htlc.Forward
	// Node is the forwarding node, by its public key in lower case or else by
	// a name that is safe to print. It is empty where the file does not say.
	Node string
	// BalancesEstimated and ExpiryAssumed are set by replay. No file has them.
	BalancesEstimated, ExpiryAssumed bool
	// part is zero in a row that has been given out.
	part part
}

// Format is a kind of history.
type Format string

// The formats.
const (
	FormatLrcd           Format = "lrcd"
	FormatLnd            Format = "lnd"
	FormatCoreLightning  Format = "core-lightning"
	FormatCircuitbreaker Format = "circuitbreaker"
	FormatLnData         Format = "ln-data"
	FormatSimLn          Format = "sim-ln"
	FormatDryRun         Format = "dry-run"
	FormatBos            Format = "bos"
	FormatEclair         Format = "eclair"
	FormatLNDg           Format = "lndg"
)

// MayBeLnd is false for the histories of other kinds of node.
func (f Format) MayBeLnd() bool { return f != FormatCoreLightning && f != FormatEclair }

// Error is a fault in a file, with its place.
type Error struct {
	File string
	// Row counts from 1: the rows of a CSV file as a spreadsheet numbers them,
	// or the records of JSON or a table. It is 0 for a fault of the whole file.
	Row int64
	// Column is empty for a fault of the whole row.
	Column string
	Cause  error
}

func (e *Error) Error() string {
	place := []string{e.File}
	if e.Row > 0 {
		place = append(place, fmt.Sprintf("row %d", e.Row))
	}
	if e.Column != "" {
		place = append(place, fmt.Sprintf("column %.80s", e.Column))
	}
	return text.Printable(strings.Join(place, ", ") + ": " + e.Cause.Error())
}

func (e *Error) Unwrap() error { return e.Cause }
