// Package ledger is the daemon's side of storage. It takes forwards without ever
// blocking, writes them in batches, and keeps the checkpoint that the next start
// loads.
//
// The order of calls is New, Acquire, Load, Follow, Run, Close. Record,
// SaveChannels, SaveHeld and the methods that report may be called at any time,
// from any goroutine.
package ledger

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/manager"
	"github.com/lrcd/lrcd/storage"
)

// Config is what a Ledger needs to know.
type Config struct {
	// DB is a Postgres URL, or empty for SQLite in DataDir.
	DB, DataDir string
	Node        htlc.NodeID
	Params      manager.Params
	// Retention is how long rows are kept. Zero is for ever.
	Retention time.Duration
	// MaxSize is the room past which failed rows are removed. Zero is no bound.
	MaxSize text.Size
	Log     *slog.Logger
}

// tuning holds the sizes and periods that tests shrink.
type tuning struct {
	// flushEvery is the longest that a row waits for its batch to fill.
	flushEvery time.Duration
	// maintainEvery is how often the lock is checked and a checkpoint considered.
	maintainEvery time.Duration
	// A checkpoint is made after checkpointRows rows, which a restart reads well
	// within a second, or after checkpointEvery if there is any.
	checkpointRows  storage.Seq
	checkpointEvery time.Duration
	pruneEvery      time.Duration
	// A call may take timeout, and timeoutPerRow for each row, before the
	// database counts as hung.
	timeout, timeoutPerRow time.Duration
	// stopTimeout bounds the last flush.
	stopTimeout time.Duration
}

var defaultTuning = tuning{
	flushEvery: 250 * time.Millisecond, maintainEvery: time.Second,
	checkpointRows: 50_000, checkpointEvery: 10 * time.Minute, pruneEvery: time.Hour,
	timeout: 10 * time.Second, timeoutPerRow: 2 * time.Millisecond, stopTimeout: 10 * time.Second,
}

// Ledger records one node's history.
type Ledger struct {
	config Config
	tuning tuning
	log    *slog.Logger

	queue    *queue
	losses   losses
	activity activity
	channels channelChanges
	health   health
	// held is the set of HTLCs in flight that waits to be written, or nil.
	held atomic.Pointer[[]htlc.Held]

	// connecting guards store, and changes of writer.
	connecting sync.Mutex
	store      *storage.Store
	writer     atomic.Pointer[storage.Writer]
	// The holder of flushing is the queue's only consumer.
	flushing *semaphore.Weighted

	// live has the scores of the rows as they were at scoredRevision, and of all since.
	live           *manager.Manager
	scorer         Scorer
	scoredRevision int64
}

// New does no I/O.
func New(config Config) *Ledger {
	log := config.Log
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	return &Ledger{
		config: config, tuning: defaultTuning, log: log,
		queue: newQueue(), health: health{log: log}, flushing: semaphore.NewWeighted(1),
	}
}

// Check reports a bad URL or password, an unusable folder or a newer schema, and
// changes nothing. A database that is merely down passes: it may come up later.
func Check(ctx context.Context, db, dataDir string) error {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	err := storage.Check(ctx, storage.Location{URL: db, DataDir: dataDir})
	if errors.Is(err, storage.ErrUnreachable) {
		return nil
	}
	return err
}

// Acquire makes one bounded attempt to open the database and take the node's
// lock. storage.ErrLocked means standby, storage.ErrNewerSchema is final, and
// anything else is worth another try.
func (l *Ledger) Acquire(ctx context.Context) error {
	l.connecting.Lock()
	defer l.connecting.Unlock()
	// Rows are lost while the database is failing, which is when this is repeated.
	l.losses.report(l.log, lossQuiet)
	if l.writer.Load() != nil {
		return nil
	}
	attempt, cancel := context.WithTimeout(ctx, l.tuning.timeout)
	defer cancel()
	err := l.connect(attempt)
	standby := errors.Is(err, storage.ErrLocked)
	l.health.standby.Store(standby)
	if standby {
		// The lrcd in charge knows better what is in flight.
		l.held.Store(nil)
	}
	if err == nil || standby {
		l.health.succeeded()
	} else if ctx.Err() == nil {
		l.health.failed(err)
	}
	return err
}

func (l *Ledger) connect(ctx context.Context) (err error) {
	if l.store == nil {
		if l.store, err = storage.Open(ctx, storage.Location{URL: l.config.DB, DataDir: l.config.DataDir}); err != nil {
			return err
		}
	}
	writer, err := l.store.Lock(ctx, l.config.Node)
	l.writer.Store(writer)
	return err
}

// Close writes what SaveHeld was last given, and gives up the lock. Call it after
// Run has returned.
func (l *Ledger) Close() {
	if l.held.Load() != nil {
		ctx, cancel := context.WithTimeout(context.Background(), l.tuning.stopTimeout)
		_ = l.flush(ctx) // A failure is counted and logged.
		cancel()
	}
	l.connecting.Lock()
	defer l.connecting.Unlock()
	if writer := l.writer.Swap(nil); writer != nil {
		writer.Close()
	}
	if l.store != nil {
		if err := l.store.Close(); err != nil {
			l.log.Warn("the database did not close cleanly", "error", err)
		}
		l.store = nil
	}
	l.health.up.Store(false)
	l.losses.report(l.log, 0)
	if rows := l.queue.length.Load(); rows > 0 {
		l.log.Error("forwards were left unwritten: the settled ones will be filled in from lnd", "rows", rows)
	}
}

// Record queues a forward, and never blocks. If the queue is full, the forward
// is dropped and counted.
func (l *Ledger) Record(forward htlc.Forward) {
	l.activity.add(&forward)
	if !l.queue.push(&forward) {
		l.losses.add(&forward)
	}
}
