package storage

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/binary"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// lockID names one of Postgres's advisory locks.
type lockID struct {
	key int64
	// label is the application_name of this store's sessions that have the lock.
	label string
}

func (e *postgresEngine) tryLock(ctx context.Context, conn *sql.Conn, name string) (l lock, err error) {
	digest := sha256.Sum256([]byte("lrcd " + name))
	id := lockID{int64(binary.BigEndian.Uint64(digest[:])), fmt.Sprintf("lrcd %x %s", digest[:8], e.token)}
	if _, ours := e.locks.LoadOrStore(id, true); ours {
		return nil, ErrLocked
	}
	defer func() {
		if err != nil {
			e.locks.Delete(id)
		}
	}()
	var pooled bool
	err = withDriver(conn, func(conn *pgx.Conn) (err error) {
		pooled, err = isPooled(ctx, conn)
		return err
	})
	if err != nil {
		return nil, err
	}
	if pooled {
		return e.lockBehindPooler(ctx, id)
	}
	if err := takeLock(ctx, conn, id, trySessionLock); err != nil {
		return nil, err
	}
	return sessionLock{e, conn, id}, nil
}

// takeLock runs try, a query of the key and the label that says whether it got the lock.
func takeLock(ctx context.Context, conn *sql.Conn, id lockID, try string) error {
	for mayBeOurs := true; ; {
		var taken bool
		if err := conn.QueryRowContext(ctx, try, id.key, id.label).Scan(&taken); err != nil || taken {
			return err
		}
		if !mayBeOurs {
			return ErrLocked
		}
		// The holder may be a session that we gave up on while the server hung or the
		// network was cut. That is no reason to stand by. If none is found, it may have
		// ended by itself just now: hence one more try.
		err := conn.QueryRowContext(ctx, `
			SELECT count(pg_terminate_backend(pid)) > 0 FROM pg_stat_activity
			WHERE application_name = $1 AND pid <> pg_backend_pid()
			AND pid IN (SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted)`, id.label).Scan(&mayBeOurs)
		if err == nil && mayBeOurs {
			err = pause(ctx)
		}
		if err != nil {
			return err
		}
	}
}

// sessionLock is held by a session. Its holder writes only on that session, so the
// server itself stops the writes of one that has lost it.
type sessionLock struct {
	engine *postgresEngine
	conn   *sql.Conn
	id     lockID
}

const trySessionLock = "SELECT pg_try_advisory_lock($1) WHERE set_config('application_name', $2, false) <> ''"

func (sessionLock) held() error                     { return nil }
func (sessionLock) fence(context.Context, tx) error { return nil }

func (l sessionLock) release(ctx context.Context) {
	// Should this fail, the lock goes a moment later, with the session.
	_, _ = l.conn.ExecContext(ctx, "SELECT pg_advisory_unlock_all()")
	l.engine.locks.Delete(l.id)
}
