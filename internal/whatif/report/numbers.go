package report

import (
	"math"
	"strconv"

	"github.com/lrcd/lrcd/internal/text"
)

const (
	msatPerSat = 1000
	minuteForm = "2006-01-02 15:04"
)

func share[T ~int | ~int64 | ~uint64](part, whole T) float64 {
	return float64(part) / float64(max(1, whole))
}

func outOf[T ~int | ~int64](part, whole T) string {
	return text.Count(part) + " of " + text.Count(whole)
}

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

// short labels a tick.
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
