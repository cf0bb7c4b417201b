package formats

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/lrcd/lrcd/htlc"
)

// timeUnit says what a number means in a column of times. A date may stand in any.
type timeUnit uint8

const (
	unitNanoseconds timeUnit = iota
	unitSeconds
	// unitDate is a column of dates, in which a small number is a spreadsheet's
	// count of days from an unknown start.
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
	} else if moment, zoned, ok := ParseDate(cell, r.zone); ok {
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

var (
	zonedDates = []string{
		time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07", "2006-01-02T15:04Z07:00", "20060102T150405Z0700",
	}
	dayFirstDates = []string{"2.1.2006 15:04:05", "2.1.2006 15:04", "2 Jan 2006 15:04:05", "2 Jan 2006 15:04"}
	localDates    = []string{"2006-1-2T15:04:05", "2006-1-2T15:04", "2006-1-2"}
)

// ParseDate reads the forms that can mean only one day: not 01/02/2025.
func ParseDate(text string, zone *time.Location) (moment htlc.Timestamp, zoned, ok bool) {
	if t, err := time.Parse(time.RFC3339, text); err == nil {
		return htlc.At(t), true, inRange(t)
	}
	for _, form := range dayFirstDates {
		if t, err := time.ParseInLocation(form, text, zone); err == nil {
			return htlc.At(t), false, inRange(t)
		}
	}
	text = strings.ReplaceAll(strings.ToUpper(text), "/", "-")
	text = strings.Replace(text, "+0000 UTC", "Z", 1)
	text = strings.Replace(text, "UTC", "Z", 1)
	if !strings.Contains(text, "T") {
		text = strings.Replace(text, " ", "T", 1)
	}
	text = strings.ReplaceAll(text, " ", "")
	for i, forms := range [][]string{localDates, zonedDates} {
		for _, form := range forms {
			if t, err := time.ParseInLocation(form, text, zone); err == nil {
				return htlc.At(t), i == 1, inRange(t)
			}
		}
	}
	return 0, false, false
}

func inRange(t time.Time) bool { return t.Unix() >= 0 && t.Year() < 2262 }
