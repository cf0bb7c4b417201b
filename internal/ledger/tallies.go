package ledger

import (
	"cmp"
	"slices"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/watch"
)

const (
	day     = 24 * time.Hour
	quarter = 15 * time.Minute
)

// Counts says how forwards ended. Each is Settled, Failed or Refused; Counted
// are those among the first two that lrcd would have refused if enforcing.
type Counts struct {
	Settled uint64 `json:"settled,omitempty"`
	Failed  uint64 `json:"failed,omitempty"`
	Refused uint64 `json:"refused,omitempty"`
	Counted uint64 `json:"counted,omitempty"`
}

func (c *Counts) add(more Counts) {
	c.Settled += more.Settled
	c.Failed += more.Failed
	c.Refused += more.Refused
	c.Counted += more.Counted
}

// Point is the activity of a minute or a quarter of an hour. A peer's has no fees.
type Point struct {
	Start htlc.Timestamp `json:"start"`
	Counts
	// FeesRefused were offered by refused HTLCs. FeesCounted is the part of
	// FeesEarned that enforcing would have cost.
	FeesEarned  htlc.Msat `json:"fees_earned,omitempty"`
	FeesRefused htlc.Msat `json:"fees_refused,omitempty"`
	FeesCounted htlc.Msat `json:"fees_counted,omitempty"`
}

// points holds only the periods in which something happened, oldest first.
type points []Point

type peerTally struct {
	Minutes  points `json:"minutes"`
	Quarters points `json:"quarters"`
}

// tallies is the last day in brief. Its JSON form is part of the checkpoint.
type tallies struct {
	Points points                     `json:"points"`
	Peers  map[htlc.NodeID]*peerTally `json:"peers"`
	// Holds go back further, by watch.HoldsSpan.
	Holds watch.HoldLog `json:"holds,omitempty"`
}

func floor(t htlc.Timestamp, width time.Duration) htlc.Timestamp { return t - t%htlc.Timestamp(width) }

// search gives the place of the first point that starts no earlier than a time.
func (p points) search(start htlc.Timestamp) (int, bool) {
	return slices.BinarySearchFunc(p, start, func(point Point, start htlc.Timestamp) int { return cmp.Compare(point.Start, start) })
}

// at finds the point that starts at a time. If it has to add one, it drops those
// that are more than span older.
func (p *points) at(start htlc.Timestamp, span time.Duration) *Point {
	i, found := p.search(start)
	if !found {
		*p = slices.Insert(*p, i, Point{Start: start})
		i -= p.dropBefore(start.Add(-span))
	}
	return &(*p)[i]
}

func (p *points) dropBefore(limit htlc.Timestamp) (dropped int) {
	dropped, _ = p.search(limit)
	*p = slices.Delete(*p, 0, dropped)
	return dropped
}

func (p points) sumSince(since htlc.Timestamp) (sum Counts) {
	first, _ := p.search(since + 1)
	for _, point := range p[first:] {
		sum.add(point.Counts)
	}
	return sum
}

func (t *tallies) add(f *htlc.Forward) {
	at := f.ResolvedAt
	if at == 0 {
		return
	}
	t.Holds.Add(f)
	var one Counts
	point := t.Points.at(floor(at, quarter), day)
	switch {
	case f.Verdict.Refused():
		one.Refused = 1
		// A stranger may offer any fee: the sum must not wrap around.
		point.FeesRefused = min(point.FeesRefused+min(f.Fee(), htlc.MaxMsat), htlc.MaxMsat)
	case f.Settled:
		one.Settled = 1
		point.FeesEarned += f.Fee()
	default:
		one.Failed = 1
	}
	if f.Verdict.Outcome == htlc.OutcomeFail && !f.Verdict.Enforced {
		if one.Counted = 1; f.Settled {
			point.FeesCounted += f.Fee()
		}
	}
	point.add(one)
	if !f.PeerIn.Known() {
		return
	}
	peer := t.Peers[f.PeerIn]
	if peer == nil {
		if peer = new(peerTally); t.Peers == nil {
			t.Peers = map[htlc.NodeID]*peerTally{}
		}
		t.Peers[f.PeerIn] = peer
	}
	peer.Minutes.at(floor(at, time.Minute), time.Hour).add(one)
	peer.Quarters.at(floor(at, quarter), day).add(one)
}

// expire drops what has become too old to be asked for.
func (t *tallies) expire(now htlc.Timestamp) {
	t.Holds.Expire(now)
	t.Points.dropBefore(now.Add(-day))
	for id, peer := range t.Peers {
		peer.Minutes.dropBefore(now.Add(-time.Hour))
		if peer.Quarters.dropBefore(now.Add(-day)); len(peer.Quarters) == 0 {
			delete(t.Peers, id)
		}
	}
}
