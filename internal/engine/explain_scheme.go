package engine

import (
	"fmt"
	"strings"

	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/manager"
)

func (e *Engine) schemeCause(p htlc.Proposed, scheme htlc.Decision, rooms []manager.Room) string {
	var cause string
	switch scheme.Reason {
	case htlc.ReasonReputation:
		return "its reputation earns it that"
	case htlc.ReasonTrusted:
		return "the peer is on the trusted list"
	case htlc.ReasonLowReputation:
		return "it needs reputation that is not there"
	case htlc.ReasonHolding:
		return "earlier holds have used up the peer's budget"
	case htlc.ReasonGeneralRoom:
		cause = "there is room"
	case htlc.ReasonCongestionRoom:
		cause = "its share of the general bucket is full, and the congestion bucket has room"
	case htlc.ReasonSlotsFull:
		cause = "no slot that it may use is free"
	default:
		cause = "its amount does not fit the liquidity that it may use"
	}
	cause += " (" + generalUse(rooms) + ")"
	p.SignalIn = htlc.SignalSet
	if signalled, _ := e.manager.Evaluate(p); signalled.Bucket == htlc.BucketProtected {
		cause += "; with the signal set it would get the protected bucket"
	}
	return cause
}

func generalUse(rooms []manager.Room) string {
	var uses []string
	for _, room := range rooms {
		uses = append(uses, fmt.Sprintf("the general bucket of %s holds %s", room.Channel, spellUse(room.General)))
		if share := room.PairShare; share != (htlc.Load{}) {
			uses = append(uses, fmt.Sprintf("a pair of channels may use %d slots and %s of it", share.Slots, spellLiquidity(share.Liquidity)))
		}
	}
	return strings.Join(uses, "; ")
}

func spellUse(bucket buckets.Bucket) string {
	return fmt.Sprintf("%d of %d slots and %d of %s", bucket.Used.Slots, bucket.Limit.Slots, bucket.Used.Liquidity, spellLiquidity(bucket.Limit.Liquidity))
}

func spellLiquidity(amount htlc.Msat) string {
	if amount > htlc.MaxMsat {
		return "unlimited msat"
	}
	return fmt.Sprintf("%d msat", amount)
}

// budgetSentences describes a side that has budgets, or slots with a price.
func budgetSentences(room *manager.Room) (sentences []string) {
	side, user := "outgoing", "sender"
	if room.Incoming {
		side, user = "incoming", "receiver"
	}
	if room.Reserves > 0 {
		balance := "a balance"
		if !room.BalanceKnown {
			balance = "an assumed balance"
		}
		hours := func(allowance manager.SatHours) float64 { return allowance.HoursOf(room.Measure) }
		sentences = append(sentences,
			fmt.Sprintf("The %s channel %s has %s of %d sat, with %d sat held.",
				side, room.Channel, balance, room.Balance/1000, (room.Held.Liquidity+room.Own.Liquidity)/1000),
			fmt.Sprintf("In hours of holding %d sat, this HTLC reserves %.1f; the common budget has %.1f left of %.1f, and the %s's own %.1f of %.1f.",
				room.Measure/1000, hours(room.Reserves), hours(room.Common.Left), hours(room.Common.Size), user, hours(room.Earned.Left), hours(room.Earned.Size)))
	}
	if room.SlotPrice > 0 {
		sentences = append(sentences, fmt.Sprintf("Without reputation, the next %s slot needs an HTLC of %d sat.", side, (room.SlotPrice+999)/1000))
	}
	return sentences
}
