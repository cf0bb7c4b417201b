package formats

import (
	"fmt"
	"math"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
)

// timeUnit says what a number means in a column of times. A date may stand in any.
type timeUnit uint8

const (
	unitNanoseconds timeUnit = iota
	unitSeconds
	// unitDate is a column of dates. A small number in it is refused: it is a
	// spreadsheet's count of days, from a start that depends on the program.
	unitDate
)

// time is zero for an empty cell.
func (r *record) time(f field, unit timeUnit) htlc.Timestamp {
	if unit == unitNanoseconds {
		if value, ok := parseDigits(r.cells[f]); ok && value <= math.MaxInt64 {
			return htlc.Timestamp(value)
		}
	}
	if !r.has(f) {
		return 0
	}
	cell := r.cells[f]
	if number, ok := r.numbers.parse(cell, false); ok {
		// Thirteen digits keep the milliseconds, and ten the seconds.
		if number.exponent > 0 && len(number.digits) < 13 {
			r.fail(f, roundedNumber(cell))
		}
		if moment, ok := fromNumber(&number, unit); ok {
			return moment
		}
	} else if moment, zoned, ok := text.ParseDate(cell, r.zone); ok {
		r.sawLocalTime = r.sawLocalTime || !zoned
		return moment
	}
	r.fail(f, fmt.Errorf("%.80q is not a clear time from 1970 to 2261: write 2025-06-15T16:37:00Z, or Unix time in the column's unit", cell))
	return 0
}

func fromNumber(number *decimal, unit timeUnit) (htlc.Timestamp, bool) {
	scale := 0
	if unit != unitNanoseconds {
		// Too many digits for seconds are milliseconds or finer: the ranges in
		// which each gives a time since 2001 do not meet.
		size, _, _ := number.value(0)
		if unit == unitDate && size < 1e9 {
			return 0, false
		}
		for scale = 9; size >= 1e12 && scale > 0; size /= 1000 {
			scale -= 3
		}
	}
	value, _, fits := number.value(scale)
	return htlc.Timestamp(value), fits && value <= math.MaxInt64
}
