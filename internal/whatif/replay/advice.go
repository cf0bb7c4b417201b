package replay

import (
	"time"

	"github.com/lrcd/lrcd/internal/text"
)

// Advice is what to do on the strength of a replay.
type Advice string

// The kinds of advice.
const (
	// AdviceTooLittle means that the history is too short or too quiet to judge by.
	AdviceTooLittle Advice = "too_little_history"
	// AdviceTooCostly means that enforcing would have lost more than MostLoss.
	AdviceTooCostly Advice = "too_costly"
	// AdviceObserve means that the cost looks low, on a history that understates it.
	AdviceObserve Advice = "observe"
	AdviceEnforce Advice = "enforce"
)

const (
	// With fewer than LeastSettled payments, a usual one is over a point of the fees.
	LeastSettled = 100
	// LeastSpan is the default revenue window.
	LeastSpan = 2 * text.Week
	// MostLoss is the share of the fees that protection is taken to be worth.
	MostLoss = 0.02
)

// Span is the time from the first HTLC reported to the last.
func (r *Result) Span() (span time.Duration) {
	for _, node := range r.Nodes {
		span = max(span, node.Last.Sub(node.First))
	}
	return span
}

// Advised gives the totals that Advice is about: those under Options.Beside, if that was set.
func (r *Result) Advised() *Comparison {
	if r.Beside != nil {
		return r.Beside
	}
	return &Comparison{r.Settings, r.Tally, r.Reasons}
}

func (r *Result) advise() Advice {
	switch {
	case r.Settled < LeastSettled || r.Span() < LeastSpan:
		return AdviceTooLittle
	case r.Advised().LostShare() > MostLoss:
		return AdviceTooCostly
	case r.Understated:
		return AdviceObserve
	}
	return AdviceEnforce
}
