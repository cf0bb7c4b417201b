package storage

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"

	"github.com/lrcd/lrcd/internal/text"
)

const connectTimeout = 10 * time.Second

// The keepalives free the lock of a host that vanished. Every query here has an
// index made for it, and the planner's statistics lag far behind a first fill.
const sessionSettings = `
	SET lock_timeout = '3s';
	SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 3; SET tcp_keepalives_count = 3;
	SET tcp_user_timeout = 20000;
	SET enable_seqscan = off; SET enable_bitmapscan = off; SET enable_hashjoin = off; SET enable_mergejoin = off;
	SET plan_cache_mode = force_custom_plan; SET jit = off;
	SET default_transaction_isolation = 'read committed'`

// Postgres's error codes, and classes of them.
const (
	codeUniqueViolation  = "23505"
	codeLockNotAvailable = "55P03"
	codeNoSuchDatabase   = "3D000"
	codeNoPrivilege      = "42501"
	classAuthorization   = "28"
)

type postgresEngine struct {
	config *pgx.ConnConfig
	// token tells this store's sessions from those of any other.
	token string
	// locks holds the names of the locks that this store believes it has.
	locks sync.Map
}

// newPostgres never passes on a parser's error, which may quote the password.
func newPostgres(address string) (engine, error) {
	if err := text.CheckPostgresURL(address); err != nil {
		return nil, err
	}
	config, err := pgx.ParseConfig(address)
	if unreadable, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("db: %w: check the file that the URL names", unreadable)
	} else if err != nil {
		return nil, errors.New("db: the URL has a bad port or option: write " + text.PostgresURLExample + "?sslmode=require")
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectTimeout
	}
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "lrcd"
	}
	return &postgresEngine{config: config, token: rand.Text()}, nil
}

func (e *postgresEngine) String() string {
	address := net.JoinHostPort(e.config.Host, strconv.Itoa(int(e.config.Port)))
	return fmt.Sprintf("postgres://%s@%s/%s", e.config.User, address, e.config.Database)
}

func (*postgresEngine) dialect() dialect {
	return dialect{
		goose: goose.DialectPostgres, folder: "postgres",
		begin: "BEGIN", forUpdate: " FOR NO KEY UPDATE",
		hasTable: "SELECT count(to_regclass($1))",
		pairs:    "(SELECT (value->>0)::bigint AS a, (value->>1)::bigint AS b FROM jsonb_array_elements($1::text::jsonb)) p",
		lookUp:   "CROSS JOIN LATERAL (SELECT * FROM lrcd_forwards WHERE %s OFFSET 0) f",
		rowBytes: 600,
	}
}

func (*postgresEngine) check() error { return nil }

// Since Postgres 15, a new user may not create tables in another's database.
func (e *postgresEngine) mayMigrate(ctx context.Context, q querier) error {
	var may bool
	err := q.QueryRowContext(ctx, "SELECT coalesce(has_schema_privilege(current_schema(), 'CREATE'), false)").Scan(&may)
	if err != nil {
		return e.explain(err)
	} else if !may {
		return fmt.Errorf("db: %s: this user may not create tables: make it the owner of the database", e)
	}
	return nil
}

func (e *postgresEngine) open(readOnly bool) (*sql.DB, error) {
	settings := sessionSettings
	if readOnly {
		// A reader may be held up by a pager, for as long as its user likes.
		settings += "; SET default_transaction_read_only = on; RESET tcp_user_timeout"
	}
	return stdlib.OpenDB(*e.config, stdlib.OptionAfterConnect(func(ctx context.Context, conn *pgx.Conn) error {
		_, err := conn.Exec(ctx, settings)
		return err
	})), nil
}

func (e *postgresEngine) explain(err error) error {
	if failure, ok := errors.AsType[*pgconn.PgError](err); ok {
		switch {
		case strings.HasPrefix(failure.Code, classAuthorization):
			return fmt.Errorf("db: %s: %s: check the user, the password and pg_hba.conf", e, failure.Message)
		case failure.Code == codeNoSuchDatabase:
			return fmt.Errorf("db: %s: %s: create it with createdb", e, failure.Message)
		case failure.Code == codeNoPrivilege:
			return fmt.Errorf("db: %s: %s: make this user the owner of the database", e, failure.Message)
		}
	}
	// pgx gives a line for each address that it tried.
	cause := strings.Join(strings.Fields(err.Error()), " ")
	return fmt.Errorf("db: %w: %s: start Postgres, or check the host and port", ErrUnreachable, cause)
}

