package engine

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/firewall/rules"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/manager"
)

// Explanation says what would happen to an HTLC, and why.
type Explanation struct {
	Mode htlc.Mode `json:"mode"`
	htlc.Decision
	// Scheme is what the scheme alone would say.
	Scheme htlc.Verdict `json:"scheme_verdict"`
	// Rule names the operator's rule that decides. It is empty when the scheme does.
	Rule string `json:"rule"`
	// Summary is the whole of it, in a few sentences.
	Summary string `json:"summary"`
	// Shortfall is how much more reputation would be sufficient; 0 if it is, or if none would.
	Shortfall htlc.Score `json:"shortfall_msat"`
}

// Explain says what Decide would at p.AddedAt. It runs the script, and changes nothing.
func (e *Engine) Explain(p htlc.Proposed) Explanation {
	f := &htlc.Forward{Proposed: p}
	policy := e.Policy()
	scripted, failure := e.screen(policy, f, nil)

	e.mu.Lock()
	if policy != e.Policy() {
		e.mu.Unlock()
		return e.Explain(p)
	}
	defer e.mu.Unlock()
	x := Explanation{Mode: policy.Mode}
	scheme, err := e.manager.Evaluate(p)
	if err != nil {
		x.Decision = untracked(f, err)
		x.Scheme, x.Summary = x.Verdict, fmt.Sprintf("It would be left to lnd, which refuses it: %v.", err)
		return x
	}
	var r ruling
	e.rule(policy, f, Screening{Refusal: scripted}, &r)
	x.Decision, x.Scheme = e.underMode(policy.Mode, scheme, r.refusal), e.underMode(policy.Mode, scheme, htlc.ReasonNone).Verdict
	if r.queues {
		x.Outcome = htlc.OutcomeQueue
	}
	rooms := e.manager.Rooms(p)
	if !scheme.Sufficient && !slices.ContainsFunc(rooms, func(r manager.Room) bool { return r.BeyondReputation }) {
		x.Shortfall = htlc.Score(math.Floor(float64(max(0, -scheme.Margin()))) + 1)
	}

	cause := e.schemeCause(p, scheme, rooms)
	if r.refusal != htlc.ReasonNone {
		x.Rule, cause = e.ruleCause(policy.Rules, &r, failure, p.AddedAt)
	}
	sentences := []string{e.fate(&x) + ": " + cause + "."}
	if failure != nil && r.refusal != htlc.ReasonScriptError {
		sentences = append(sentences, fmt.Sprintf("%s fails on it (%v), and the fallback is to accept.", rules.ForwardFile, failure))
	}
	sentences = append(sentences, standing(&x))
	for i := range rooms {
		sentences = append(sentences, budgetSentences(&rooms[i])...)
	}
	x.Summary = strings.Join(sentences, " ")
	return x
}

func (e *Engine) fate(x *Explanation) string {
	switch {
	case x.Outcome == htlc.OutcomeQueue:
		return "It would wait in the queue"
	case x.Outcome == htlc.OutcomeForward:
		return fmt.Sprintf("It would be forwarded in the %s bucket", x.Bucket)
	case x.Enforced:
		return "It would be failed"
	case x.Mode == htlc.ModeEnforce:
		return "It would be counted as failed, but forwarded while scores are loading"
	}
	return fmt.Sprintf("It would be counted as failed, but forwarded in %s mode", x.Mode)
}

func standing(x *Explanation) string {
	needed := fmt.Sprintf("%.0f msat (threshold %.0f + in-flight risk %.0f + its own risk %.0f)",
		x.Threshold+x.InFlightRisk+x.HTLCRisk, x.Threshold, x.InFlightRisk, x.HTLCRisk)
	switch {
	case !x.Sufficient && x.Shortfall == 0:
		return fmt.Sprintf("Reputation is %.0f msat, and more would not help.", x.Reputation)
	case !x.Sufficient && x.Reputation == 0 && x.Shortfall == 1:
		return "Reputation is 0 msat, and any at all would be sufficient."
	case !x.Sufficient:
		return fmt.Sprintf("Reputation is %.0f msat and must pass %s: it is %.0f msat short.", x.Reputation, needed, x.Shortfall)
	case x.Margin() <= 0 && x.Scheme.Reason != htlc.ReasonReputation:
		return fmt.Sprintf("Reputation is %.0f msat against %s, and counts as sufficient.", x.Reputation, needed)
	}
	return fmt.Sprintf("Reputation is sufficient: %.0f msat against %s.", x.Reputation, needed)
}

func (e *Engine) ruleCause(set *rules.Set, r *ruling, failure error, now htlc.Timestamp) (rule, cause string) {
	switch r.refusal {
	case htlc.ReasonDenylist:
		return "forward-denylist: " + r.entry.String(), "forward-denylist has the entry " + r.entry.String()
	case htlc.ReasonNotAllowlisted:
		return "forward-allowlist", "no entry of forward-allowlist matches"
	case htlc.ReasonScript:
		return rules.ForwardFile, rules.ForwardFile + " says false"
	case htlc.ReasonScriptError:
		return rules.ForwardFile, fmt.Sprintf("%s fails on it (%v), and the fallback is to reject", rules.ForwardFile, failure)
	case htlc.ReasonUnresponsive:
		wait := now.Since(e.unresponsive[r.htlc.Route.Out.Peer]).Truncate(time.Second)
		return "unresponsive-after", fmt.Sprintf("the outgoing peer has signed nothing since an HTLC was sent to it %s ago, and unresponsive-after is %s",
			text.FormatDuration(wait), text.FormatDuration(set.Settings().UnresponsiveAfter))
	}
	rule = r.breach.Rule.Name()
	cause = fmt.Sprintf("under %q, %s", rule, breachCause(r))
	switch r.refusal {
	case htlc.ReasonQueueFull:
		cause += fmt.Sprintf(", and its peer has filled the queue-size of %d", set.Settings().QueueSize)
	case htlc.ReasonQueueTimeout:
		cause += fmt.Sprintf(", and within %d blocks of its expiry it may not wait", letGoDelta)
	}
	return rule, cause
}

func breachCause(r *ruling) string {
	breach := &r.breach
	var cause string
	switch breach.Reason {
	case htlc.ReasonBlocked:
		return "everything is blocked"
	case htlc.ReasonMinAmount:
		return "min-amount is " + text.FormatAmount(breach.Rule.MinAmount)
	case htlc.ReasonExpiryLimit:
		return fmt.Sprintf("max-expiry is %d blocks", breach.Rule.Expiry)
	case htlc.ReasonDustLimit:
		return fmt.Sprintf("max-dust-htlcs is %s with %d in flight, and less than %s is dust",
			breach.Rule.Dust, uint64(breach.UsedDust), text.FormatAmount(r.htlc.DustUnder(breach.Rule.Scope)))
	case htlc.ReasonPendingLimit:
		cause = fmt.Sprintf("max-pending is %s with %d in flight", breach.Rule.Pending, breach.Used.Slots)
	case htlc.ReasonAmountLimit:
		cause = fmt.Sprintf("max-amount is %d msat with %d msat in flight", breach.Rule.Amount, breach.Used.Liquidity)
	default:
		wait := (breach.Wait + time.Second - 1).Truncate(time.Second)
		cause = fmt.Sprintf("max-hourly-rate is %s and allows the next HTLC in %s", breach.Rule.HourlyRate, text.FormatDuration(wait))
	}
	if breach.Ahead > 0 {
		cause += fmt.Sprintf(" and %d waiting", breach.Ahead)
	}
	return cause
}
