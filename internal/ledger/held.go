package ledger

import (
	"context"
	"slices"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/storage"
)

// SaveHeld has the stored set of HTLCs in flight replaced soon, so that a restart
// knows their age. It never waits for the database.
func (l *Ledger) SaveHeld(held []htlc.Held) { l.held.Store(new(slices.Clone(held))) }

// LoadHeld gives the set that was last stored, without the HTLCs that are stored
// as ended. Call it after Acquire, and before SaveHeld and Fill.
func (l *Ledger) LoadHeld(ctx context.Context) ([]htlc.Held, error) {
	return ask(ctx, l, batchRows, (*storage.Writer).Held)
}

func (l *Ledger) flushHeld(ctx context.Context, held *[]htlc.Held) error {
	if held == nil {
		return nil
	}
	err := l.write(ctx, len(*held), func(ctx context.Context, w *storage.Writer) error { return w.SaveHeld(ctx, *held) })
	if err == nil {
		l.held.CompareAndSwap(held, nil)
	}
	return err
}
