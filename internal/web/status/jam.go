package status

import (
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/manager"
)

// This file is the one definition of "jammed". The page, the API, the dashboards
// and the alert all show its result.

// JamAlertAfter is how long a channel is jammed before anyone is told. The alert
// LrcdJamUnderWay waits as long.
const JamAlertAfter = 2 * time.Minute

const (
	// fullShare of a bucket or a budget in use leaves next to no room. An attacker
	// need not take the last slot or millisatoshi to keep payments out.
	fullShare = 0.9
	// longestSurveyGap is how far apart two surveys may be for a bucket that was
	// full in both to count as full in between.
	longestSurveyGap = 5 * time.Minute
)

// Fullness is the share of the general bucket in use, by slots or by liquidity,
// whichever is greater.
func (c *Channel) Fullness() float64 {
	return max(c.Buckets[htlc.BucketGeneral].Shares())
}

// Full reports whether the general bucket has next to no room.
func (c *Channel) Full() bool { return c.Fullness() >= fullShare }

// findJams marks the channels on which peers without reputation are kept out, and
// not just for a moment. previous may be nil.
func (s *Survey) findJams(previous *Survey) {
	follows := previous != nil && s.At.Since(previous.At) <= longestSurveyGap
	for i := range s.Channels {
		c := &s.Channels[i]
		if c.Full() {
			c.fullSince = s.At
			if follows {
				if before := previous.Channel(c.ID); before != nil && before.Full() {
					c.fullSince = before.fullSince
				}
			}
			// A fast jam has no overdue HTLC: it replaces each one in time.
			c.Jammed = c.OverdueIn+c.OverdueOut > 0 || s.At.Since(c.fullSince) > s.ResolutionPeriod
		}
		// A budget stays spent long after an attack, so it counts only while one is held.
		c.Jammed = c.Jammed || spent(c.In.Common) && c.OverdueIn > 0 || spent(c.Out.Common) && c.OverdueOut > 0
	}
}

func spent(budget manager.Budget) bool {
	return budget.Size > 0 && budget.Left <= (1-fullShare)*budget.Size
}
