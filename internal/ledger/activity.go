package ledger

import (
	"sync"
	"time"

	"github.com/lrcd/lrcd/htlc"
)

// PeerActivity counts the HTLCs that a peer sent us. Hour is exact to a minute,
// and Day to a quarter of an hour.
type PeerActivity struct {
	Hour, Day Counts
}

// activity is the live tallies.
type activity struct {
	mu sync.Mutex
	tallies
}

func (a *activity) add(f *htlc.Forward) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.tallies.add(f)
}

// restore starts again from the tallies of the stored rows, and the queued ones.
func (a *activity) restore(stored *tallies, queued func() [][]htlc.Forward) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.tallies = *stored
	for _, batch := range queued() {
		for i := range batch {
			a.tallies.add(&batch[i])
		}
	}
}

// PeerActivity gives the counts of every peer that sent an HTLC in the last day.
func (l *Ledger) PeerActivity(now htlc.Timestamp) map[htlc.NodeID]PeerActivity {
	a, all := &l.activity, map[htlc.NodeID]PeerActivity{}
	a.mu.Lock()
	defer a.mu.Unlock()
	for id, peer := range a.Peers {
		counts := PeerActivity{peer.Minutes.sumSince(now.Add(-time.Hour)), peer.Quarters.sumSince(now.Add(-day))}
		// Record needs the lock, and must not wait for more than one peer.
		a.mu.Unlock()
		if counts != (PeerActivity{}) {
			all[id] = counts
		}
		a.mu.Lock()
	}
	return all
}

// Series gives the last day as 96 quarters of an hour, ending with the current one.
func (l *Ledger) Series(now htlc.Timestamp) []Point {
	series := make([]Point, day/quarter)
	first := floor(now, quarter).Add(quarter - day)
	for i := range series {
		series[i].Start = first.Add(time.Duration(i) * quarter)
	}
	l.activity.mu.Lock()
	defer l.activity.mu.Unlock()
	for _, point := range l.activity.Points {
		if point.Start >= first && point.Start <= now {
			series[point.Start.Since(first)/quarter] = point
		}
	}
	return series
}
