package intercept

import (
	"context"
	"maps"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/schedule"
)

// While an HTLC's sender is offline, lnd sends no event for the end of its outgoing
// half. Only the channel list shows it.

const (
	// strangerListGap is the least time between the lists that others can cause, by
	// reconnecting, paying us or being refused.
	strangerListGap = 4 * time.Second
	// leaveTime is how long a resumed HTLC may take to show on its outgoing channel.
	leaveTime = 3 * time.Second
	// refusalWatch is how long a channel is watched closely after a refusal.
	refusalWatch = 10 * time.Minute
)

// keepListFresh asks for the channel list at a pace that no stranger can raise.
func (n *Node) keepListFresh(ctx context.Context) {
	for n.tracker.listReviewWanted.wait(ctx, time.Hour) {
		for watching := true; watching; {
			var due bool
			if due, watching = n.tracker.listDue(); due {
				n.tracker.reconcileWanted.signal()
			}
			if (due || watching) && !schedule.Sleep(ctx, strangerListGap) {
				return
			}
		}
	}
}

// listSoon has the channel list read within strangerListGap.
func (t *tracker) listSoon() {
	t.listOutdated.Store(true)
	t.listReviewWanted.signal()
}

func (t *tracker) noteRefusal(e *entry, now time.Time) {
	t.refusedTo[e.PeerOut] = now
	t.listReviewWanted.signal()
}

// listDue reports whether the list is outdated, could free a channel that is refusing,
// or could show a peer's silence; and whether that may change with time alone.
func (t *tracker) listDue() (due, watching bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := t.clock.Now()
	maps.DeleteFunc(t.refusedTo, func(_ htlc.NodeID, at time.Time) bool { return now.Sub(at) > refusalWatch })
	due, watching = t.signaturesAwaited(now)
	due, watching = t.listOutdated.Swap(false) || due, watching || len(t.refusedTo) > 0
	if due || len(t.refusedTo) == 0 {
		return due, watching
	}
	pause := lockYielder{mu: &t.mu}
	for _, e := range t.entries {
		if _, refusing := t.refusedTo[e.PeerOut]; refusing && e.OutEndedAt == 0 && t.senderOffline(e) {
			return true, true
		}
		pause.step()
	}
	return false, true
}

func (t *tracker) senderOffline(e *entry) bool {
	in := t.channels.byID[e.In]
	return e.stage == stageForwarded && (in == nil || !in.active)
}

// followOutgoing frees the outgoing channel of an HTLC that the list shows on its
// incoming channel alone.
func (t *tracker) followOutgoing(e *entry, asked time.Time) {
	carried := e.outListed == t.epoch
	switch {
	case carried && e.OutEndedAt != 0:
		// It was only slow to leave.
		t.drop(e)
		e.OutEndedAt = 0
		t.adopt(e)
	case carried || e.OutEndedAt != 0 || !t.senderOffline(e) || t.channels.byID[e.Out] == nil:
	case e.outListed == 0 && !e.rounded && asked.Sub(e.added) < leaveTime:
	default:
		// The outgoing peer is charged only for the time that it is known to have held it.
		e.OutEndedAt = max(e.AddedAt, e.outListedAt)
		t.check(t.engine.EndOutgoing(e.Key, e.OutEndedAt))
	}
}
