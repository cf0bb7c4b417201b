package ledger

import (
	"context"
	"errors"
	"time"

	"github.com/lrcd/lrcd/storage"
)

var errNotConnected = errors.New("the database is not connected")

// call makes one call to the database, with a timeout that grows with rows. An end
// of ctx takes effect after a second, as on Postgres a call cut short loses the lock.
func (l *Ledger) call(ctx context.Context, rows int, work func(context.Context, *storage.Writer) error) error {
	writer := l.writer.Load()
	if writer == nil {
		return errNotConnected
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	bounded, stop := withGrace(ctx, time.Second)
	defer stop()
	bounded, cancel := context.WithTimeout(bounded, l.tuning.timeout+time.Duration(rows)*l.tuning.timeoutPerRow)
	defer cancel()

	err := work(bounded, writer)
	if err != nil && ctx.Err() == nil {
		l.health.failed(err)
	}
	lost := errors.Is(err, storage.ErrLockLost) || errors.Is(err, storage.ErrNewerSchema)
	if lost && l.writer.Load() == writer {
		// In this order, Acquire never finds the lock held by ourselves.
		writer.Close()
		l.writer.CompareAndSwap(writer, nil)
	}
	return err
}

// ask is a call that gives a value.
func ask[T any](ctx context.Context, l *Ledger, rows int, work func(*storage.Writer, context.Context) (T, error)) (value T, err error) {
	err = l.call(ctx, rows, func(ctx context.Context, w *storage.Writer) (err error) {
		value, err = work(w, ctx)
		return err
	})
	return value, err
}

// write is a call whose success shows that the database works: one with a full
// disk can still be read.
func (l *Ledger) write(ctx context.Context, rows int, work func(context.Context, *storage.Writer) error) error {
	err := l.call(ctx, rows, work)
	if err == nil {
		l.health.succeeded()
	}
	return err
}

// withGrace gives a context that ends some time after ctx does.
func withGrace(ctx context.Context, by time.Duration) (context.Context, context.CancelFunc) {
	longer, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(by, cancel) })
	return longer, func() {
		stop()
		cancel()
	}
}
