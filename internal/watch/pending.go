// Package watch is about HTLCs that are held too long: what is pending, when lnd
// would close a channel over it, and which peers do the holding.
package watch

import (
	"cmp"
	"slices"

	"github.com/lrcd/lrcd/htlc"
)

// Kind says whose payment an HTLC is.
type Kind string

// A payment is the node's own, and a receipt is one to the node.
const (
	KindForward Kind = "forward"
	KindPayment Kind = "payment"
	KindReceipt Kind = "receipt"
)

// Side is who must act for an HTLC to end.
type Side string

// SideLocal is this node: an invoice that is not yet settled, or lrcd's queue.
// SideChain means that the channel on which it waited is closing.
const (
	SideOutgoing Side = "outgoing"
	SideIncoming Side = "incoming"
	SideLocal    Side = "local"
	SideChain    Side = "chain"
)

// Leg is an HTLC's part on one channel. It is zero for the incoming leg of a payment
// and the outgoing leg of a receipt.
type Leg struct {
	Channel htlc.ChannelID
	Index   htlc.Index
	Peer    htlc.NodeID
	// Alias is chosen by the peer: treat it as a stranger's text.
	Alias string
	// Online is true while the channel's link is up, and Closing once lnd no longer
	// lists the channel as open.
	Online, Closing bool
	// Expiry is zero if unknown.
	Expiry htlc.Height
}

// Pending is an HTLC that lnd has not finished with.
type Pending struct {
	Kind    Kind
	In, Out Leg
	Amount  htlc.Msat
	// Since is when it arrived or, if Found, when lrcd found it in flight.
	Since   htlc.Timestamp
	Found   bool
	WaitsOn Side
	// Deadline is the height at which a channel is closed over it, by Rule.
	Deadline htlc.Height
	Rule     Rule
	// BlocksLeft is negative once the deadline has passed.
	BlocksLeft int
}

// Awaited is the leg whose peer must act, or nil if it waits on no peer.
func (p *Pending) Awaited() *Leg {
	switch p.WaitsOn {
	case SideOutgoing:
		return &p.Out
	case SideIncoming:
		return &p.In
	default:
		return nil
	}
}

// AtRisk is the leg whose channel is closed at the deadline, or is closing already.
func (p *Pending) AtRisk() *Leg {
	if p.Rule == RuleTimeout || p.Rule == RuleOwnTimeout || p.Kind == KindPayment || p.Rule == RuleClosing && p.Out.Closing {
		return &p.Out
	}
	return &p.In
}

// Walk visits pending HTLCs in no order until visit returns false. The record is
// valid only during the call.
type Walk func(visit func(*Pending) bool)

// MostUrgent lists up to limit HTLCs, the nearest deadline first, and counts them all.
// Those that can close no further channel come last.
func MostUrgent(walk Walk, limit int) (first []Pending, total int) {
	var cutoff *Pending
	trim := func() {
		slices.SortFunc(first, func(a, b Pending) int { return byUrgency(&a, &b) })
		if len(first) > limit {
			first, cutoff = first[:limit], new(first[limit])
		}
	}
	for p := range walk {
		if total++; cutoff == nil || byUrgency(p, cutoff) < 0 {
			if first = append(first, *p); len(first)/2 > limit {
				trim()
			}
		}
	}
	trim()
	return first, total
}

func byUrgency(a, b *Pending) int {
	switch aClosed, bClosed := a.Rule == RuleClosing, b.Rule == RuleClosing; {
	case aClosed && !bClosed:
		return 1
	case bClosed && !aClosed:
		return -1
	}
	return cmp.Or(cmp.Compare(a.Deadline, b.Deadline), cmp.Compare(a.Since, b.Since),
		cmp.Compare(a.In.Channel, b.In.Channel), cmp.Compare(a.In.Index, b.In.Index),
		cmp.Compare(a.Out.Channel, b.Out.Channel), cmp.Compare(a.Out.Index, b.Out.Index))
}
