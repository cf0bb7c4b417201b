package watch

import (
	"maps"
	"slices"

	"github.com/lrcd/lrcd/htlc"
)

// Stuck is the held HTLCs of one peer that are near their deadlines.
type Stuck struct {
	// Pending is the most urgent of them.
	Pending
	Count int
}

// Leg is the one whose peer must act or, if no peer can, the one at risk.
func (s *Stuck) Leg() *Leg {
	if awaited := s.Awaited(); awaited != nil {
		return awaited
	}
	return s.AtRisk()
}

// FindStuck groups by peer, most urgent first, the HTLCs that arrived before a moment
// and can close a channel within some blocks. Younger ones are left out because an
// ordinary payment may have a near deadline for the second that it takes.
func FindStuck(walk Walk, before htlc.Timestamp, within htlc.Blocks) []Stuck {
	byPeer := map[htlc.NodeID]Stuck{}
	for p := range walk {
		if p.Rule == RuleClosing || p.Deadline == 0 || p.Since > before || p.BlocksLeft > int(within) {
			continue
		}
		found := Stuck{Pending: *p}
		peer := found.Leg().Peer
		stuck := byPeer[peer]
		if stuck.Count++; stuck.Count == 1 || byUrgency(p, &stuck.Pending) < 0 {
			stuck.Pending = *p
		}
		byPeer[peer] = stuck
	}
	return slices.SortedFunc(maps.Values(byPeer), func(a, b Stuck) int { return byUrgency(&a.Pending, &b.Pending) })
}
