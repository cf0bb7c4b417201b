package ledger

import (
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/watch"
)

// PeerHolds says how long each peer has held forwards over watch.HoldsSpan.
func (l *Ledger) PeerHolds(now htlc.Timestamp) map[htlc.NodeID]watch.PeerHolds {
	a, all := &l.activity, map[htlc.NodeID]watch.PeerHolds{}
	a.mu.Lock()
	defer a.mu.Unlock()
	for id := range a.Holds {
		sum := a.Holds.Sum(id, now)
		// Record needs the lock, and must not wait for more than one peer.
		a.mu.Unlock()
		if sum != (watch.PeerHolds{}) {
			all[id] = sum
		}
		a.mu.Lock()
	}
	return all
}
