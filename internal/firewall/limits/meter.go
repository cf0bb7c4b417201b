package limits

import (
	"container/list"
	"time"

	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/htlc"
)

// clockStep is how far time must run backwards to count as a clock that was
// set, rather than as HTLCs decided a little out of order.
const clockStep = time.Minute

// meter holds the counts of one subject.
type meter struct {
	// The bucket's own limit is unused.
	buckets.Bucket
	// dust is how many of its HTLCs are too small to claim on chain.
	dust Count
	rate rateMeter
	// line holds the *Waiter values that this meter keeps waiting, oldest first.
	line list.List
}

// rateMeter is a token bucket in whole nanoseconds, so that a replay is exact.
// Each HTLC adds one interval of debt, and time pays it off.
type rateMeter struct {
	debt, interval time.Duration
	at             htlc.Timestamp
}

func (l Limit) interval() time.Duration { return time.Hour / time.Duration(l.HourlyRate) }

// owed is the debt at now, as so many of the limit's intervals.
func (r *rateMeter) owed(limit Limit, now htlc.Timestamp) time.Duration {
	if r.at.Since(now) > clockStep {
		return 0
	}
	debt, interval := r.debt, limit.interval()
	if debt > 0 && interval != r.interval {
		// A reload changed the rate: the same number of tokens stays spent.
		debt = time.Duration(float64(debt) / float64(r.interval) * float64(interval))
	}
	debt = min(debt, time.Duration(limit.Burst)*interval)
	return max(0, debt-now.Since(r.at))
}

// wait is how long it is until the next token.
func (r *rateMeter) wait(limit Limit, now htlc.Timestamp) time.Duration {
	if limit.HourlyRate == Unlimited {
		return 0
	}
	return max(0, r.owed(limit, now)-time.Duration(limit.Burst-1)*limit.interval())
}

func (r *rateMeter) spend(limit Limit, now htlc.Timestamp) {
	if limit.HourlyRate == Unlimited {
		return
	}
	r.debt, r.interval = r.owed(limit, now)+limit.interval(), limit.interval()
	if now > r.at || r.at.Since(now) > clockStep {
		r.at = now
	}
}

// shortage is why an HTLC of this amount does not fit now, or ReasonNone.
func (m *meter) shortage(limit Limit, amount htlc.Msat, now htlc.Timestamp) htlc.Reason {
	switch {
	case Count(m.Used.Slots) >= limit.Pending:
		return htlc.ReasonPendingLimit
	case limit.Amount != htlc.Unlimited && amount > limit.Amount-min(limit.Amount, m.Used.Liquidity):
		return htlc.ReasonAmountLimit
	case m.rate.wait(limit, now) > 0:
		return htlc.ReasonRateLimit
	}
	return htlc.ReasonNone
}

// refusal is why an HTLC may neither pass nor wait, or ReasonNone. Dust does not
// wait for room, as every larger HTLC would then wait behind it.
func (m *meter) refusal(rule *Rule, h *HTLC) htlc.Reason {
	switch {
	case h.amount(rule.Scope) > rule.Amount:
		return htlc.ReasonAmountLimit
	case h.AmountOut != 0 && h.AmountOut < rule.MinAmount:
		return htlc.ReasonMinAmount
	case rule.Expiry != 0 && h.ExpiryOut > rule.Expiry:
		return htlc.ReasonExpiryLimit
	case m.dust >= rule.Dust && h.isDust(rule.Scope):
		return htlc.ReasonDustLimit
	}
	return htlc.ReasonNone
}

func (m *meter) idle(now htlc.Timestamp) bool {
	return m.Used.Slots == 0 && m.line.Len() == 0 && now.Since(m.rate.at) >= m.rate.debt
}
