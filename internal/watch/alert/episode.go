package alert

import "time"

// episode turns a condition that comes and goes into one start and one end.
type episode struct {
	// startAfter is how long the condition must hold in all, and endAfter how long it
	// must then stay away.
	startAfter, endAfter time.Duration
	// unbroken has any break before the start begin the count anew.
	unbroken bool

	held     time.Duration
	lastHeld time.Time
	holds    bool
	started  bool
}

// change is what one look at a condition brings about.
type change uint8

const (
	nothing change = iota
	starts
	ends
)

func (e *episode) observe(now time.Time, holds bool) change {
	if holds && e.holds {
		e.held += now.Sub(e.lastHeld)
	}
	if holds || e.holds {
		e.lastHeld = now
	}
	e.holds = holds
	switch {
	case holds && !e.started && e.held >= e.startAfter:
		e.started = true
		return starts
	case holds:
	case !e.started && e.unbroken:
		e.held = 0
	case now.Sub(e.lastHeld) >= e.endAfter:
		e.held = 0
		if e.started {
			e.started = false
			return ends
		}
	}
	return nothing
}

// unseen keeps a time in which the condition could not be seen from counting for it.
func (e *episode) unseen(now time.Time) { e.lastHeld = now }
