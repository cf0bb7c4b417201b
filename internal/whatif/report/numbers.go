package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/lrcd/lrcd/htlc"
)

const (
	msatPerSat = 1000
	minuteForm = "2006-01-02 15:04"
)

func count[T ~int | ~int64 | ~uint64](number T) string { return grouped(fmt.Sprint(number)) }

// grouped puts commas between the thousands of a whole number.
func grouped(digits string) string {
	first := len(digits) - len(strings.TrimPrefix(digits, "-"))
	for at := len(digits) - 3; at > first; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

// sat keeps the fraction of small amounts: a small node's fees are a few sat.
func sat[T htlc.Msat | htlc.Score](msat T) string {
	value := float64(msat) / msatPerSat
	if math.Abs(value) >= 100 {
		return grouped(strconv.FormatFloat(value, 'f', 0, 64))
	}
	// An integer has no negative zero.
	return strconv.FormatFloat(float64(int64(math.Round(float64(msat))))/msatPerSat, 'f', -1, 64)
}

// percent never rounds to all or nothing what is not.
func percent(share float64) string {
	switch {
	case share > 0 && share < 0.001:
		return "<0.1%"
	case share > 0.999 && share < 1:
		return ">99.9%"
	}
	return strings.TrimSuffix(strconv.FormatFloat(100*share, 'f', 1, 64), ".0") + "%"
}

func share[T ~int | ~int64 | ~uint64](part, whole T) float64 {
	return float64(part) / float64(max(1, whole))
}

func outOf[T ~int | ~int64](part, whole T) string { return count(part) + " of " + count(whole) }

// ticks are round numbers from 0 to at least most.
func ticks(most float64) []float64 {
	if most <= 0 {
		most = 1
	}
	const wanted = 5
	step := math.Pow(10, math.Floor(math.Log10(most/wanted)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if factor*step*wanted >= most {
			step *= factor
			break
		}
	}
	marks := []float64{0}
	for marks[len(marks)-1] < most*(1-1e-9) {
		marks = append(marks, step*float64(len(marks)))
	}
	return marks
}

// short spells a tick.
func short(value float64) string {
	unit := ""
	for _, larger := range []string{"k", "M", "G", "T"} {
		if value >= 1000 {
			value, unit = value/1000, larger
		}
	}
	return strconv.FormatFloat(value, 'g', 4, 64) + unit
}

// xTicks cover the points, and at least one percent.
func (p *Plot) xTicks() []float64 {
	most := 0.01
	for _, point := range p.Points {
		most = max(most, point.X)
	}
	return ticks(most)
}
