package text

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"
)

// The units that time.ParseDuration lacks.
const (
	Day  = 24 * time.Hour
	Week = 7 * Day
)

var durationPart = regexp.MustCompile(`^(\d+(?:\.\d+)?) *(ns|us|µs|ms|s|m|h|d|w) *`)

// ParseDuration reads 90s, 36h, 14d, 2w and sums like 1d12h. Only 0 needs no unit.
func ParseDuration(text string) (time.Duration, error) {
	// M is left alone, as it may be meant as months.
	rest := strings.NewReplacer("S", "s", "H", "h", "D", "d", "W", "w").Replace(strings.TrimSpace(text))
	if rest == "0" {
		return 0, nil
	}
	var total time.Duration
	for {
		match := durationPart.FindStringSubmatch(rest)
		if match == nil {
			return 0, fmt.Errorf("%.80q is not a duration: write a number with its unit, like 90s, 10m, 36h, 14d or 2w", text)
		}
		unit, scale := match[2], int64(1)
		switch unit {
		case "d":
			unit, scale = "h", 24
		case "w":
			unit, scale = "h", 7*24
		}
		part, err := time.ParseDuration(match[1] + unit)
		if err != nil || int64(part) > int64(math.MaxInt64-total)/scale {
			return 0, fmt.Errorf("%.80q is too long: write less than 100000d", text)
		}
		total += time.Duration(int64(part) * scale)
		if rest = rest[len(match[0]):]; rest == "" {
			return total, nil
		}
	}
}

// FormatDuration spells a duration in the largest unit that divides it.
func FormatDuration(duration time.Duration) string {
	for _, unit := range []struct {
		name   string
		length time.Duration
	}{{"d", Day}, {"h", time.Hour}, {"m", time.Minute}, {"s", time.Second}} {
		if duration != 0 && duration%unit.length == 0 {
			return fmt.Sprintf("%d%s", duration/unit.length, unit.name)
		}
	}
	return duration.String()
}
