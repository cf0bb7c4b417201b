package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/stretchr/testify/require"
)

type latencies []time.Duration

// percentile is by nearest rank: always a latency that was seen.
func (l latencies) percentile(percent int) time.Duration {
	return slices.Sorted(slices.Values(l))[int(math.Ceil(float64(len(l)*percent)/100))-1]
}

// medianOf picks one figure from each run, and gives the middle one.
func medianOf[Run any, V cmp.Ordered](runs []Run, pick func(Run) V) V {
	var values []V
	for _, run := range runs {
		values = append(values, pick(run))
	}
	slices.Sort(values)
	return values[len(values)/2]
}

func milliseconds(d time.Duration) string { return fmt.Sprintf("%.3f ms", d.Seconds()*1000) }

type megabytes float64

func (m megabytes) String() string { return fmt.Sprintf("%.1f MB", float64(m)) }

func ratio[N ~int64 | ~float64](a, b N) float64 { return float64(a) / float64(b) }

// judged prints a figure, and marks it if it misses its target.
func judged(format string, figure float64, met bool) string {
	text := fmt.Sprintf(format, figure)
	if !met {
		text += " MISSED"
	}
	return text
}

func (r *rig) printTable(title string, rows [][]string) {
	fmt.Fprintf(r.out, "\n%s\n\n", title)
	table := tabwriter.NewWriter(r.out, 0, 0, 3, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(table, strings.Join(row, "\t"))
	}
	require.NoError(r, table.Flush())
}
