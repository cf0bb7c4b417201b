package replay

import (
	"time"

	"github.com/lrcd/lrcd/htlc"
)

// Tally counts HTLCs and the part of them that would have been refused.
type Tally struct {
	Replayed int64 `json:"replayed"`
	Settled  int64 `json:"settled"`
	Refused  int64 `json:"refused"`
	// RefusedSettled are the refusals that cost a payment: the others failed anyway.
	RefusedSettled int64 `json:"refused_settled"`
	// Fees were really earned, and FeesLost is the part that refused HTLCs paid.
	Fees     htlc.Msat `json:"fees_msat"`
	FeesLost htlc.Msat `json:"fees_lost_msat"`
}

// Add counts a decision. A refusal counts whether or not the mode enforces it.
func (t *Tally) Add(d *Decided) { t.Count(&d.Row.Forward, d.Decision.Outcome == htlc.OutcomeFail) }

// Count counts a forward.
func (t *Tally) Count(f *htlc.Forward, refused bool) {
	t.Replayed++
	if refused {
		t.Refused++
	}
	if !f.Settled {
		return
	}
	t.Settled++
	t.Fees = sum(t.Fees, f.Fee())
	if refused {
		t.RefusedSettled++
		t.FeesLost = sum(t.FeesLost, f.Fee())
	}
}

func (t *Tally) merge(other Tally) {
	t.Replayed += other.Replayed
	t.Settled += other.Settled
	t.Refused += other.Refused
	t.RefusedSettled += other.RefusedSettled
	t.Fees, t.FeesLost = sum(t.Fees, other.Fees), sum(t.FeesLost, other.FeesLost)
}

// LostShare is the part of the fees that would have been lost, from 0 to 1.
func (t Tally) LostShare() float64 { return float64(t.FeesLost) / float64(max(1, t.Fees)) }

// sum stops at all the bitcoin there is, so that absurd rows cannot wrap it round.
func sum(a, b htlc.Msat) htlc.Msat { return min(a+b, htlc.MaxMsat) }

// counts is what a node's reported decisions add up to, beside its pairs' tallies.
type counts struct {
	refusals           [htlc.NumReasons]Tally
	buckets            [htlc.NumBuckets]int64
	sufficient, queued int64
	first, last        htlc.Timestamp
	periods            periods
}

func (c *counts) add(d *Decided) {
	if d.Decision.Outcome == htlc.OutcomeFail {
		c.refusals[d.Decision.Reason].Add(d)
	} else {
		c.buckets[d.Decision.Bucket]++
	}
	if d.Decision.Sufficient {
		c.sufficient++
	}
	at := d.Row.AddedAt
	if c.first == 0 || at < c.first {
		c.first = at
	}
	c.last = max(c.last, at)
	c.periods.at(at).Add(d)
}

const maxPeriods = 100

// periodLengths each divide the next, and go on by doubling.
var periodLengths = []time.Duration{
	time.Second, 5 * time.Second, 15 * time.Second, time.Minute, 5 * time.Minute, 15 * time.Minute,
	time.Hour, 3 * time.Hour, 6 * time.Hour, 24 * time.Hour,
}

// periods tallies by period. They grow with the history, so that their
// number does not.
type periods struct {
	start, length htlc.Timestamp
	tallies       []Tally
}

func (t *periods) at(moment htlc.Timestamp) *Tally {
	if t.length == 0 {
		t.length = htlc.Timestamp(periodLengths[0])
		t.start = moment - moment%t.length
	}
	for (moment-t.start)/t.length >= maxPeriods {
		t.coarsen()
	}
	// A row that waited in the queue can be older than the first one counted.
	index := int(max(0, moment-t.start) / t.length)
	for len(t.tallies) <= index {
		t.tallies = append(t.tallies, Tally{})
	}
	return &t.tallies[index]
}

func (t *periods) coarsen() {
	length := 2 * t.length
	for _, longer := range periodLengths {
		if htlc.Timestamp(longer) > t.length {
			length = htlc.Timestamp(longer)
			break
		}
	}
	start := t.start - t.start%length
	var merged []Tally
	for i, period := range t.tallies {
		index := int((t.start - start + htlc.Timestamp(i)*t.length) / length)
		if index == len(merged) {
			merged = append(merged, Tally{})
		}
		merged[index].merge(period)
	}
	t.start, t.length, t.tallies = start, length, merged
}
