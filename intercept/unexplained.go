package intercept

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/lndconn"
)

const (
	// maxUnexplained bounds what waits for a database that stays down.
	maxUnexplained = 20_000
	// clockSlack allows for lnd's clock being behind ours.
	clockSlack = 5 * time.Second
	// lateEventLimit is beyond any expiry that lnd accepts.
	lateEventLimit = 30 * 24 * time.Hour
)

// awaitHistory keeps an HTLC that is no longer tracked until lnd's history has
// been searched for it.
func (t *tracker) awaitHistory(e *entry) {
	t.backfillWanted.signal()
	if len(t.unexplained) < maxUnexplained {
		t.unexplained[e.Key] = e
	} else if !e.Settled {
		t.presumeFailed(e)
	}
}

// mayBeStored is true for a settle that the database may have already: we found
// the HTLC in flight, or a row just like it overtook its events.
func (t *tracker) mayBeStored(e *entry) bool {
	_, alike := t.filledAlike[e.LikenessIn()]
	return e.inherited || alike || t.fillingWithoutIDs
}

// explainByEvent handles an event that the channel list overtook.
func (t *tracker) explainByEvent(key htlc.Key, settled bool) {
	e := t.unexplained[key]
	if e == nil || e.Settled {
		return
	}
	e.ResolvedAt, e.Settled = e.timestamp(t.clock.Now()), settled
	if !settled {
		delete(t.unexplained, key)
		t.presumeFailed(e)
	}
}

// presumeFailed records an HTLC that lnd's history does not show as settled.
// Should it appear there later, that row replaces this one.
func (t *tracker) presumeFailed(e *entry) {
	t.engine.Manager().Learn(&e.Forward)
	t.record(e)
}

// fill is one reading of lnd's history.
type fill struct {
	// sought ended before the reading began, so it must show them if they settled.
	sought []*entry
	// heldBackFrom is the time of the first row that was left for the next reading.
	heldBackFrom htlc.Timestamp
}

func (t *tracker) soughtInHistory() []*entry {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.Collect(maps.Values(t.unexplained))
}

// explain joins a page of lnd's history with what we saw of the same HTLCs, and
// returns the rows to store.
func (t *tracker) explain(f *fill, page []htlc.Forward) []htlc.Forward {
	t.mu.Lock()
	defer t.mu.Unlock()
	pause := lockYielder{mu: &t.mu}
	var inFlight map[htlc.Likeness]htlc.Timestamp
	rows := page[:0]
	for _, row := range page {
		t.channels.name(&row)
		// Today's policy says nothing about an old forward's fee.
		row.Overpaid = 0
		if row.Index != htlc.NoIndex {
			rows = append(rows, t.claim(row))
			pause.step()
			continue
		}
		// With no id, the row may be of an HTLC whose Settle event is yet to come,
		// and which would then be stored twice.
		if inFlight == nil {
			inFlight = t.likenesses()
		}
		if since, found := inFlight[row.LikenessIn()]; found && row.ResolvedAt >= since.Add(-clockSlack) {
			f.heldBackFrom = min(f.heldBackFrom, row.ResolvedAt)
			continue
		}
		t.fillingWithoutIDs = true
		rows = append(rows, row)
	}
	t.releaseQueued()
	return rows
}

// claim ends the HTLC that a row names. The row may well come before the Settle
// event, which waits for the incoming peer to be online.
func (t *tracker) claim(row htlc.Forward) htlc.Forward {
	// Channels that closed long ago can have no event on its way, and need no memory.
	if t.memories[row.In] != nil || htlc.At(t.clock.Now()).Since(row.ResolvedAt) < lateEventLimit {
		t.markEnded(row.Key, true)
	}
	e := t.unexplained[row.Key]
	delete(t.unexplained, row.Key)
	if live := t.entries[row.Key]; live != nil {
		e = live
		if e.unanswered() {
			t.answerRepeat(e.Key)
		}
		t.drop(e)
	}
	if e == nil {
		return row
	}
	e.Out, e.AmountIn, e.AmountOut = row.Out, row.AmountIn, row.AmountOut
	// lnd's clock may be ahead of ours, and the difference is no hold.
	if e.FoundAt != 0 && row.ResolvedAt < e.FoundAt {
		e.AddedAt = 0 // It had settled before we found it.
	} else {
		row.ResolvedAt = max(e.AddedAt, min(row.ResolvedAt, e.timestamp(t.clock.Now())))
	}
	e.settleAt(row.ResolvedAt)
	t.observer.Resolved(&e.Forward)
	return e.Forward
}

func (e *entry) settleAt(at htlc.Timestamp) {
	e.ResolvedAt, e.Settled = at, true
	if e.stage != stageForwarded {
		// Our refusal never reached lnd.
		e.Verdict = htlc.Verdict{Outcome: htlc.OutcomeForward, Reason: htlc.ReasonInFlight}
	}
}

// likenesses gives the earliest start of each likeness in flight.
func (t *tracker) likenesses() map[htlc.Likeness]htlc.Timestamp {
	earliest := map[htlc.Likeness]htlc.Timestamp{}
	for _, e := range t.entries {
		like := e.LikenessIn()
		start := e.AddedAt
		if e.FoundAt != 0 {
			start = 0
		}
		if since, found := earliest[like]; e.stage == stageForwarded && (!found || start < since) {
			earliest[like] = start
		}
	}
	return earliest
}

// learn scores the rows that the database did not have.
func (t *tracker) learn(unseen []htlc.Forward) {
	for i := range unseen {
		t.engine.Manager().Learn(&unseen[i])
	}
	t.counts.backfilled.Add(uint64(len(unseen)))

	t.mu.Lock()
	defer t.mu.Unlock()
	t.fillingWithoutIDs = false
	maps.DeleteFunc(t.filledAlike, func(_ htlc.Likeness, at epoch) bool { return at+lateEventEpochs < t.epoch })
	// Of a long history, only the last pages can have overtaken their events.
	if len(t.filledAlike) > 2*lndconn.HistoryPageSize {
		clear(t.filledAlike)
	}
	settled := map[htlc.Likeness]int{}
	for i := range unseen {
		if row := &unseen[i]; row.Index == htlc.NoIndex {
			settled[row.LikenessIn()]++
			t.filledAlike[row.LikenessIn()] = t.epoch
		}
	}
	if len(settled) == 0 {
		return
	}
	// Those known to have settled have the first claim on a row.
	for _, known := range []bool{true, false} {
		for key, e := range t.unexplained {
			if like := e.LikenessIn(); e.Settled == known && settled[like] > 0 {
				settled[like]--
				delete(t.unexplained, key)
				e.settleAt(e.ResolvedAt)
				t.observer.Resolved(&e.Forward)
			}
		}
	}
}

// endFill closes the cases that the history did not explain. It returns those
// that lnd said were settled, to be stored with the amounts that we have.
func (t *tracker) endFill(f *fill) []htlc.Forward {
	t.mu.Lock()
	defer t.mu.Unlock()
	if f.heldBackFrom != math.MaxInt64 {
		return nil
	}
	var rows []htlc.Forward
	for _, e := range f.sought {
		if t.unexplained[e.Key] != e {
			continue
		}
		delete(t.unexplained, e.Key)
		if !e.Settled {
			t.presumeFailed(e)
			continue
		}
		e.settleAt(e.ResolvedAt)
		t.observer.Resolved(&e.Forward)
		if t.historyHasIDs {
			rows = append(rows, e.Forward)
		}
	}
	return rows
}
