package storage

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/pressly/goose/v3"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

const (
	sqliteFile = "lrcd.db"
	// writable is access(2)'s W_OK.
	writable = 2
)

type sqliteEngine struct{ path string }

func newSQLite(dataDir, file string) (engine, error) {
	if dataDir == "" {
		return nil, errors.New("datadir: it is empty: name a folder for the database, or set db")
	}
	if strings.HasPrefix(dataDir, "~") {
		return nil, errors.New("datadir: there is no home folder for ~ to stand for: write the whole path")
	}
	path, err := filepath.Abs(filepath.Join(dataDir, file))
	return sqliteEngine{path}, err
}

func (e sqliteEngine) String() string { return e.path }

func (sqliteEngine) dialect() dialect {
	return dialect{
		goose: goose.DialectSQLite3, folder: "sqlite",
		begin:    "PRAGMA cache_size = -2000; BEGIN IMMEDIATE",
		hasTable: "SELECT count(*) FROM sqlite_schema WHERE name = $1",
		pairs:    "(SELECT value->>0 AS a, value->>1 AS b FROM json_each($1)) p",
		lookUp:   "CROSS JOIN lrcd_forwards WHERE %s",
		rowBytes: 300,
	}
}

func (e sqliteEngine) check() error {
	const advice = "choose a folder that this user can write to"
	if err := syscall.Access(e.path, writable); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("datadir: cannot write %s: %w: %s", e.path, err, advice)
	}
	for folder := filepath.Dir(e.path); ; folder = filepath.Dir(folder) {
		err := syscall.Access(folder, writable)
		if err == nil {
			return nil
		} else if !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("datadir: cannot write in %s: %w: %s", folder, err, advice)
		}
	}
}

func (sqliteEngine) mayMigrate(context.Context, querier) error { return nil }
func (sqliteEngine) mayLock(context.Context) error             { return nil }

func (e sqliteEngine) open(readOnly bool) (*sql.DB, error) {
	options := "_pragma=busy_timeout(3000)&"
	if readOnly {
		if _, err := os.Stat(e.path); errors.Is(err, fs.ErrNotExist) {
			return nil, noDatabase(e)
		}
		options += e.readOnlyOptions()
	} else {
		if err := e.create(); err != nil {
			return nil, fmt.Errorf("datadir: %w", err)
		}
		// A power cut may lose the last commits. Their settles are filled in from lnd's history.
		options += "_pragma=journal_mode(WAL)&_pragma=synchronous(NORMAL)" +
			"&_pragma=wal_autocheckpoint(8192)&_pragma=journal_size_limit(67108864)"
		// Each connection has a cache of its own, and only writing gains by one.
		options += "&_pragma=cache_size(-128)"
	}
	return sql.Open("sqlite", (&url.URL{Scheme: "file", Path: e.path, RawQuery: options}).String())
}

// create makes the file private, as it shows who pays whom.
func (e sqliteEngine) create() error {
	if err := os.MkdirAll(filepath.Dir(e.path), 0o700); err != nil {
		return err
	}
	// Closing a file that SQLite has open would drop its locks: hence O_EXCL.
	file, err := os.OpenFile(e.path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return file.Close()
}

// readOnlyOptions picks the way of reading that leaves the folder as it is.
func (e sqliteEngine) readOnlyOptions() string {
	if _, err := os.Stat(e.path + "-wal"); err == nil {
		return "mode=ro"
	}
	if e.check() != nil {
		return "immutable=1"
	}
	// With mode=ro, SQLite would make its side files and not remove them.
	return "mode=rw&_pragma=query_only(1)"
}

func (e sqliteEngine) explain(err error) error {
	switch sqliteCode(err) & 0xff {
	case sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT:
		return fmt.Errorf("datadir: %s is damaged or not a database: restore it, or move it away to start afresh: %w", e, err)
	case sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM:
		return fmt.Errorf("datadir: cannot open %s: run as the user who owns it: %w", e, err)
	}
	return fmt.Errorf("datadir: %w: %s: %w: check the disk and its free space", ErrUnreachable, e, err)
}

func sqliteCode(err error) int {
	if failure, ok := errors.AsType[*sqlite.Error](err); ok {
		return failure.Code()
	}
	return 0
}

// SQLite merges and reuses pages by itself.
func (sqliteEngine) vacuum(context.Context, *sql.DB) error           { return nil }
func (sqliteEngine) compactIndexes(context.Context, *sql.Conn) error { return nil }

func (sqliteEngine) isDuplicate(err error) bool {
	return sqliteCode(err) == sqlite3.SQLITE_CONSTRAINT_UNIQUE
}

func (sqliteEngine) isBusy(err error) bool { return sqliteCode(err)&0xff == sqlite3.SQLITE_BUSY }

// fileLock is a flock, which the kernel drops when its process dies.
type fileLock struct{ file *os.File }

func (e sqliteEngine) tryLock(_ context.Context, _ *sql.Conn, name string) (lock, error) {
	file, err := os.OpenFile(e.path+"."+name+".lock", os.O_CREATE|os.O_RDONLY, 0o600)
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		if errors.Is(err, syscall.EWOULDBLOCK) {
			err = ErrLocked
		}
		return nil, errors.Join(err, file.Close())
	}
	return fileLock{file}, nil
}

func (l fileLock) held() error {
	ours, err := l.file.Stat()
	if err != nil {
		return err
	}
	if named, err := os.Stat(l.file.Name()); err != nil || !os.SameFile(ours, named) {
		return fmt.Errorf("the lock file %s was removed", l.file.Name())
	}
	return nil
}

func (fileLock) fence(context.Context, tx) error { return nil }

func (l fileLock) release(context.Context) { _ = l.file.Close() } // Nothing was written to it.

// insert goes to the driver itself, as database/sql would copy every argument.
// A statement of many rows is slower: SQLite keeps a journal for each.
func (sqliteEngine) insert(ctx context.Context, conn *sql.Conn, into table, rows int, valuesOf rowValues) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	// The driver would start a goroutine per row to watch ctx.
	unwatched := context.WithoutCancel(ctx)
	return conn.Raw(func(raw any) error {
		statement, err := raw.(driver.Conn).Prepare(fmt.Sprintf("INSERT INTO %s (%s) VALUES (?%s)",
			into.name, strings.Join(into.columns, ", "), strings.Repeat(", ?", len(into.columns)-1)))
		if err != nil {
			return err
		}
		defer statement.Close()
		args, values := make([]driver.NamedValue, len(into.columns)), make([]any, 0, len(into.columns))
		for i := range rows {
			for column, value := range valuesOf(i, values) {
				args[column].Ordinal, args[column].Value = column+1, value
			}
			if _, err := statement.(driver.StmtExecContext).ExecContext(unwatched, args); err != nil {
				return err
			}
		}
		return nil
	})
}
