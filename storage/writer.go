package storage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sync/semaphore"

	"github.com/lrcd/lrcd/htlc"
)

// ErrLockLost comes from a Writer that will never write again. Close it, and
// call Lock for another.
var ErrLockLost = errors.New("the lock on the database was lost")

// Writer holds a node's lock. It is safe for concurrent use. On Postgres, a
// context that ends during a call costs the session, and with it the lock.
type Writer struct {
	store *Store
	node  nodeRef
	lock  lock
	// mu guards the fields below.
	mu     *semaphore.Weighted
	conn   *sql.Conn
	rows   []row
	closed bool
}

// Lock makes the caller the node's only Writer, or gives ErrLocked at once. A
// node that is new to the database adopts history imported without a node.
func (s *Store) Lock(ctx context.Context, node htlc.NodeID) (*Writer, error) {
	// The database may have been upgraded, or made anew, since it was opened.
	if err := s.ensureSchema(ctx); err != nil {
		return nil, err
	}
	conn, err := s.db.Conn(ctx)
	if err != nil {
		return nil, s.engine.explain(err)
	}
	w := &Writer{store: s, conn: conn, mu: semaphore.NewWeighted(1)}
	if w.lock, err = s.engine.tryLock(ctx, conn, fmt.Sprintf("%x", node[:])); err != nil {
		// A standby asks again and again, and keeps its connection for that.
		if !errors.Is(err, ErrLocked) || conn.Close() != nil {
			discard(conn)
		}
		return nil, err
	}
	// A known node needs no write, which would have to wait for any import.
	if w.node, err = findNode(ctx, conn, node); errors.Is(err, ErrUnknownNode) {
		err = w.transact(ctx, func(t tx) (err error) {
			w.node, err = t.register(ctx, node, true)
			return err
		})
	}
	if err != nil {
		w.Close()
		return nil, err
	}
	return w, nil
}

// Close gives up the lock, after any call in progress.
func (w *Writer) Close() {
	_ = w.mu.Acquire(context.Background(), 1) // Only a context's end fails it.
	defer w.mu.Release(1)
	if w.closed {
		return
	}
	w.closed = true
	ctx, cancel := context.WithTimeout(context.Background(), cleanupTimeout)
	defer cancel()
	w.lock.release(ctx)
	discard(w.conn)
}

// use runs work on the connection, if the lock is still ours.
func (w *Writer) use(ctx context.Context, work func() error) error {
	if err := w.mu.Acquire(ctx, 1); err != nil {
		return err
	}
	defer w.mu.Release(1)
	if w.closed {
		return ErrLockLost
	}
	if err := w.lock.held(); err != nil {
		return fmt.Errorf("%w: %w", ErrLockLost, err)
	}
	err := work()
	if err != nil && !w.alive(ctx) {
		return fmt.Errorf("%w: %w", ErrLockLost, err)
	}
	return err
}

func (w *Writer) alive(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanupTimeout)
	defer cancel()
	return w.conn.PingContext(ctx) == nil
}

func (w *Writer) transact(ctx context.Context, work func(tx) error) error {
	fenced := func(t tx) error {
		if err := w.lock.fence(ctx, t); err != nil {
			return err
		}
		return work(t)
	}
	return w.use(ctx, func() error { return transact(ctx, w.store.engine, w.conn, fenced) })
}

func (w *Writer) change(ctx context.Context, work func(tx, *nodeState) error) error {
	return w.transact(ctx, func(t tx) error {
		return t.withNode(ctx, w.node, func(node *nodeState) error { return work(t, node) })
	})
}

// Append stores forwards that the daemon saw, all or none. It may be repeated
// after an error: each forward is stored once.
func (w *Writer) Append(ctx context.Context, forwards []htlc.Forward) error {
	// Nearly always every row is new, and looking for duplicates would double the
	// work. So insert first, and merge only if that fails.
	err := w.change(ctx, func(t tx, node *nodeState) error {
		return w.inChunks(forwards, fromDaemon, func(chunk []row) error {
			for i := range chunk {
				if node.mayMatchByShape(&chunk[i]) {
					return errMustMerge
				}
			}
			return t.insert(ctx, node, chunk)
		})
	})
	if !errors.Is(err, errMustMerge) && !w.store.engine.isDuplicate(err) {
		return err
	}
	return w.merge(ctx, forwards, fromDaemon, nil)
}

var errMustMerge = errors.New("a row may be stored already")

// Fill stores a page of lnd's forwarding history, all or none, and returns the
// entries whose settle the database did not know.
func (w *Writer) Fill(ctx context.Context, page []htlc.Forward) (missing []htlc.Forward, err error) {
	if err := w.merge(ctx, page, fromLnd, func(f *htlc.Forward) { missing = append(missing, *f) }); err != nil {
		return nil, err
	}
	return missing, nil
}

func (w *Writer) merge(ctx context.Context, forwards []htlc.Forward, from source, settled func(*htlc.Forward)) error {
	return w.change(ctx, func(t tx, node *nodeState) error {
		m := newMerger(t, node, from, &Merged{})
		m.settled = settled
		return w.inChunks(forwards, from, func(chunk []row) error { return m.merge(ctx, chunk) })
	})
}

func (w *Writer) inChunks(forwards []htlc.Forward, from source, work func([]row) error) error {
	for part := range slices.Chunk(forwards, chunkRows) {
		w.rows = slices.Grow(w.rows[:0], len(part))[:len(part)]
		for i := range part {
			w.rows[i] = row{Forward: part[i]}
			if from == fromLnd {
				w.rows[i].loggedAt = part[i].ResolvedAt
			}
		}
		if err := work(w.rows); err != nil {
			return err
		}
	}
	return nil
}

// SetFilledThrough notes how far lnd's history has gone through Fill.
func (w *Writer) SetFilledThrough(ctx context.Context, through htlc.Timestamp) error {
	return w.transact(ctx, func(t tx) error {
		return t.exec(ctx, "UPDATE lrcd_nodes SET filled_through = $1 WHERE id = $2", through, w.node)
	})
}
