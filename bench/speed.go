package main

import (
	"fmt"
	"time"
)

// The targets, against the null interceptor.
const (
	maxMedianRatio           = 1.25
	maxP99Ratio              = 2.0
	minRateRatio             = 0.5
	maxExtraMemory megabytes = 25
)

// speedFigures are those of one run, or the medians of several.
type speedFigures struct {
	median, p99 time.Duration
	rate        float64
	cpuPerHTLC  time.Duration
	peak        megabytes
	// queued rows were still waiting when the burst ended.
	queued                   int
	dropped, stored, settled int
}

func (r *rig) speed() {
	subjects := []subject{{}}
	for _, db := range r.databases {
		for _, s := range r.schemes {
			subjects = append(subjects, subject{s, db})
		}
	}
	// Subjects take turns, so that a slow minute of the machine falls on all alike.
	runs := map[subject][]speedFigures{}
	for run := range r.runs {
		for _, s := range subjects {
			r.withTrial(s, usualChannels, func(t *trial) {
				f := t.measureSpeed()
				runs[s] = append(runs[s], f)
				r.Logf("run %d of %d: %s: median %s, p99 %s, %.0f a second", run+1, r.runs, s, milliseconds(f.median), milliseconds(f.p99), f.rate)
			})
		}
	}
	r.printSpeed(subjects, runs)
}

func (t *trial) measureSpeed() (f speedFigures) {
	const warmUpShare = 10
	t.sendSingles(t.singles / warmUpShare)
	singles := t.sendSingles(t.singles)
	f.median, f.p99 = singles.percentile(50), singles.percentile(99)
	before := t.usage()
	f.rate, f.queued, f.dropped = t.sendBurst(t.burst)
	after := t.usage()
	f.cpuPerHTLC, f.peak = (after.cpu-before.cpu)/time.Duration(t.burst), after.peak
	f.settled, f.stored = t.settled, t.finish()
	return f
}

// summarize takes medians of timings but adds up rows, so that no loss is hidden.
func summarize(runs []speedFigures) speedFigures {
	summary := speedFigures{
		median:     medianOf(runs, func(f speedFigures) time.Duration { return f.median }),
		p99:        medianOf(runs, func(f speedFigures) time.Duration { return f.p99 }),
		rate:       medianOf(runs, func(f speedFigures) float64 { return f.rate }),
		cpuPerHTLC: medianOf(runs, func(f speedFigures) time.Duration { return f.cpuPerHTLC }),
		peak:       medianOf(runs, func(f speedFigures) megabytes { return f.peak }),
		queued:     medianOf(runs, func(f speedFigures) int { return f.queued }),
	}
	for _, f := range runs {
		summary.dropped += f.dropped
		summary.stored += f.stored
		summary.settled += f.settled
	}
	return summary
}

func (r *rig) printSpeed(subjects []subject, runs map[subject][]speedFigures) {
	figures := [][]string{{"", "median", "p99", "HTLCs a second", "CPU for each", "peak memory", "rows queued at end", "rows stored"}}
	ratios := [][]string{
		{"", "median", "p99", "rate", "memory", "rows dropped", "rows missing or extra"},
		{
			"target", fmt.Sprintf("<= %.2fx", maxMedianRatio), fmt.Sprintf("<= %.2fx", maxP99Ratio),
			fmt.Sprintf(">= %.2fx", minRateRatio), "<= +" + maxExtraMemory.String(), "0", "0",
		},
	}
	null := summarize(runs[subject{}])
	for _, s := range subjects {
		f := summarize(runs[s])
		row := []string{
			s.String(), milliseconds(f.median), milliseconds(f.p99), fmt.Sprintf("%.0f", f.rate),
			f.cpuPerHTLC.Round(time.Microsecond).String(), f.peak.String(), "-", "-",
		}
		if !s.isNull() {
			row = append(row[:len(row)-2], fmt.Sprint(f.queued), fmt.Sprintf("%d of %d", f.stored, f.settled))
			ratios = append(ratios, append([]string{s.String()}, f.against(null)...))
		}
		figures = append(figures, row)
	}
	title := fmt.Sprintf("Speed, enforcing on %d channels: %d HTLCs %v apart, then %d with %d outstanding. Median of %d.",
		usualChannels, r.singles, singlePause, r.burst, outstanding, r.runs)
	r.printTable(title, figures)
	r.printTable("Against the null interceptor:", ratios)
}

func (f speedFigures) against(null speedFigures) []string {
	median, p99, rate := ratio(f.median, null.median), ratio(f.p99, null.p99), ratio(f.rate, null.rate)
	return []string{
		judged("%.2fx", median, median <= maxMedianRatio),
		judged("%.2fx", p99, p99 <= maxP99Ratio),
		judged("%.2fx", rate, rate >= minRateRatio),
		judged("%+.1f MB", float64(f.peak-null.peak), f.peak-null.peak <= maxExtraMemory),
		judged("%.0f", float64(f.dropped), f.dropped == 0),
		judged("%.0f", float64(f.stored-f.settled), f.stored == f.settled),
	}
}
