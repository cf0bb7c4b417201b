package replay

import (
	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/htlc"
)

// Peak is the most that a bucket of a channel held just after an HTLC was
// added. Slots and liquidity may have peaked at different times.
type Peak struct {
	Bucket    htlc.Bucket `json:"bucket"`
	Slots     int         `json:"slots"`
	SlotLimit int         `json:"slot_limit"`
	Liquidity htlc.Msat   `json:"liquidity_msat"`
	// LiquidityLimit is nil where there is none.
	LiquidityLimit *htlc.Msat `json:"liquidity_limit_msat"`
}

// Shares gives the parts of the two limits that the peak took.
func (p Peak) Shares() (slots, liquidity float64) {
	if p.SlotLimit > 0 {
		slots = float64(p.Slots) / float64(p.SlotLimit)
	}
	if p.LiquidityLimit != nil && *p.LiquidityLimit > 0 {
		liquidity = float64(p.Liquidity) / float64(*p.LiquidityLimit)
	}
	return slots, liquidity
}

// notePeaksOf asks only after the guarded channels, as asking costs as much as a decision.
func (n *node) notePeaksOf(p *pair) {
	if n.run.Params.Scheme.GuardsIncoming() {
		n.notePeaks(p.in)
	}
	if n.run.Params.Scheme.GuardsOutgoing() {
		n.notePeaks(p.out)
	}
}

func (n *node) notePeaks(c *channel) {
	state, _ := n.engine.Manager().ChannelState(c.ID, n.now)
	for i := range c.peaks {
		peak, now := &c.peaks[i], &state.Buckets[i]
		// A scheme that guards both sides shows the fuller one, and their slots may differ.
		if peak.Used.Slots == 0 || now.Used.Slots*max(1, peak.Limit.Slots) > peak.Used.Slots*max(1, now.Limit.Slots) {
			peak.Used.Slots, peak.Limit.Slots = now.Used.Slots, now.Limit.Slots
		}
		// The limit may move with the balance: this keeps the one at the peak.
		if peak.Used.Liquidity == 0 || now.Used.Liquidity > peak.Used.Liquidity {
			peak.Used.Liquidity, peak.Limit.Liquidity = now.Used.Liquidity, now.Limit.Liquidity
		}
	}
}

func newPeak(bucket htlc.Bucket, most buckets.Bucket) Peak {
	peak := Peak{Bucket: bucket, Slots: most.Used.Slots, SlotLimit: most.Limit.Slots, Liquidity: most.Used.Liquidity}
	if most.Limit.Liquidity != htlc.Unlimited {
		peak.LiquidityLimit = new(most.Limit.Liquidity)
	}
	return peak
}
