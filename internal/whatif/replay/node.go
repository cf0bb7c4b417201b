package replay

import (
	"fmt"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/engine"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/internal/schedule"
)

// node feeds one engine its offers and resolutions, as lnd does in the daemon.
type node struct {
	run     *run
	name    string
	engine  *engine.Engine
	screens bool

	channels map[htlc.ChannelID]*channel
	pairs    map[pairKey]*pair
	// ownsListed is true once the listed channels have been taken to be this node's.
	ownsListed bool

	// serial numbers the HTLCs, as a history's own ids may be missing or repeat.
	serial  htlc.Index
	now     htlc.Timestamp
	endings schedule.Queue[ending]
	queued  map[htlc.Index]formats.Row

	counts counts

	// These are reused, where a local value would escape to the heap.
	offered  htlc.Forward
	decided  Decided
	released []engine.Released
}

// ending is the future end of an HTLC in flight, or of its outgoing half alone.
type ending struct {
	key                   htlc.Key
	settled, outgoingOnly bool
}

func newNode(r *run, name string) (*node, error) {
	stored := r.source.stored[name]
	e, err := r.newEngine(stored.secret)
	if err != nil {
		return nil, err
	}
	n := &node{
		run: r, name: name, engine: e, screens: e.Screens(),
		channels: map[htlc.ChannelID]*channel{}, pairs: map[pairKey]*pair{}, queued: map[htlc.Index]formats.Row{},
	}
	for _, info := range stored.channels {
		if err := n.open(info, true); err != nil {
			return nil, err
		}
	}
	return n, nil
}

func (n *node) offer(row *formats.Row) error {
	if err := n.advance(row.AddedAt); err != nil {
		return err
	}
	n.now = row.AddedAt
	p, err := n.pair(&row.Forward)
	if err != nil {
		return err
	}
	n.setBalances(row, p)
	f := &n.offered
	*f = htlc.Forward{Proposed: row.Proposed, PeerIn: p.in.Peer, PeerOut: p.out.Peer, BalanceIn: row.BalanceIn, BalanceOut: row.BalanceOut}

	adopted := row.Verdict.Reason == htlc.ReasonInFlight
	var screening engine.Screening
	if n.screens && !adopted {
		screening = n.engine.Screen(f, nil)
	}
	screening.ExpiryAssumed = row.ExpiryAssumed
	n.serial++
	f.Index = n.serial

	var decision htlc.Decision
	if adopted {
		decision = n.engine.Adopt(f)
	} else {
		decision = n.engine.Decide(f, screening)
	}
	if decision.Outcome == htlc.OutcomeQueue {
		n.queued[f.Index] = *row
		if row.AddedAt >= n.run.From {
			n.counts.queued++
		}
		return nil
	}
	return n.conclude(row, p, f.Index, &decision)
}

// conclude acts on a final decision. An HTLC that has waited in the queue is
// then held for as long as it was in the history.
func (n *node) conclude(row *formats.Row, p *pair, serial htlc.Index, decision *htlc.Decision) error {
	reported := row.AddedAt >= n.run.From
	if engine.Tracked(decision.Verdict) {
		if err := n.run.inFlight.take(); err != nil {
			return err
		}
		key := htlc.Key{In: p.in.ID, Index: serial}
		hold, _ := row.Hold()
		if outgoing := row.OutEndedAt.Since(row.AddedAt); row.OutEndedAt != 0 && outgoing < hold {
			n.endings.Push(later(n.now, outgoing), ending{key: key, outgoingOnly: true})
		}
		n.endings.Push(later(n.now, hold), ending{key: key, settled: row.Settled})
		if reported && !n.run.totalsOnly {
			n.notePeaksOf(p)
		}
	}
	if !reported {
		return nil
	}
	n.decided = Decided{Row: row, Decision: *decision}
	p.Add(&n.decided)
	n.counts.add(&n.decided)
	if n.run.Observe == nil {
		return nil
	}
	return n.run.Observe(&n.decided)
}

// advance plays what happens up to and at a time: HTLCs end, and the queue moves.
func (n *node) advance(to htlc.Timestamp) error {
	for {
		wake, waiting := endOfTime, false
		if len(n.queued) > 0 {
			wake, waiting = n.engine.NextRelease()
		}
		switch {
		case n.endings.Due(to) && (!waiting || n.endings.Due(wake)):
			if err := n.resolve(n.endings.Pop()); err != nil {
				return err
			}
		case waiting && wake <= to && n.now < to:
			// Time must move, even if rounding has left a rate limit just short.
			n.now = max(n.now+1, wake)
		default:
			return nil
		}
		if len(n.queued) > 0 {
			if err := n.release(); err != nil {
				return err
			}
		}
	}
}

func (n *node) resolve(at htlc.Timestamp, end ending) (err error) {
	n.now = max(n.now, at)
	if end.outgoingOnly {
		err = n.engine.EndOutgoing(end.key, at)
	} else {
		n.run.inFlight.used--
		err = n.engine.Resolve(htlc.Resolved{Key: end.key, ResolvedAt: at, Settled: end.settled})
	}
	if err != nil {
		return fmt.Errorf("resolving an HTLC from %s: %w", end.key.In, err)
	}
	return nil
}

func (n *node) release() error {
	n.released = n.engine.Release(n.now, n.released[:0])
	for i := range n.released {
		serial := n.released[i].Forward.Index
		row := n.queued[serial]
		delete(n.queued, serial)
		if err := n.conclude(&row, n.pairs[pairKey{row.In, row.Out}], serial, &n.released[i].Decision); err != nil {
			return err
		}
	}
	return nil
}
