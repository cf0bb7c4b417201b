package formats

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/lrcd/lrcd/htlc"
)

// record is the cells of one row. Its methods read them, and keep the first
// fault, so that a layout reads like a list of columns.
type record struct {
	// cells are trimmed.
	cells [numFields]string
	row   int64
	err   error
	// part grows where another export begins.
	part int
	// isLegacy is true for a row with a value that was not UTF-8.
	isLegacy bool

	layout *layout
	// names are the file's own spelling of the columns.
	names   [numFields]string
	numbers numberStyle
	// mayBeSpreadsheet is true for a file that a spreadsheet may have saved.
	mayBeSpreadsheet bool
	sawExactID       bool
	zone             *time.Location
	sawLocalTime     bool
	nodes            map[string]string
	nodeAliases      map[string]string
}

func (r *record) fail(f field, cause error) {
	if r.err == nil {
		if r.isLegacy {
			cause = fmt.Errorf("%w; %w", cause, errLegacyEncoding)
		}
		r.err = &Error{Row: r.row, Column: cmp.Or(r.names[f], r.layout.nameOf(f)), Cause: cause}
	}
}

func (r *record) has(f field) bool {
	return len(r.cells[f]) > 0 && !isNull(r.cells[f])
}

// isNull knows how databases and data frames write an empty value.
func isNull(cell string) bool {
	return cell[0] > '9' && len(cell) <= len("null") && isOneOf(cell, "null", "na", "n/a", "nan", `\N`)
}

func isOneOf(cell string, words ...string) bool {
	for _, word := range words {
		if len(cell) == len(word) && strings.EqualFold(cell, word) {
			return true
		}
	}
	return false
}

var (
	errEmpty          = errors.New("the value is missing: fill it in or delete the row")
	errLegacyEncoding = errors.New("the file is not in UTF-8, but in a legacy encoding or no text at all: save it as UTF-8")
)

func (r *record) need(f field) string {
	if !r.has(f) {
		r.fail(f, errEmpty)
	}
	return r.cells[f]
}

func (r *record) whole(f field) uint64 {
	if value, ok := parseDigits(r.cells[f]); ok {
		return value
	}
	cell := r.need(f)
	if f == fieldAmountIn || f == fieldAmountOut || f == fieldFee {
		// Core Lightning before version 23 put the unit on every amount.
		cell = strings.TrimSpace(strings.TrimSuffix(cell, "msat"))
	}
	value, err := r.numbers.whole(cell)
	if err != nil {
		r.fail(f, err)
	}
	return value
}

func (r *record) atMost(f field, value, limit uint64) uint64 {
	if value > limit {
		r.fail(f, fmt.Errorf("%.80q is too large: at most %d fits here", r.cells[f], limit))
	}
	return value
}

func (r *record) amounts(row *Row) {
	row.AmountIn, row.AmountOut = htlc.Msat(r.whole(fieldAmountIn)), htlc.Msat(r.whole(fieldAmountOut))
}

const msatPerSat = 1000

func (r *record) wholeSatoshis(f field) htlc.Msat {
	return htlc.Msat(r.atMost(f, r.whole(f), uint64(htlc.MaxMsat/msatPerSat))) * msatPerSat
}

func (r *record) satoshiAmounts(row *Row) {
	row.AmountOut = r.wholeSatoshis(fieldSatOut)
	fee, err := r.numbers.scaled(r.need(fieldSatFee), 3)
	if err != nil {
		r.fail(fieldSatFee, err)
	}
	row.AmountIn = row.AmountOut + htlc.Msat(r.atMost(fieldSatFee, fee, uint64(htlc.MaxMsat)))
}

func (r *record) blocks(f field) htlc.Blocks {
	if !r.has(f) {
		return 0
	}
	return htlc.Blocks(r.atMost(f, r.whole(f), math.MaxUint32))
}

// balance is unknown for an empty cell. A written 0 is an empty side.
func (r *record) balance(f field) htlc.Msat {
	if !r.has(f) {
		return 0
	}
	return htlc.Msat(max(1, r.whole(f)))
}

func (r *record) index() htlc.Index {
	if !r.has(fieldIndex) {
		return htlc.NoIndex
	}
	return htlc.Index(r.whole(fieldIndex))
}

