package metrics

import (
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/lrcd/lrcd/htlc"
)

var (
	decisionsDesc = describe("lrcd_decisions_total", "Decisions, one for each HTLC.",
		"outcome", "bucket", "reason", "enforced")
	decisionTimeDesc = describe("lrcd_decision_duration_seconds", "Time taken to decide, inside lrcd.")
	resolutionsDesc  = describe("lrcd_resolutions_total", "HTLCs that ended.", "result")
	holdDesc         = describe("lrcd_htlc_hold_seconds", "How long forwarded HTLCs were held.", "result")
	feesEarnedDesc   = describe("lrcd_fees_earned_msat_total", "Fees of settled HTLCs.")
	feesRefusedDesc  = describe("lrcd_fees_refused_msat_total", "Fees offered by HTLCs with the outcome fail. A jammer's would never have been paid.",
		"reason", "enforced")
	wouldRefuseDesc     = describe("lrcd_would_refuse_settled_total", "HTLCs that were only counted as refused, and then settled.")
	wouldRefuseFeesDesc = describe("lrcd_would_refuse_fees_msat_total", "Fees that enforcing would have cost.")
)

const histogramEdges = 13

type edges [histogramEdges]time.Duration

var (
	decisionEdges = edges{
		time.Microsecond, 2500 * time.Nanosecond, 5 * time.Microsecond, 10 * time.Microsecond,
		25 * time.Microsecond, 50 * time.Microsecond, 100 * time.Microsecond, 250 * time.Microsecond,
		time.Millisecond, 5 * time.Millisecond, 25 * time.Millisecond, 100 * time.Millisecond, time.Second,
	}
	holdEdges = edges{
		100 * time.Millisecond, 500 * time.Millisecond, time.Second, 2500 * time.Millisecond,
		5 * time.Second, 10 * time.Second, 30 * time.Second, 90 * time.Second,
		5 * time.Minute, 30 * time.Minute, 2 * time.Hour, 24 * time.Hour, 7 * 24 * time.Hour,
	}
)

// histogram is plain numbers, as the lock that guards it is taken anyway.
type histogram struct {
	within  [histogramEdges]uint64
	count   uint64
	seconds float64
}

func (h *histogram) observe(upper *edges, value time.Duration) {
	h.count++
	h.seconds += float64(value) / float64(time.Second)
	for i := range upper {
		if value <= upper[i] {
			h.within[i]++
			return
		}
	}
}

func (e emitter) histogram(desc *prometheus.Desc, h *histogram, upper *edges, labels ...string) {
	cumulative, sum := make(map[float64]uint64, histogramEdges), uint64(0)
	for i, edge := range upper {
		sum += h.within[i]
		cumulative[edge.Seconds()] = sum
	}
	e <- prometheus.MustNewConstHistogram(desc, h.count, h.seconds, cumulative, labels...)
}

// totals are the node's counts. The last index of an array is Verdict.Enforced.
type totals struct {
	decisions    [htlc.NumOutcomes][htlc.NumBuckets][htlc.NumReasons][2]uint64
	feesRefused  [htlc.NumReasons][2]htlc.Msat
	decisionTime histogram

	settled, failed, refused, wouldRefuse uint64
	settledHold, failedHold               histogram
	feesEarned, wouldRefuseFees           htlc.Msat
}

func (t *totals) decided(v htlc.Verdict, fee htlc.Msat, took time.Duration) {
	t.decisions[v.Outcome][v.Bucket][v.Reason][index(v.Enforced)]++
	// An HTLC that was only taken on was not timed, and would flatter the figures.
	if took > 0 {
		t.decisionTime.observe(&decisionEdges, took)
	}
	if v.Outcome == htlc.OutcomeFail {
		t.feesRefused[v.Reason][index(v.Enforced)] += fee
	}
}

func (t *totals) resolved(f *htlc.Forward) {
	holds := &t.failedHold
	switch {
	case f.Verdict.Refused():
		t.refused++
		return
	case f.Settled:
		holds = &t.settledHold
		t.settled++
		t.feesEarned += f.Fee()
		if f.Verdict.Outcome == htlc.OutcomeFail {
			t.wouldRefuse++
			t.wouldRefuseFees += f.Fee()
		}
	default:
		t.failed++
	}
	if hold, known := f.Hold(); known {
		holds.observe(&holdEdges, hold)
	}
}

func (m *Metrics) collectTotals(e emitter) {
	m.mu.Lock()
	t := m.totals
	m.mu.Unlock()

	for reason := range htlc.Reason(htlc.NumReasons) {
		t.collectReason(e, reason, false)
		t.collectReason(e, reason, true)
	}
	e.histogram(decisionTimeDesc, &t.decisionTime, &decisionEdges)
	e.counter(resolutionsDesc, t.settled, "settled")
	e.counter(resolutionsDesc, t.failed, "failed")
	e.counter(resolutionsDesc, t.refused, "refused")
	e.histogram(holdDesc, &t.settledHold, &holdEdges, "settled")
	e.histogram(holdDesc, &t.failedHold, &holdEdges, "failed")
	e.counter(feesEarnedDesc, uint64(t.feesEarned))
	e.counter(wouldRefuseDesc, t.wouldRefuse)
	e.counter(wouldRefuseFeesDesc, uint64(t.wouldRefuseFees))
}

func (t *totals) collectReason(e emitter, reason htlc.Reason, enforced bool) {
	label := strconv.FormatBool(enforced)
	for _, outcome := range []htlc.Outcome{htlc.OutcomeForward, htlc.OutcomeFail} {
		for bucket := range htlc.Bucket(htlc.NumBuckets) {
			count := t.decisions[outcome][bucket][reason][index(enforced)]
			if count > 0 || expected(outcome, bucket, reason) {
				e.counter(decisionsDesc, count, outcome.String(), bucket.String(), reason.String(), label)
			}
		}
	}
	if fees := t.feesRefused[reason][index(enforced)]; fees > 0 || expected(htlc.OutcomeFail, htlc.BucketNone, reason) {
		e.counter(feesRefusedDesc, uint64(fees), reason.String(), label)
	}
}

// expected verdicts have a series from the start. Prometheus sees no increase in
// a counter that is born above zero, and would miss the first burst of a jam.
func expected(outcome htlc.Outcome, bucket htlc.Bucket, reason htlc.Reason) bool {
	forwardIn := func(usual htlc.Bucket) bool { return outcome == htlc.OutcomeForward && bucket == usual }
	switch reason {
	case htlc.ReasonNone:
		return false
	case htlc.ReasonGeneralRoom, htlc.ReasonInFlight:
		return forwardIn(htlc.BucketGeneral)
	case htlc.ReasonReputation, htlc.ReasonTrusted:
		return forwardIn(htlc.BucketProtected)
	case htlc.ReasonCongestionRoom:
		return forwardIn(htlc.BucketCongestion)
	case htlc.ReasonUnknownChannel, htlc.ReasonInvalid, htlc.ReasonInternalError:
		return forwardIn(htlc.BucketNone)
	}
	return outcome == htlc.OutcomeFail && bucket == htlc.BucketNone
}
