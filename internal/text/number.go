package text

import (
	"fmt"
	"strconv"
	"strings"
)

// ParseInt reads a whole number from least to most.
func ParseInt[T ~int | ~int64 | ~uint8 | ~uint32 | ~uint64](text string, least, most T) (T, error) {
	number, err := strconv.ParseInt(strings.ReplaceAll(text, "_", ""), 10, 64)
	if err != nil || number < int64(least) || number > int64(most) {
		return 0, fmt.Errorf("%.80q will not do: write a whole number from %d to %d", text, least, most)
	}
	return T(number), nil
}

// Count prints a whole number with commas between the thousands.
func Count[T ~int | ~int64 | ~uint64](number T) string { return groupThousands(fmt.Sprint(number)) }

func groupThousands(digits string) string {
	first := len(digits) - len(strings.TrimPrefix(digits, "-"))
	for at := len(digits) - 3; at > first; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

// Percent prints a share of 1. Only exactly none is 0%, and only all is 100%.
func Percent(share float64) string {
	switch {
	case share > 0 && share < 0.001:
		return "<0.1%"
	case share > 0.999 && share < 1:
		return ">99.9%"
	}
	return strings.TrimSuffix(strconv.FormatFloat(100*share, 'f', 1, 64), ".0") + "%"
}
