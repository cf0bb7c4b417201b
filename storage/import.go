package storage

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/lrcd/lrcd/htlc"
)

const (
	// importTimeout is how long an import waits for other writers.
	importTimeout = 2 * time.Minute
	// clockSlack is how far ahead of ours another machine's clock may be.
	clockSlack = time.Hour
)

// Import adds a history, all or nothing, and no forward twice. read hands each
// forward to add, in any order, and may reuse it. The zero node means the only
// node in the database; in an empty one, it is whichever node comes first later.
//
// The rows wait in a temporary file until read has returned, so a slow or
// faulty input never holds up a running daemon.
func (s *Store) Import(ctx context.Context, read func(add func(htlc.NodeID, *htlc.Forward) error) error) (Merged, error) {
	staged, err := newStage(ctx)
	if err != nil {
		return Merged{}, stagingFailed(err)
	}
	defer staged.close()
	latest := htlc.At(time.Now().Add(clockSlack))
	err = read(func(node htlc.NodeID, f *htlc.Forward) error {
		// Scores would not decay until that day has come.
		if at := max(f.AddedAt, f.ResolvedAt); at > latest {
			return fmt.Errorf("a forward from %s is dated %s, in the future: correct its time, or this machine's clock",
				f.In, at.Time().Format(time.RFC3339))
		}
		return staged.add(ctx, node, f)
	})
	if err != nil {
		return Merged{}, err
	}
	if err := staged.flush(ctx); err != nil {
		return Merged{}, err
	}
	conn, err := s.db.Conn(ctx)
	if err != nil {
		return Merged{}, err
	}
	defer discard(conn)
	for deadline := time.Now().Add(importTimeout); ; {
		var counts Merged
		err := transact(ctx, s.engine, conn, func(t tx) error { return staged.mergeInto(ctx, t, &counts) })
		if err == nil {
			return counts, nil
		}
		if !errors.Is(err, ErrBusy) || time.Now().After(deadline) {
			return Merged{}, err
		}
	}
}