func postgresCode(err error) string {
	if failure, ok := errors.AsType[*pgconn.PgError](err); ok {
		return failure.Code
	}
	return ""
}

func (*postgresEngine) isDuplicate(err error) bool { return postgresCode(err) == codeUniqueViolation }
func (*postgresEngine) isBusy(err error) bool      { return postgresCode(err) == codeLockNotAvailable }

// sessionLock is an advisory lock. Its holder writes only on the session that
// has it, so the server itself stops the writes of one that has lost it.
type sessionLock struct {
	engine *postgresEngine
	conn   *sql.Conn
	name   string
}

func (e *postgresEngine) tryLock(ctx context.Context, conn *sql.Conn, name string) (lock, error) {
	if _, ours := e.locks.LoadOrStore(name, true); ours {
		return nil, ErrLocked
	}
	if err := e.takeLock(ctx, conn, name); err != nil {
		e.locks.Delete(name)
		return nil, err
	}
	return sessionLock{e, conn, name}, nil
}

func (e *postgresEngine) takeLock(ctx context.Context, conn *sql.Conn, name string) error {
	digest := sha256.Sum256([]byte("lrcd " + name))
	key := int64(binary.BigEndian.Uint64(digest[:]))
	label := fmt.Sprintf("lrcd %x %s", digest[:8], e.token)

	var taken bool
	err := conn.QueryRowContext(ctx,
		"SELECT pg_try_advisory_lock($1) WHERE set_config('application_name', $2, false) <> ''", key, label).Scan(&taken)
	if err != nil || taken {
		return err
	}
	// The holder may be a session that we gave up on while the server hung or
	// the network was cut. That is no reason to stand by.
	var ended int
	err = conn.QueryRowContext(ctx, `
		SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity
		WHERE application_name = $1 AND pid <> pg_backend_pid()
		AND pid IN (SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted)`, label).Scan(&ended)
	if err != nil {
		return err
	}
	if ended > 0 {
		_, err = conn.ExecContext(ctx, "SELECT pg_advisory_lock($1)", key)
		return err
	}
	// Or that session has ended by itself just now.
	if err := conn.QueryRowContext(ctx, "SELECT pg_try_advisory_lock($1)", key).Scan(&taken); err != nil || taken {
		return err
	}
	return ErrLocked
}

func (sessionLock) held() error { return nil }

func (l sessionLock) release(ctx context.Context) {
	// Should this fail, the lock goes a moment later, with the session.
	_, _ = l.conn.ExecContext(ctx, "SELECT pg_advisory_unlock_all()")
	l.engine.locks.Delete(l.name)
}

func (*postgresEngine) insert(ctx context.Context, conn *sql.Conn, into table, rows int, valuesOf rowValues) error {
	var values []any
	source := pgx.CopyFromSlice(rows, func(i int) ([]any, error) {
		values = valuesOf(i, values[:0])
		return values, nil
	})
	return conn.Raw(func(raw any) error {
		_, err := raw.(*stdlib.Conn).Conn().CopyFrom(ctx, pgx.Identifier{into.name}, into.columns, source)
		return err
	})
}

// vacuum does not wait for autovacuum, which a flood can outrun.
func (*postgresEngine) vacuum(ctx context.Context, db *sql.DB) error {
	_, err := db.ExecContext(ctx, "VACUUM (SKIP_LOCKED, TRUNCATE false, INDEX_CLEANUP true) lrcd_forwards")
	return err
}

// compactIndexes rebuilds indexes that have doubled. Postgres reuses only an empty
// index page, and one settled row among probes keeps a page for good. CONCURRENTLY
// is not used, as it leaves a broken index behind when it is cut short.
func (*postgresEngine) compactIndexes(ctx context.Context, conn *sql.Conn) error {
	const mostBytesPerRow = 220
	var bloated bool
	err := conn.QueryRowContext(ctx,
		"SELECT reltuples > 0 AND pg_indexes_size(oid) > $1 * reltuples FROM pg_class WHERE oid = 'lrcd_forwards'::regclass",
		mostBytesPerRow).Scan(&bloated)
	if err == nil && bloated {
		_, err = conn.ExecContext(ctx, "REINDEX TABLE lrcd_forwards")
	}
	return err
}
