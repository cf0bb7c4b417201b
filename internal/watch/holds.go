package watch

import (
	"slices"
	"time"

	"github.com/lrcd/lrcd/htlc"
)

// HoldsSpan is how far back holds are counted, in whole days.
const HoldsSpan = 30 * day

const day = 24 * time.Hour

// Holds counts HTLCs by how long they were held.
type Holds struct {
	HTLCs      uint64 `json:"htlcs,omitempty"`
	OverMinute uint64 `json:"over_minute,omitempty"`
	OverHour   uint64 `json:"over_hour,omitempty"`
	// Total would overflow a time.Duration in a long jam on many channels.
	Total   Millis `json:"total_ms,omitempty"`
	Longest Millis `json:"longest_ms,omitempty"`
}

// Millis is a length of time in milliseconds.
type Millis int64

// Seconds converts.
func (m Millis) Seconds() float64 { return float64(m) / 1000 }

func oneHold(hold time.Duration) Holds {
	one := Holds{HTLCs: 1, Total: Millis(hold.Milliseconds()), Longest: Millis(hold.Milliseconds())}
	if hold > time.Minute {
		one.OverMinute = 1
	}
	if hold > time.Hour {
		one.OverHour = 1
	}
	return one
}

func (h *Holds) add(more Holds) {
	h.HTLCs += more.HTLCs
	h.OverMinute += more.OverMinute
	h.OverHour += more.OverHour
	h.Total += more.Total
	h.Longest = max(h.Longest, more.Longest)
}

// PeerHolds is the waiting that one peer caused.
type PeerHolds struct {
	// Outgoing are the forwards that we sent it, whether it or a node beyond it held them.
	Outgoing Holds `json:"outgoing,omitzero"`
	// Incoming are those that it sent us and that, once decided, waited for it to come online.
	Incoming Holds `json:"incoming,omitzero"`
}

func (p *PeerHolds) add(more PeerHolds) {
	p.Outgoing.add(more.Outgoing)
	p.Incoming.add(more.Incoming)
}

// HoldLog has each peer's holds by the day on which they ended. Its JSON form is stored.
type HoldLog map[htlc.NodeID][]dayOfHolds

type dayOfHolds struct {
	Start htlc.Timestamp `json:"start"`
	PeerHolds
}

// Add charges a finished forward's time to the peer that it waited on. One that never
// left, or whose start is unknown, says nothing about either.
func (l *HoldLog) Add(f *htlc.Forward) {
	if _, known := f.Hold(); !known || f.Verdict.Refused() {
		return
	}
	outEnded := f.ResolvedAt
	if f.OutEndedAt != 0 && f.OutEndedAt < f.ResolvedAt {
		outEnded = f.OutEndedAt
		l.charge(f.PeerIn, f.ResolvedAt, PeerHolds{Incoming: oneHold(f.ResolvedAt.Since(outEnded))})
	}
	l.charge(f.PeerOut, f.ResolvedAt, PeerHolds{Outgoing: oneHold(outEnded.Since(f.AddedAt))})
}

func (l *HoldLog) charge(peer htlc.NodeID, at htlc.Timestamp, holds PeerHolds) {
	if !peer.Known() {
		return
	}
	days, start := (*l)[peer], at-at%htlc.Timestamp(day)
	for i := len(days) - 1; i >= 0; i-- {
		if days[i].Start == start {
			days[i].add(holds)
			return
		}
	}
	if *l == nil {
		*l = HoldLog{}
	}
	(*l)[peer] = append(recentDays(days, at), dayOfHolds{start, holds})
}

func (d dayOfHolds) expired(now htlc.Timestamp) bool { return now.Since(d.Start) >= HoldsSpan }

func recentDays(days []dayOfHolds, now htlc.Timestamp) []dayOfHolds {
	return slices.DeleteFunc(days, func(d dayOfHolds) bool { return d.expired(now) })
}

// Expire drops what is older than HoldsSpan.
func (l *HoldLog) Expire(now htlc.Timestamp) {
	for peer, days := range *l {
		if (*l)[peer] = recentDays(days, now); len((*l)[peer]) == 0 {
			delete(*l, peer)
		}
	}
}

// Sum gives a peer's holds over HoldsSpan.
func (l *HoldLog) Sum(peer htlc.NodeID, now htlc.Timestamp) (sum PeerHolds) {
	for _, d := range (*l)[peer] {
		if !d.expired(now) {
			sum.add(d.PeerHolds)
		}
	}
	return sum
}
