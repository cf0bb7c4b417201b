package main

import (
	"fmt"
	"slices"
)

const (
	soakSteps = 10
	// Memory is flat if its highest in the second half is at most this many times its
	// highest in the first. Halves, as a single reading depends on the collector.
	maxSoakGrowth = 1.1
)

func (r *rig) soak() {
	r.withTrial(r.firstSubject(), usualChannels, func(t *trial) {
		step := max(r.soaked/soakSteps, 1)
		rows := [][]string{{"HTLCs", "HTLCs a second", "memory", "rows dropped"}}
		var memory []megabytes
		for range soakSteps {
			rate, _, dropped := t.sendBurst(step)
			resident := t.usage().resident
			r.Logf("soak: %d of %d HTLCs, %s", t.settled, step*soakSteps, resident)
			memory = append(memory, resident)
			rows = append(rows, []string{fmt.Sprint(t.settled), fmt.Sprintf("%.0f", rate), resident.String(), judged("%.0f", float64(dropped), dropped == 0)})
		}
		growth := ratio(slices.Max(memory[soakSteps/2:]), slices.Max(memory[:soakSteps/2]))
		rows = append(rows, []string{
			fmt.Sprintf("second half against first, target <= %.2fx", maxSoakGrowth), "", judged("%.2fx", growth, growth <= maxSoakGrowth),
		})
		r.printTable(fmt.Sprintf("Soak (%s): %d of %d rows stored.", t.subject, t.finish(), t.settled), rows)
	})
}
