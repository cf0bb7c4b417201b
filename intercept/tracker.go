package intercept

import (
	"log/slog"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lightningnetwork/lnd/clock"
	"golang.org/x/time/rate"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/engine"
	"github.com/lrcd/lrcd/internal/lndconn"
)

// epoch numbers the requests for lnd's channel list. A list says nothing about
// what we learnt after asking for it.
type epoch uint64

// lateEventEpochs is how long an offer or event can still be on its way.
const lateEventEpochs = 100

type stage uint8

const (
	// stageScreening and stageQueued await our answer.
	stageScreening stage = iota
	stageQueued
	// stageRefused awaits lnd's word that our refusal arrived: if it was lost with
	// the stream, the HTLC is forwarded after all.
	stageRefused
	stageForwarded
)

// entry is an HTLC that lnd has not finished with.
type entry struct {
	htlc.Held
	stage stage
	// rounded amounts come from the channel list, which has whole satoshis.
	rounded bool
	// unplaced is true until lnd says which of several channels it left by.
	unplaced bool
	sent     htlc.Signal
	// inherited is true for an HTLC that began before we listened, and that an
	// earlier run may have recorded.
	inherited bool
	// listed is the last epoch in which the HTLC was known to exist, at SeenAt, and
	// outListed the last in which its outgoing half was listed, at outListedAt.
	listed, outListed epoch
	outListedAt       htlc.Timestamp
	// added has the monotonic clock's reading, so that a step of the wall clock
	// is not taken for a hold.
	added time.Time
}

func (e *entry) unanswered() bool { return e.stage == stageScreening || e.stage == stageQueued }

// timestamp dates a moment of the HTLC's life from its start.
func (e *entry) timestamp(now time.Time) htlc.Timestamp {
	return e.AddedAt.Add(max(0, now.Sub(e.added)))
}

// followClockStep redates a record to the wall clock, keeping its hold, so that
// it can be told from its row in lnd's history.
func (e *entry) followClockStep(now time.Time) {
	if step := time.Duration(htlc.At(now) - e.ResolvedAt); step.Abs() > time.Second {
		e.AddedAt, e.ResolvedAt = e.AddedAt.Add(step), e.ResolvedAt.Add(step)
	}
}

// tracker follows what lnd has in flight. Methods that the loops
// call take the lock; the rest expect it.
type tracker struct {
	engine    *engine.Engine
	history   History
	observer  Observer
	clock     clock.Clock
	log       *slog.Logger
	failFirst bool

	reconcileWanted, listReviewWanted, backfillWanted, queueWanted wakeup
	listOutdated                                                   atomic.Bool
	// inherited is set if the first channel list had HTLCs that may have been failed.
	inherited atomic.Bool

	counts   counters
	faultLog rate.Sometimes

	mu            sync.Mutex
	channels      channelTable
	height        htlc.Height
	historyHasIDs bool
	lndRequiresUs bool
	listedOnce    bool
	entries       map[htlc.Key]*entry
	queued        map[htlc.Key]*entry
	memories      map[htlc.ChannelID]*memory
	// unexplained HTLCs have ended; lnd's history will say how, or for how much.
	unexplained map[htlc.Key]*entry
	// filledAlike dates the rows without an id that were lately filled in.
	filledAlike map[htlc.Likeness]epoch
	// fillingWithoutIDs is true while such rows are on their way to the database.
	fillingWithoutIDs bool
	epoch             epoch
	// endedMeanwhile holds what ended since the channel list was asked for; it is
	// nil while none is awaited.
	endedMeanwhile map[htlc.Key]bool
	// outbox is nil while the interceptor is detached.
	outbox *outbox
	// early offers came before the attachment was complete.
	early []*offer
	// inBacklog is true while offers may still be ones that lnd kept for us.
	inBacklog  bool
	unverified map[htlc.Key]*unverifiedOffer
	withheld   map[htlc.Key]*withheldOffer
	// refusedTo dates the last refusal of a forward to each peer.
	refusedTo map[htlc.NodeID]time.Time
	// unresponsive is what the engine was last told.
	unresponsive map[htlc.NodeID]htlc.Timestamp
	released     []engine.Released
}

func newTracker(cfg Config) *tracker {
	return &tracker{
		engine: cfg.Engine, history: cfg.History, observer: cfg.Observer, clock: cfg.Clock, log: cfg.Log, failFirst: cfg.FailFirst,
		unverified: map[htlc.Key]*unverifiedOffer{},
		withheld:   map[htlc.Key]*withheldOffer{}, refusedTo: map[htlc.NodeID]time.Time{},
		reconcileWanted: newWakeup(), listReviewWanted: newWakeup(), backfillWanted: newWakeup(), queueWanted: newWakeup(),
		faultLog: rate.Sometimes{Interval: time.Minute},
		channels: channelTable{byID: map[htlc.ChannelID]*channel{}, byPeer: map[htlc.NodeID][]*channel{}},
		entries:  map[htlc.Key]*entry{}, queued: map[htlc.Key]*entry{}, unexplained: map[htlc.Key]*entry{},
		memories: map[htlc.ChannelID]*memory{}, filledAlike: map[htlc.Likeness]epoch{},
	}
}

