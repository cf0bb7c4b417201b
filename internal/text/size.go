package text

import (
	"fmt"
	"strconv"
	"strings"
)

// Size is room on a disk, in bytes.
type Size int64

// The units of a Size.
const (
	MB Size = 1_000_000
	GB      = 1000 * MB
)

// ParseSize reads sizes such as 500MB, 1.5GB and 0.
func ParseSize(text string) (Size, error) {
	if text == "0" {
		return 0, nil
	}
	for name, unit := range map[string]Size{"MB": MB, "GB": GB} {
		digits, found := strings.CutSuffix(strings.ToUpper(text), name)
		number, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
		if bytes := number * float64(unit); found && err == nil && (bytes == 0 || bytes >= 1 && bytes < 1e18) {
			return Size(bytes + 0.5), nil
		}
	}
	return 0, fmt.Errorf("%.80q is not a size: write it like 500MB or 2GB", text)
}

func (s Size) String() string {
	switch {
	case s == 0:
		return "0"
	case s%GB == 0:
		return fmt.Sprintf("%dGB", s/GB)
	}
	return strconv.FormatFloat(float64(s)/float64(MB), 'f', -1, 64) + "MB"
}
