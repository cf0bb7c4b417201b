package storage

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"time"

	"github.com/lrcd/lrcd/internal/schedule"
)

// cleanupTimeout bounds what is done after the caller's context has ended.
const cleanupTimeout = 2 * time.Second

// querier is a pool or one connection.
type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row
}

// tx is a connection inside a writing transaction. It is not an sql.Tx, which
// would hide the driver's bulk loading.
type tx struct {
	*sql.Conn
	engine engine
}

// transact does all of work or none of it. If the connection is left in doubt,
// it is closed.
func transact(ctx context.Context, e engine, conn *sql.Conn, work func(tx) error) (err error) {
	t := tx{conn, e}
	defer func() {
		if err == nil {
			return
		}
		t.abort(ctx)
		if e.isBusy(err) {
			err = fmt.Errorf("%w: %w", ErrBusy, err)
		}
	}()
	if err := t.exec(ctx, e.dialect().begin); err != nil {
		return err
	}
	// A newer lrcd may have migrated the database since it was opened.
	if _, err := knownVersion(ctx, t); err != nil {
		return err
	}
	if err := work(t); err != nil {
		return err
	}
	return t.exec(ctx, "COMMIT")
}

func (t tx) abort(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanupTimeout)
	defer cancel()
	// SQLite rolls back by itself after some errors, and then refuses ROLLBACK.
	// That it lets us begin again shows the connection to be clean.
	if t.exec(ctx, "ROLLBACK") != nil && t.exec(ctx, "BEGIN; ROLLBACK") != nil {
		discard(t.Conn)
	}
}

func (t tx) exec(ctx context.Context, query string, args ...any) error {
	_, err := t.ExecContext(ctx, query, args...)
	return err
}

// discard closes a connection for good, where Close would return it to the pool.
func discard(conn *sql.Conn) {
	_ = conn.Raw(func(any) error { return driver.ErrBadConn }) // The error is our own.
}

// each runs a query and calls visit after scanning each row into dest.
func each(ctx context.Context, q querier, query string, args, dest []any, visit func() error) error {
	rows, err := q.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(dest...); err != nil {
			return err
		}
		if err := visit(); err != nil {
			return err
		}
	}
	return rows.Err()
}

// pairs is the argument of dialect.pairs.
type pairs [][2]int64

func (p pairs) json() string {
	text, _ := json.Marshal(p) // Integers cannot fail.
	return string(text)
}

// pause waits a moment before something is tried again.
func pause(ctx context.Context) error {
	schedule.Sleep(ctx, 100*time.Millisecond)
	return ctx.Err()
}
