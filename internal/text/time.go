package text

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/lrcd/lrcd/htlc"
)

// The digits of a time between 2001 and 2261.
const secondDigits, nanosecondDigits = 10, 19

// ParseTime reads what ParseDate does, or Unix seconds or nanoseconds.
func ParseTime(text string, zone *time.Location) (htlc.Timestamp, error) {
	moment, _, found := ParseDate(strings.TrimSpace(text), zone)
	if len(text) == secondDigits || len(text) == nanosecondDigits {
		if number, err := strconv.ParseUint(text+strings.Repeat("0", nanosecondDigits-len(text)), 10, 63); err == nil {
			moment, found = htlc.Timestamp(number), true
		}
	}
	if !found {
		return 0, fmt.Errorf("%.80q is not a time from 1970 to 2261: write 2025-06-15, 2025-06-15T16:37:00Z or Unix seconds", text)
	}
	// Zero would mean no bound.
	return max(1, moment), nil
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
