package htlc

import "time"

// Proposed is an HTLC that is locked in on the incoming channel and asks to be
// forwarded.
type Proposed struct {
	Key
	Out                 ChannelID
	AmountIn, AmountOut Msat
	// Overpaid is the part of the fee above what we advertise, where known.
	Overpaid Msat
	// ExpiryIn and ExpiryOut count from the height at which the HTLC arrived.
	ExpiryIn, ExpiryOut Blocks
	SignalIn            Signal
	AddedAt             Timestamp
}

// Fee is what the HTLC offers us; zero if it asks for more than it brings.
func (p *Proposed) Fee() Msat { return p.AmountIn - min(p.AmountIn, p.AmountOut) }

// AmountsPossible is false for a negative fee, or more than all bitcoin. lnd offers
// such an HTLC, and then refuses it itself.
func (p *Proposed) AmountsPossible() bool { return p.AmountOut <= p.AmountIn && p.AmountIn <= MaxMsat }

// AdvertisedFee is the fee without what was paid above our policy.
func (p *Proposed) AdvertisedFee() Msat { return p.Fee() - min(p.Fee(), p.Overpaid) }

// Resolved is the end of an HTLC.
type Resolved struct {
	Key
	ResolvedAt Timestamp
	Settled    bool
}

// Forward is the record of one HTLC: a row of history. Zero values are unknown,
// but for Index, which has NoIndex.
type Forward struct {
	Proposed
	// ResolvedAt is zero while the HTLC is in flight.
	ResolvedAt Timestamp
	Settled    bool
	// SignalOut is what went out on the outgoing HTLC.
	SignalOut       Signal
	PeerIn, PeerOut NodeID
	// Verdict is zero for an HTLC that lrcd learnt of from a history.
	Verdict Verdict
	// SlotShare and LiquidityShare are the parts of the outgoing channel's
	// limits, from 0 to 1, that were in use once this HTLC had been added.
	SlotShare, LiquidityShare float64
	// BalanceIn is what the peer could offer on the incoming channel when this HTLC
	// was added, and BalanceOut what we could on the outgoing one, had everything
	// in flight failed. As zero is unknown, an empty side counts as 1 msat.
	BalanceIn, BalanceOut Msat
	// OutEndedAt is when the outgoing half ended, if the incoming one outlived it
	// because its peer was offline. The wait from then on is that peer's doing.
	OutEndedAt Timestamp
}

// Hold is how long the HTLC was held. An unknown hold is zero: it counts as fast.
func (f *Forward) Hold() (hold time.Duration, known bool) {
	if f.AddedAt == 0 || f.ResolvedAt == 0 {
		return 0, false
	}
	return f.ResolvedAt.Since(f.AddedAt), true
}

// Start is when the HTLC was added or, where that is unknown, resolved.
func (f *Forward) Start() Timestamp {
	if f.AddedAt == 0 {
		return f.ResolvedAt
	}
	return f.AddedAt
}

// Held is a forward in flight.
type Held struct {
	Forward
	// FoundAt is when one with no known start was found in flight.
	FoundAt Timestamp
	// SeenAt is when it was last known to be in flight.
	SeenAt Timestamp
}
