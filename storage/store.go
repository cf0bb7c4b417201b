// Package storage keeps the forwards of one or many nodes in SQLite or Postgres.
//
// Anyone may read a Store or import into it. A node's daemon writes through a
// Writer, of which there is at most one per node and database. Every row gets
// the node's next sequence number, so a checkpoint names exactly the rows that
// it sums up, in whatever order their times came.
package storage

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/pressly/goose/v3"

	"github.com/lrcd/lrcd/migrations"
)

// Errors that callers tell apart with errors.Is.
var (
	ErrLocked        = errors.New("another lrcd is writing this node's history")
	ErrNewerSchema   = errors.New("the database was written by a newer lrcd")
	ErrNoDatabase    = errors.New("there is no history yet")
	ErrUnreachable   = errors.New("the database does not answer")
	ErrBusy          = errors.New("the database is busy, perhaps with an import")
	ErrAmbiguousNode = errors.New("the database holds several nodes")
	ErrUnknownNode   = errors.New("the database does not hold this node")
)

// Location says where the database is.
type Location struct {
	// URL names a Postgres database. If it is empty, SQLite is used.
	URL string
	// DataDir is the folder of the SQLite file.
	DataDir string
	// File, if set, is the name of that file in place of the usual one.
	File string
}

// Validate reports a URL that cannot work, without quoting it. It does not connect.
func (l Location) Validate() error {
	_, err := l.engine()
	return err
}

// String names the database, without any password.
func (l Location) String() string {
	e, err := l.engine()
	if err != nil {
		return "an invalid URL"
	}
	return e.String()
}

func (l Location) engine() (engine, error) {
	if l.URL == "" {
		return newSQLite(l.DataDir, cmp.Or(l.File, sqliteFile))
	}
	return newPostgres(l.URL)
}

// engine is all that differs between SQLite and Postgres.
type engine interface {
	fmt.Stringer
	dialect() dialect
	// check reports what would keep the database from being written.
	check() error
	mayMigrate(ctx context.Context, q querier) error
	mayLock(ctx context.Context) error
	open(readOnly bool) (*sql.DB, error)
	// explain names the setting behind a failure to connect, and what to do.
	explain(err error) error
	// tryLock takes a lock for writes on conn, which ends with the process, or gives ErrLocked.
	tryLock(ctx context.Context, conn *sql.Conn, name string) (lock, error)
	insert(ctx context.Context, conn *sql.Conn, into table, rows int, valuesOf rowValues) error
	// vacuum and compactIndexes free the room of deleted forwards. Only the second
	// keeps writers out.
	vacuum(ctx context.Context, db *sql.DB) error
	compactIndexes(ctx context.Context, conn *sql.Conn) error
	isDuplicate(err error) bool
	isBusy(err error) bool
}

type lock interface {
	// held fails once another process could take the lock.
	held() error
	// fence comes first in a transaction, and fails unless the lock covers it.
	fence(ctx context.Context, t tx) error
	release(ctx context.Context)
}

type dialect struct {
	goose  goose.Dialect
	folder string
	// begin starts a writing transaction, and forUpdate makes a SELECT in it
	// keep other writers out.
	begin, forUpdate string
	// hasTable counts the tables named $1.
	hasTable string
	// pairs is a table p(a, b) made of $1, a JSON array of integer pairs.
	pairs string
	// lookUp, after a table, joins each of its rows to the forwards that meet the
	// condition %s, and leaves the planner no other order.
	lookUp string
	// rowBytes is the room that a forward takes with its indexes, rounded up for
	// pages that are partly empty.
	rowBytes int64
}

// Store is an open database. It is safe for concurrent use.
type Store struct {
	engine engine
	db     *sql.DB
}

// Open opens the database, creating or migrating its tables as needed.
func Open(ctx context.Context, location Location) (*Store, error) {
	// Opening for writing changes the file, so a newer schema must be found before.
	if err := Check(ctx, location); err != nil {
		return nil, err
	}
	s, _, err := connect(ctx, location, false)
	if err != nil {
		return nil, err
	}
	if err := s.ensureSchema(ctx); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// OpenReadOnly opens a database that exists, and changes nothing, not even an
// older schema.
func OpenReadOnly(ctx context.Context, location Location) (*Store, error) {
	s, version, err := connect(ctx, location, true)
	if err != nil {
		return nil, err
	}
	if version == 0 {
		return nil, errors.Join(noDatabase(s.engine), s.Close())
	}
	return s, nil
}

// Check reports what would keep Open from working, and changes nothing.
func Check(ctx context.Context, location Location) error {
	e, err := location.engine()
	if err != nil {
		return err
	}
	if err := e.check(); err != nil {
		return err
	}
	s, version, err := connect(ctx, location, true)
	if errors.Is(err, ErrNoDatabase) {
		return nil
	} else if err != nil {
		return err
	}
	if err = s.engine.mayLock(ctx); err == nil && version < migrations.Latest {
		err = e.mayMigrate(ctx, s.db)
	}
	return errors.Join(err, s.Close())
}

// Close closes the database. Close its Writers first.
func (s *Store) Close() error { return s.db.Close() }

func noDatabase(e engine) error {
	return fmt.Errorf("%w in %s: run lrcd or lrcd import first, or check db and datadir", ErrNoDatabase, e)
}

func connect(ctx context.Context, location Location, readOnly bool) (*Store, int64, error) {
	e, err := location.engine()
	if err != nil {
		return nil, 0, err
	}
	db, err := e.open(readOnly)
	if err != nil {
		return nil, 0, err
	}
	s := &Store{engine: e, db: db}
	version, err := s.version(ctx)
	if err != nil {
		return nil, 0, errors.Join(err, s.Close())
	}
	return s, version, nil
}
