package status

import "time"

// Pace cuts a long job into turns of about a tenth of a millisecond, with a sleep
// after each. Merely yielding would keep a core busy throughout, and on a small
// machine every HTLC that came meanwhile would feel it.
type Pace struct {
	// Turn is the number of steps in a turn.
	Turn  int
	steps int
}

// Step notes one step of the job. The caller must hold no lock that a decision takes.
func (p *Pace) Step() {
	if p.steps++; p.steps == p.Turn {
		p.steps = 0
		time.Sleep(time.Millisecond)
	}
}
