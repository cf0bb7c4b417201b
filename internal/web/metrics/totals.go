package metrics

import (
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/lrcd/lrcd/htlc"
)

// The upper edges of the histograms' buckets, in seconds.
var (
	decisionEdges = []float64{1e-6, 2.5e-6, 5e-6, 10e-6, 25e-6, 50e-6, 100e-6, 250e-6, 0.001, 0.005, 0.025, 0.1, 1}
	holdEdges     = []float64{0.1, 0.5, 1, 2.5, 5, 10, 30, 90, 5 * 60, 30 * 60, 2 * 3600, 24 * 3600, 7 * 24 * 3600}
)

// totals are the node's counts.
type totals struct {
	decisions, feesRefused                   *prometheus.CounterVec
	settled, failed, refused                 prometheus.Counter
	feesEarned, wouldRefuse, wouldRefuseFees prometheus.Counter
	decisionTime, settledHold, failedHold    prometheus.Observer
}

func newTotals(registry prometheus.Registerer) *totals {
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return promauto.With(registry).NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	histogram := func(name, help string, edges []float64, labels ...string) *prometheus.HistogramVec {
		return promauto.With(registry).NewHistogramVec(prometheus.HistogramOpts{Name: name, Help: help, Buckets: edges}, labels)
	}
	resolutions := counter("lrcd_resolutions_total", "HTLCs that ended.", "result")
	holds := histogram("lrcd_htlc_hold_seconds", "How long forwarded HTLCs were held.", holdEdges, "result")
	t := &totals{
		decisions: counter("lrcd_decisions_total", "Decisions, one for each HTLC.", "outcome", "bucket", "reason", "enforced"),
		feesRefused: counter("lrcd_fees_refused_msat_total",
			"Fees offered by HTLCs with the outcome fail. A jammer's would never have been paid.", "reason", "enforced"),
		decisionTime:    histogram("lrcd_decision_duration_seconds", "Time taken to decide, inside lrcd.", decisionEdges).WithLabelValues(),
		feesEarned:      counter("lrcd_fees_earned_msat_total", "Fees of settled HTLCs.").WithLabelValues(),
		wouldRefuse:     counter("lrcd_would_refuse_settled_total", "HTLCs that were only counted as refused, and then settled.").WithLabelValues(),
		wouldRefuseFees: counter("lrcd_would_refuse_fees_msat_total", "Fees that enforcing would have cost.").WithLabelValues(),
	}
	t.settled, t.settledHold = resolutions.WithLabelValues("settled"), holds.WithLabelValues("settled")
	t.failed, t.failedHold = resolutions.WithLabelValues("failed"), holds.WithLabelValues("failed")
	t.refused = resolutions.WithLabelValues("refused")
	// Prometheus sees no increase in a counter that is born above zero, and would
	// miss the first burst of a jam.
	for reason := htlc.ReasonNone + 1; reason < htlc.NumReasons; reason++ {
		verdict := usualVerdict(reason)
		for _, verdict.Enforced = range []bool{false, true} {
			t.addDecisions(verdict, 0, 0)
		}
	}
	return t
}

func usualVerdict(reason htlc.Reason) htlc.Verdict {
	verdict := htlc.Verdict{Outcome: htlc.OutcomeForward, Reason: reason}
	switch reason {
	case htlc.ReasonGeneralRoom, htlc.ReasonInFlight:
		verdict.Bucket = htlc.BucketGeneral
	case htlc.ReasonReputation, htlc.ReasonTrusted:
		verdict.Bucket = htlc.BucketProtected
	case htlc.ReasonCongestionRoom:
		verdict.Bucket = htlc.BucketCongestion
	case htlc.ReasonUnknownChannel, htlc.ReasonInvalid, htlc.ReasonInternalError:
	default:
		verdict.Outcome = htlc.OutcomeFail
	}
	return verdict
}

func (t *totals) addDecisions(v htlc.Verdict, count float64, fees htlc.Msat) {
	enforced := strconv.FormatBool(v.Enforced)
	t.decisions.WithLabelValues(v.Outcome.String(), v.Bucket.String(), v.Reason.String(), enforced).Add(count)
	if v.Outcome == htlc.OutcomeFail {
		t.feesRefused.WithLabelValues(v.Reason.String(), enforced).Add(float64(fees))
	}
}

func (t *totals) decided(v htlc.Verdict, fee htlc.Msat, took time.Duration) {
	t.addDecisions(v, 1, fee)
	// An HTLC that was only taken on was not timed, and would flatter the figures.
	if took > 0 {
		t.decisionTime.Observe(took.Seconds())
	}
}

func (t *totals) resolved(f *htlc.Forward) {
	holds := t.failedHold
	switch {
	case f.Verdict.Refused():
		t.refused.Inc()
		return
	case f.Settled:
		holds = t.settledHold
		t.settled.Inc()
		t.feesEarned.Add(float64(f.Fee()))
		if f.Verdict.Outcome == htlc.OutcomeFail {
			t.wouldRefuse.Inc()
			t.wouldRefuseFees.Add(float64(f.Fee()))
		}
	default:
		t.failed.Inc()
	}
	if hold, known := f.Hold(); known {
		holds.Observe(hold.Seconds())
	}
}