func (t *tracker) setInfo(height htlc.Height, version lndconn.Version, requiresUs bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.height, t.historyHasIDs, t.lndRequiresUs = height, version.HistoryHasIDs(), requiresUs
	t.engine.SetHeight(height)
}

// blocksTo is at least 1, as 0 would mean unknown.
func (t *tracker) blocksTo(expiry htlc.Height) htlc.Blocks {
	return htlc.Blocks(max(1, int64(expiry)-int64(t.height)))
}

// newEntry describes an HTLC that is not yet tracked. With no time of
// arrival, its hold counts from now.
func (t *tracker) newEntry(p htlc.Proposed, arrived time.Time) *entry {
	e := &entry{listed: t.epoch}
	e.Proposed = p
	if arrived.IsZero() {
		e.arriveAt(t.clock.Now())
		e.FoundAt, e.inherited = e.AddedAt, true
	} else {
		e.arriveAt(arrived)
	}
	t.channels.name(&e.Forward)
	return e
}

func (e *entry) arriveAt(now time.Time) {
	e.added, e.AddedAt, e.SeenAt = now, htlc.At(now), htlc.At(now)
}

// adopt takes on an HTLC that is past deciding, in place of any entry for it.
func (t *tracker) adopt(e *entry) {
	if old := t.entries[e.Key]; old != nil {
		// A peer must not make its HTLCs young again by reconnecting.
		if e.FoundAt != 0 && old.stage == stageForwarded && old.AddedAt <= e.AddedAt {
			e.added, e.AddedAt, e.FoundAt = old.added, old.AddedAt, old.FoundAt
			e.outListed, e.outListedAt, e.OutEndedAt = old.outListed, old.outListedAt, old.OutEndedAt
		}
		t.drop(old)
	}
	delete(t.unexplained, e.Key)
	known := t.recall(e.Key)
	t.amend(e.Key, passed|counted, ended)
	decision := t.engine.Adopt(&e.Forward)
	if engine.Tracked(decision.Verdict) {
		e.stage = stageForwarded
		t.entries[e.Key] = e
	}
	if !known.has(counted) {
		t.counts.adopted.Add(1)
		t.observer.Decided(&e.Forward, decision, 0)
	}
}

// drop stops tracking an entry, without scoring or recording it.
func (t *tracker) drop(e *entry) {
	delete(t.entries, e.Key)
	delete(t.queued, e.Key)
	if e.stage == stageQueued || e.stage == stageForwarded {
		t.check(t.engine.Forget(e.Key))
	}
}

func (t *tracker) markEnded(key htlc.Key, wasSettled bool) {
	if wasSettled {
		t.remember(key, passed|left|ended|settled)
	} else {
		t.remember(key, ended)
	}
	if t.endedMeanwhile != nil {
		t.endedMeanwhile[key] = true
	}
}

func (t *tracker) record(e *entry) {
	t.observer.Resolved(&e.Forward)
	t.history.Record(e.Forward)
}

// check logs a disagreement with the engine. Stopping would protect no one.
func (t *tracker) check(err error) {
	if err != nil {
		t.faultLog.Do(func() { t.log.Error("internal error in the count of HTLCs", "error", err) })
	}
}

// recoverWith turns a panic into a log line. It must be deferred.
func (t *tracker) recoverWith(after func()) {
	if cause := recover(); cause != nil {
		t.faultLog.Do(func() { t.log.Error("internal error", "cause", cause, "stack", string(debug.Stack())) })
		after()
	}
}

// yieldEvery is how many HTLCs a long walk handles between pauses for decisions.
const yieldEvery = 128

// lockYielder lets a long walk give up the lock now and then. A Go map may change
// during a range over it.
type lockYielder struct {
	mu    *sync.Mutex
	steps int
}

func (b *lockYielder) step() {
	if b.steps++; b.steps%yieldEvery == 0 {
		b.mu.Unlock()
		runtime.Gosched()
		b.mu.Lock()
	}
}

// close records what would otherwise be lost with the process. Should one of
// these have settled, the next backfill corrects it.
func (t *tracker) close() {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, e := range t.entries {
		if e.stage == stageRefused {
			e.ResolvedAt = e.AddedAt
			t.record(e)
		}
	}
	for _, e := range t.unexplained {
		if !e.Settled {
			t.record(e)
		}
	}
}
