package storage

import (
	"cmp"
	"time"

	"github.com/lrcd/lrcd/htlc"
)

// Two rows are duplicates when they record one forward. With an HTLC id in both,
// the key says so. Otherwise only channels, amounts and time can.

const (
	// tolerance is how far apart two sources may put one event. The index
	// lrcd_forwards_held has the same number.
	tolerance = 3 * time.Second
	// longestHold is beyond any expiry that lnd accepts.
	longestHold = 30 * 24 * time.Hour
	msatPerSat  = 1000
)

// shape is the fields that duplicates always agree on, whatever their sources.
type shape struct {
	in      htlc.ChannelID
	out     htlc.Likeness
	settled bool
}

func shapeOf(r *row) shape { return shape{r.In, r.LikenessOut(), r.Settled} }

func wholeSats(amount htlc.Msat) htlc.Msat { return amount - amount%msatPerSat }

// isRoundingOf reports whether r's amounts could be those of exact, rounded down.
func (r *row) isRoundingOf(exact *row) bool {
	switch {
	case r.AmountOut != wholeSats(exact.AmountOut):
		return false
	case r.Verdict.Reason == htlc.ReasonInFlight:
		// lnd lists pending HTLCs in satoshis.
		return r.AmountIn == wholeSats(exact.AmountIn)
	case r.keyed() || r.AddedAt != 0 || r.loggedAt != 0:
		return false
	}
	// Some exports have the amount sent in satoshis, and some the fee as well.
	return r.Fee() == exact.Fee() || r.Fee() == wholeSats(exact.Fee())
}

// amountsAgree reports whether two rows of one shape could be duplicates, time aside.
func amountsAgree(a, b *row) bool {
	if a.keyed() && b.keyed() {
		return false
	}
	return sameAmounts(a, b) || a.isRoundingOf(b) || b.isRoundingOf(a)
}

func sameAmounts(a, b *row) bool { return a.AmountIn == b.AmountIn && a.AmountOut == b.AmountOut }

// timesAgree reports whether the times of two rows could be those of duplicates.
func timesAgree(a, b *row) bool {
	switch {
	case a.AddedAt != 0 && b.AddedAt != 0:
		return within(a.AddedAt, b.AddedAt, tolerance) && within(a.ResolvedAt, b.ResolvedAt, tolerance)
	case a.AddedAt == 0 && b.AddedAt == 0 && !a.keyed() && !b.keyed():
		// Both were copied from lnd's history, and differ only by rounding.
		return within(a.ResolvedAt, b.ResolvedAt, time.Second-1)
	}
	// lnd logs a settle when the preimage arrives, but reports it only when the
	// incoming peer is there to take it: any time within the hold will do.
	return a.Start().Add(-tolerance) <= b.ResolvedAt && b.Start().Add(-tolerance) <= a.ResolvedAt
}

func within(a, b htlc.Timestamp, limit time.Duration) bool {
	return max(a.Since(b), b.Since(a)) <= limit
}

// completeness ranks duplicates. A settle is a fact, where a failure may be a guess
// about an HTLC whose end was missed.
func (r *row) completeness() int {
	rank := 0
	for _, known := range [...]bool{
		r.Settled, r.ResolvedAt != 0, r.Verdict != htlc.Verdict{}, r.AddedAt != 0, r.ExpiryIn != 0, r.keyed(),
	} {
		if rank *= 2; known {
			rank++
		}
	}
	return rank
}

// combine gives the better of two duplicates, with its gaps filled from the other.
// It reports false if the newcomer adds nothing worth a write.
func combine(old, newcomer *row) (row, bool) {
	best, other := *old, newcomer
	improved := newcomer.completeness() > old.completeness()
	if improved {
		best, other = *newcomer, old
	}
	if !sameAmounts(&best, other) && best.isRoundingOf(other) {
		best.AmountIn, best.AmountOut = other.AmountIn, other.AmountOut
		improved = true
	}
	if !best.keyed() && other.keyed() {
		best.Index, improved = other.Index, true
	}
	if best.Verdict == (htlc.Verdict{}) {
		best.Verdict = other.Verdict
		if best.Settled && best.Verdict.Refused() {
			best.Verdict.Enforced = false // The refusal never reached lnd.
		}
	}
	best.AddedAt = cmp.Or(best.AddedAt, other.AddedAt)
	best.loggedAt = cmp.Or(best.loggedAt, other.loggedAt)
	best.Overpaid = cmp.Or(best.Overpaid, other.Overpaid)
	best.ExpiryIn, best.ExpiryOut = cmp.Or(best.ExpiryIn, other.ExpiryIn), cmp.Or(best.ExpiryOut, other.ExpiryOut)
	best.SignalIn, best.SignalOut = cmp.Or(best.SignalIn, other.SignalIn), cmp.Or(best.SignalOut, other.SignalOut)
	best.PeerIn, best.PeerOut = cmp.Or(best.PeerIn, other.PeerIn), cmp.Or(best.PeerOut, other.PeerOut)
	best.BalanceIn, best.BalanceOut = cmp.Or(best.BalanceIn, other.BalanceIn), cmp.Or(best.BalanceOut, other.BalanceOut)
	best.OutEndedAt = cmp.Or(best.OutEndedAt, other.OutEndedAt)
	best.SlotShare = cmp.Or(best.SlotShare, other.SlotShare)
	best.LiquidityShare = cmp.Or(best.LiquidityShare, other.LiquidityShare)
	return best, improved
}