func (r *record) flag(f field) bool {
	cell := r.cells[f]
	if isOneOf(cell, "1", "true", "t", "yes", "y", "1.0", "1,0", "1.00", "1,00") {
		return true
	}
	if !isOneOf(r.need(f), "0", "false", "f", "no", "n", "0.0", "0,0", "0.00", "0,00") {
		r.fail(f, fmt.Errorf("%.80q is neither true nor false: write 1 or 0", cell))
	}
	return false
}

func (r *record) signal(f field, otherwise htlc.Signal) htlc.Signal {
	cell := r.cells[f]
	if cell == "-1" {
		return htlc.SignalAbsent
	}
	if !r.has(f) {
		return otherwise
	}
	value, ok := parseDigits(cell)
	if !ok {
		// Spreadsheets have several minus signs, and may put brackets instead.
		unsigned := strings.Trim(cell, "-−–()")
		var err error
		value, err = r.numbers.whole(unsigned)
		negative := len(unsigned) < len(cell)
		if ok = err == nil && !negative; err == nil && negative && value == 1 {
			return htlc.SignalAbsent
		}
	}
	if !ok || value > math.MaxUint8 {
		r.fail(f, fmt.Errorf("%.80q is not a signal: write -1 for absent, 0 for clear or 7 for set", cell))
	}
	return htlc.SignalFromNumber(int(value))
}

func (r *record) signalsAndPeers(row *Row) {
	row.SignalIn = r.signal(fieldSignalIn, htlc.SignalAbsent)
	row.SignalOut = r.signal(fieldSignalOut, row.SignalIn.Relayed())
	row.PeerIn, row.PeerOut = r.peer(fieldPeerIn), r.peer(fieldPeerOut)
	row.SlotShare, row.LiquidityShare = r.share(fieldSlotShare), r.share(fieldLiquidityShare)
}

func (r *record) peer(f field) htlc.NodeID {
	if !r.has(f) {
		return htlc.NodeID{}
	}
	id, err := htlc.ParseNodeID(r.cells[f])
	if err != nil && r.layout.format == FormatDryRun {
		// The format does not say how long a randomised key is.
		return StandInKey([]byte(strings.ToLower(r.cells[f])))
	} else if err != nil {
		r.fail(f, err)
	}
	return id
}

func (r *record) share(f field) float64 {
	if !r.has(f) {
		return 0
	}
	share, err := strconv.ParseFloat(r.cells[f], 64)
	if err != nil {
		text, percent := strings.CutSuffix(strings.Replace(r.cells[f], ",", ".", 1), "%")
		if share, err = strconv.ParseFloat(strings.TrimSpace(text), 64); percent {
			share /= 100
		}
	}
	if err != nil || !(share >= 0) || math.IsInf(share, 0) {
		r.fail(f, fmt.Errorf("%.80q is not a share: write a number from 0 to 1", r.cells[f]))
	}
	return share
}

// verdict leaves zero a word that it does not know, such as a newer lrcd may write:
// nothing is scored by these columns.
func (r *record) verdict() htlc.Verdict {
	return htlc.Verdict{
		Outcome:  named[htlc.Outcome](r.cells[fieldOutcome], htlc.NumOutcomes),
		Bucket:   named[htlc.Bucket](r.cells[fieldBucket], htlc.NumBuckets),
		Reason:   named[htlc.Reason](r.cells[fieldReason], htlc.NumReasons),
		Enforced: r.has(fieldEnforced) && r.flag(fieldEnforced),
	}
}

type word interface {
	~uint8
	fmt.Stringer
}

func named[T word](cell string, count T) T {
	for value := T(0); value < count && cell != ""; value++ {
		if isOneOf(cell, value.String()) {
			return value
		}
	}
	return 0
}

// channelsAndTimes reads the channels first: a spreadsheet rounds the times as
// well, but it is the ids that cannot be done without.
func (r *record) channelsAndTimes(row *Row) {
	row.In, row.Out = r.channel(fieldChanIn), r.channel(fieldChanOut)
	if r.mayBeSpreadsheet {
		r.refuseZeroedIDs(row)
	}
	row.AddedAt = r.time(fieldAdded, r.layout.added)
	row.ResolvedAt = r.time(fieldResolved, r.layout.resolved)
}
