package replay

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
)

// The digits of a time between 2001 and 2261.
const secondDigits, nanosecondDigits = 10, 19

// ParseMoment reads a date as a history may spell it, or Unix seconds or nanoseconds.
func ParseMoment(text string, zone *time.Location) (htlc.Timestamp, error) {
	moment, _, found := formats.ParseDate(strings.TrimSpace(text), zone)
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
