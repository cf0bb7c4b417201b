package storage

import (
	"context"
	"crypto/rand"
	"database/sql"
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

// Every query here has an index made for it, and the planner's statistics lag far
// behind a first fill.
const querySettings = `
	SET LOCAL lock_timeout = '3s'; SET LOCAL jit = off;
	SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off;
	SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off;`

// The keepalives free the lock of a host that vanished.
const keepalives = "SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 3; SET tcp_keepalives_count = 3;"

// Postgres's error codes, and classes of them.
const (
	codeUniqueViolation  = "23505"
	codeLockNotAvailable = "55P03"
	codeNoSuchDatabase   = "3D000"
	codeNoPrivilege      = "42501"
	codeProtocolError    = "08P01"
	classAuthorization   = "28"
)

type postgresEngine struct {
	config *pgx.ConnConfig
	// token tells this store's sessions from those of any other.
	token string
	// locks holds the id of each lock that this store believes it has.
	locks sync.Map
	lease time.Duration
	// db and readOnly are set by open.
	db       *sql.DB
	readOnly bool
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
	// Named statements would not survive a pooler, and their cached plans suit us badly.
	if config.DefaultQueryExecMode == pgx.QueryExecModeCacheStatement {
		config.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	}
	return &postgresEngine{config: config, token: rand.Text(), lease: defaultLease}, nil
}

func (e *postgresEngine) String() string {
	address := net.JoinHostPort(e.config.Host, strconv.Itoa(int(e.config.Port)))
	return fmt.Sprintf("postgres://%s@%s/%s", e.config.User, address, e.config.Database)
}

func (e *postgresEngine) dialect() dialect {
	begin := "BEGIN ISOLATION LEVEL READ COMMITTED;" + querySettings
	if e.readOnly {
		begin = "BEGIN READ ONLY"
	}
	return dialect{
		goose: goose.DialectPostgres, folder: "postgres",
		begin: begin, forUpdate: " FOR NO KEY UPDATE",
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
	settings := keepalives + strings.ReplaceAll(querySettings, "SET LOCAL", "SET")
	// A reader may be held up by a pager, for as long as its user likes.
	if !readOnly {
		settings += "SET tcp_user_timeout = 20000"
	}
	e.readOnly = readOnly
	e.db = stdlib.OpenDB(*e.config, stdlib.OptionAfterConnect(func(ctx context.Context, conn *pgx.Conn) error {
		pooled, err := isPooled(ctx, conn)
		if err == nil && !pooled {
			_, err = conn.Exec(ctx, settings)
		}
		return err
	}))
	return e.db, nil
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
		case failure.Code == codeProtocolError:
			return e.explainPooler(failure.Message)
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

func (*postgresEngine) insert(ctx context.Context, conn *sql.Conn, into table, rows int, valuesOf rowValues) error {
	var values []any
	source := pgx.CopyFromSlice(rows, func(i int) ([]any, error) {
		values = valuesOf(i, values[:0])
		return values, nil
	})
	return withDriver(conn, func(conn *pgx.Conn) error {
		_, err := conn.CopyFrom(ctx, pgx.Identifier{into.name}, into.columns, source)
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
		_, err = conn.ExecContext(ctx, querySettings+"REINDEX TABLE lrcd_forwards")
	}
	return err
}
