package storage

import (
	"context"
	"database/sql"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/lrcd/lrcd/internal/schedule"
)

// A pooler such as pgbouncer may give each transaction to another session, which it
// also lends to strangers. So behind one, nothing may outlast a transaction: no
// setting, no named statement and no lock. Its mode cannot be asked, so all modes are
// treated alike.

const (
	// defaultLease is how long the lock of a silent lrcd lasts. TCP keepalives cannot
	// end it, as they reach only the pooler.
	defaultLease     = 20 * time.Second
	renewalsPerLease = 20
	// poolPatience is how long a pooler may take to find a free session.
	poolPatience = 5 * time.Second
)

// isPooled relies on a pooler making up the process id that it gives at login.
func isPooled(ctx context.Context, conn *pgx.Conn) (bool, error) {
	var pid int64
	err := conn.QueryRow(ctx, "SELECT pg_backend_pid()").Scan(&pid)
	return pid != int64(conn.PgConn().PID()), err
}

func withDriver(conn *sql.Conn, work func(*pgx.Conn) error) error {
	return conn.Raw(func(raw any) error { return work(raw.(*stdlib.Conn).Conn()) })
}

// mayLock tries what a pooledLock needs: an open transaction, and work beside it.
func (e *postgresEngine) mayLock(ctx context.Context) error {
	open, err := e.db.BeginTx(ctx, nil)
	if err != nil {
		return e.explain(err)
	}
	defer open.Rollback() //nolint:errcheck // It has done nothing.
	brief, cancel := context.WithTimeout(ctx, poolPatience)
	defer cancel()
	if _, err = e.db.ExecContext(brief, "SELECT 1"); err == nil {
		return nil
	} else if brief.Err() == nil || ctx.Err() != nil {
		return e.explain(err)
	}
	return fmt.Errorf("db: %w: %s gives no second connection: if it is a pooler, raise its pool size", ErrUnreachable, e)
}

// explainPooler reads the message, as pgbouncer gives all its errors one code.
func (e *postgresEngine) explainPooler(message string) error {
	for _, final := range []struct{ cause, advice string }{
		{"statement pooling", "set the pooler's pool_mode to transaction or session, or connect to Postgres itself"},
		{"authentication failed", "check the user, the password and the pooler's list of users"},
		{"no such database", "check its name, and the pooler's list of databases"},
		{"unsupported startup parameter", "the pooler refuses it: take it out of the URL"},
	} {
		if strings.Contains(message, final.cause) {
			return fmt.Errorf("db: %s: %s: %s", e, message, final.advice)
		}
	}
	return fmt.Errorf("db: %w: %s: %s: check that the pooler has room, and reaches Postgres", ErrUnreachable, e, message)
}

// pooledLock is an advisory lock in a transaction that stays open, on a connection of
// its own. That transaction has no snapshot and no id, so it holds up no vacuum.
//
// Like a sessionLock, it is taken exclusively. It is then held shared, and each write
// takes a share too, so no rival gets the lock before the last write has ended.
type pooledLock struct {
	engine *postgresEngine
	id     lockID
	keeper *sql.Conn
	// proof is the key of a lock that only the keeper has, and loses with its share.
	proof int64
	// renewing ends when the keeper is no longer in use.
	renewing context.Context
	stop     context.CancelFunc
}

// CASE fixes the order. Only a session's lock can be given up within a transaction,
// and this one lasts for less than the statement.
const tryPooledLock = `
	SELECT CASE WHEN set_config('application_name', $2, true) = '' THEN false
		WHEN NOT pg_try_advisory_lock($1) THEN false
		WHEN pg_try_advisory_xact_lock_shared($1) THEN pg_advisory_unlock($1)
		ELSE NOT pg_advisory_unlock($1) END`

func (e *postgresEngine) lockBehindPooler(ctx context.Context, id lockID) (lock, error) {
	keeper, err := e.db.Conn(ctx)
	if err != nil {
		return nil, e.explain(err)
	}
	l := &pooledLock{engine: e, id: id, keeper: keeper, proof: rand.Int64()}
	if err := l.take(ctx); err != nil {
		l.endTransaction(ctx)
		return nil, err
	}
	renewing, ended := context.WithCancelCause(context.Background())
	wanted, stop := context.WithCancel(context.Background())
	l.renewing, l.stop = renewing, stop
	go func() { ended(l.renew(wanted)) }()
	return l, nil
}

func (l *pooledLock) take(ctx context.Context) error {
	// Postgres 17 can also bound a transaction's whole length.
	_, err := l.keeper.ExecContext(ctx, fmt.Sprintf(`BEGIN ISOLATION LEVEL READ COMMITTED;
		SET LOCAL idle_in_transaction_session_timeout = %d;
		SELECT set_config('transaction_timeout', '0', true) WHERE current_setting('transaction_timeout', true) <> '0'`,
		l.engine.lease.Milliseconds()))
	if err != nil {
		return err
	}
	if err := takeLock(ctx, l.keeper, l.id, tryPooledLock); err != nil {
		return err
	}
	// A statement with arguments would keep its snapshot until the next one.
	_, err = l.keeper.ExecContext(ctx, fmt.Sprintf("SELECT pg_advisory_xact_lock(%d)", l.proof))
	return err
}

// renew keeps the transaction from going idle, until ctx ends or it fails.
func (l *pooledLock) renew(ctx context.Context) (err error) {
	for err == nil && schedule.Sleep(ctx, l.engine.lease/renewalsPerLease) {
		bounded, cancel := context.WithTimeout(ctx, l.engine.lease)
		_, err = l.keeper.ExecContext(bounded, "SELECT 1")
		cancel()
	}
	return err
}

func (l *pooledLock) held() error { return context.Cause(l.renewing) }

// fence takes a share, and only then looks for the keeper. If that is still there, no
// rival has had the lock so far, and none can until t ends. The lease and the label
// let an abandoned write be ended, as an abandoned keeper is.
func (l *pooledLock) fence(ctx context.Context, t tx) error {
	var ours bool
	err := t.QueryRowContext(ctx, `
		SELECT CASE WHEN pg_try_advisory_xact_lock_shared($1) THEN NOT pg_try_advisory_xact_lock_shared($2) ELSE false END
		WHERE set_config('application_name', $3, true) || set_config('idle_in_transaction_session_timeout', $4, true) <> ''`,
		l.id.key, l.proof, l.id.label, fmt.Sprint(l.engine.lease.Milliseconds())).Scan(&ours)
	if err == nil && !ours {
		return fmt.Errorf("%w: the transaction that held it has ended", ErrLockLost)
	}
	return err
}

func (l *pooledLock) release(ctx context.Context) {
	l.stop()
	<-l.renewing.Done()
	l.endTransaction(ctx)
	l.engine.locks.Delete(l.id)
}

func (l *pooledLock) endTransaction(ctx context.Context) {
	// A pooler also ends the transaction of a client that has left.
	if _, err := l.keeper.ExecContext(ctx, "ROLLBACK"); err != nil || l.keeper.Close() != nil {
		discard(l.keeper)
	}
}
