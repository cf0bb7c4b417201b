package replay

import (
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/firewall/limits"
	"github.com/lrcd/lrcd/internal/firewall/rules"
	"github.com/lrcd/lrcd/internal/text"
)

// LimitPrice is what one key of the limits would have refused by itself. The refusals
// by reason cannot tell, as they count an HTLC under the first rule to refuse it.
type LimitPrice struct {
	Key string `json:"limit"`
	Refusals
	// Judged is false when no row has what the limit looks at.
	Judged bool `json:"judged"`
}

func (o *Options) limitParts() []limits.Part {
	if o.Rules == nil {
		return nil
	}
	return o.Rules.Settings().Limits.Parts()
}

// runsAlone are in monitor mode, so that the scheme keeps no HTLC from a limit's counts.
func (r *run) runsAlone(parts []limits.Part) (runs []*run) {
	if !r.PriceLimits {
		return nil
	}
	for _, part := range parts {
		alone := newRun(r.source, Options{
			Params: r.Params, Mode: htlc.ModeMonitor, Rules: rules.OfLimits(part.Spec), Assumptions: r.Assumptions, From: r.From, To: r.To,
		})
		alone.totalsOnly = true
		runs = append(runs, alone)
	}
	return runs
}

func (r *run) price(part limits.Part, alone *run) LimitPrice {
	var t Tally
	for _, n := range alone.nodes {
		t.merge(n.counts.refusals[part.Reason])
	}
	judged, _ := r.judgedBy(part)
	return LimitPrice{part.Key, Refusals{part.Reason, t.Refused, t.RefusedSettled, t.FeesLost}, judged > 0}
}

// judgedBy counts the rows that have what a limit looks at, and names that.
func (r *run) judgedBy(part limits.Part) (rows int64, what string) {
	if part.Reason == htlc.ReasonExpiryLimit {
		return r.gaps.Expiries, "expiry"
	}
	return r.gaps.Amounts, "amount"
}

// qualifyRules says where a history cannot show what a rule would have done.
func (r *run) qualifyRules(c *Caveats) {
	for _, part := range r.limitParts() {
		judged, what := r.judgedBy(part)
		unjudged := r.gaps.Rows - judged
		c.Understated = c.Understated || unjudged > 0
		add(&c.Warnings, unjudged > 0, "%d of %d rows have no %s to judge by, so %s refuses none of those.", unjudged, r.gaps.Rows, what, part.Key)
		add(&c.Notes, part.Reason == htlc.ReasonDustLimit, "A history has no dust thresholds, so %s takes less than %s as dust, as on an anchor channel "+
			"between two lnd nodes. Without anchors the threshold is higher, and rises with the fee rate.", part.Key, text.FormatAmount(limits.UsualDust))
	}
	add(&c.Notes, r.Rules != nil && r.Rules.Settings().UnresponsiveAfter != 0,
		"A history does not show when a peer stopped signing, so unresponsive-after refuses nothing here.")
}
