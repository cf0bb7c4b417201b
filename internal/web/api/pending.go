package api

import (
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/watch"
)

// Chain is lnd's view of the chain, on which every deadline rests.
type Chain struct {
	Height     htlc.Height `json:"height"`
	Synced     bool        `json:"synced"`
	StoodStill Seconds     `json:"stood_still_seconds"`
	// Warning says why deadlines cannot be trusted now, or is empty.
	Warning string `json:"warning,omitempty"`
}

// PendingPage is a part of the list of pending HTLCs.
type PendingPage struct {
	Chain Chain `json:"chain"`
	Page[Pending]
}

// Pending is an HTLC that lnd has not finished with.
type Pending struct {
	Kind watch.Kind `json:"kind"`
	// In is nil for the node's own payment, and Out for a receipt.
	In     *Leg      `json:"in"`
	Out    *Leg      `json:"out"`
	Amount htlc.Msat `json:"amount_msat"`
	Age    Seconds   `json:"age_seconds"`
	// AgeIsMinimum is true for an HTLC that lrcd found in flight.
	AgeIsMinimum bool       `json:"age_is_minimum"`
	Overdue      bool       `json:"overdue"`
	WaitsOn      watch.Side `json:"waits_on"`
	// PeerOnline is nil if it waits on no peer.
	PeerOnline *bool       `json:"peer_online"`
	Deadline   htlc.Height `json:"deadline_height"`
	BlocksLeft int         `json:"blocks_left"`
	Rule       watch.Rule  `json:"deadline_rule"`
}

// Leg is an HTLC's part on one channel.
type Leg struct {
	End
	Peer    htlc.NodeID `json:"peer"`
	Online  bool        `json:"online"`
	Closing bool        `json:"closing"`
	Expiry  htlc.Height `json:"expiry_height,omitempty"`
}

// Holder is the waiting that a peer caused in the last 30 days.
type Holder struct {
	ID       htlc.NodeID `json:"peer"`
	Alias    string      `json:"alias"`
	Outgoing Holds       `json:"outgoing"`
	Incoming Holds       `json:"incoming"`
}

// Holds counts HTLCs by how long they were held.
type Holds struct {
	HTLCs      uint64  `json:"htlcs"`
	OverMinute uint64  `json:"over_minute"`
	OverHour   uint64  `json:"over_hour"`
	Total      Seconds `json:"total_seconds"`
	Longest    Seconds `json:"longest_seconds"`
}
