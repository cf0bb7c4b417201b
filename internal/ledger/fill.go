package ledger

import (
	"context"
	"slices"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/storage"
)

// fillOverlap is read again, as lnd logs a forward a little after dating it.
const fillOverlap = time.Minute

// FillFrom says where reading lnd's history must start so that nothing is
// missed. Only Filled moves it: a stored row does not show that older ones are.
func (l *Ledger) FillFrom(ctx context.Context) (htlc.Timestamp, error) {
	position, err := l.position(ctx)
	return max(0, position.FilledThrough.Add(-fillOverlap)), err
}

// Fill stores the entries of a page of lnd's history that are not stored yet, and
// returns those that the live scores have not learnt. A page may be repeated.
func (l *Ledger) Fill(ctx context.Context, page []htlc.Forward) (unseen []htlc.Forward, err error) {
	if len(page) == 0 {
		return nil, nil
	}
	// A queued row has been learnt, and must not look missing.
	if err := l.flush(ctx); err != nil {
		return nil, err
	}
	err = l.write(ctx, len(page), func(ctx context.Context, w *storage.Writer) (err error) {
		unseen, err = w.Fill(ctx, page)
		return err
	})
	if err != nil {
		return nil, err
	}
	l.health.filled.Add(uint64(len(unseen)))
	unseen = slices.DeleteFunc(unseen, func(f htlc.Forward) bool { return l.losses.claim(&f) })
	for i := range unseen {
		l.activity.add(&unseen[i])
	}
	return unseen, nil
}

// Filled notes that all of lnd's history through a time has gone through Fill.
// Calling it after each page lets a long first fill resume.
func (l *Ledger) Filled(ctx context.Context, through htlc.Timestamp) error {
	err := l.write(ctx, 0, func(ctx context.Context, w *storage.Writer) error { return w.SetFilledThrough(ctx, through) })
	if err == nil {
		l.losses.forget(through.Add(-fillOverlap))
	}
	return err
}

func (l *Ledger) position(ctx context.Context) (storage.Position, error) {
	return ask(ctx, l, 0, (*storage.Writer).Position)
}
