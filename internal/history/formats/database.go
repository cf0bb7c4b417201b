package formats

import (
	"bufio"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	_ "modernc.org/sqlite" // the driver
)

const sqliteMagic = "SQLite format 3\x00"

// ErrOwnDatabase is the cause given for lrcd's SQLite file, which only storage reads.
var ErrOwnDatabase = errors.New("this looks like lrcd's own database: replay it alone, unpacked and by its path, or give what lrcd export writes")

// IsSQLiteFile reports whether SQLite can open the path as it is: no pipe, and not packed.
func IsSQLiteFile(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	head := make([]byte, len(sqliteMagic))
	_, err = io.ReadFull(file, head)
	return err == nil && string(head) == sqliteMagic
}

// database is the container of a history in another program's SQLite file.
type database struct {
	ctx context.Context
	db  *sql.DB
	// folder holds a copy of a file that SQLite cannot open where it is.
	folder string
	tables []string

	// rows scans straight into the cells of the record.
	rows *sql.Rows
	dest []any
}

func openDatabase(in *input, content *bufio.Reader, unpacked bool) (*database, error) {
	d := &database{ctx: in.ctx}
	const writeVersion, withLog = 18, 2
	head, _ := content.Peek(writeVersion + 1)
	usesLog := len(head) > writeVersion && head[writeVersion] == withLog
	path := in.name
	var err error
	if unpacked || in.file == nil || in.section == nil {
		path, err = d.copyToFolder(content)
	}
	if err == nil {
		err = d.connect(path, usesLog)
	}
	if err != nil {
		return nil, errors.Join(err, d.close())
	}
	return d, nil
}

func (d *database) copyToFolder(content io.Reader) (path string, err error) {
	if d.folder, err = os.MkdirTemp("", "lrcd-"); err != nil {
		return "", noTemporaryFile(err)
	}
	file, err := os.Create(filepath.Join(d.folder, "history.db"))
	if err != nil {
		return "", noTemporaryFile(err)
	}
	_, err = io.Copy(file, content)
	return file.Name(), errors.Join(err, file.Close())
}

func (d *database) connect(path string, usesLog bool) error {
	path, err := filepath.EvalSymlinks(path)
	if err == nil {
		path, err = filepath.Abs(path)
	}
	if err != nil {
		return err
	}
	options := "mode=ro&_pragma=busy_timeout(5000)"
	// With no write-ahead log beside it, nobody has the file open. Saying so
	// keeps SQLite from making a log in another program's folder.
	if _, err := os.Stat(path + "-wal"); usesLog && err != nil {
		options += "&immutable=1"
	}
	if d.db, err = sql.Open("sqlite", (&url.URL{Scheme: "file", Path: path, RawQuery: options}).String()); err != nil {
		return err
	}
	// A view is left out, since it could compute rows without end.
	d.tables, err = d.names(`sqlite_master WHERE type = 'table' AND rootpage > 0`)
	return err
}

func (d *database) has(table string) bool { return slices.Contains(d.tables, table) }

// names lists the tables or columns that one of SQLite's own tables describes.
func (d *database) names(from string) (names []string, err error) {
	var name string
	err = d.each("SELECT name FROM "+from, []any{&name}, func() error {
		names = append(names, name)
		return nil
	})
	return names, err
}

// each runs a query, and calls visit after scanning each row into dest.
func (d *database) each(query string, dest []any, visit func() error) error {
	rows, err := d.db.QueryContext(d.ctx, query)
	if err != nil {
		return unreadableDatabase(err)
	}
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(dest...); err != nil {
			return unreadableDatabase(err)
		}
		if err := visit(); err != nil {
			return err
		}
	}
	return unreadableDatabase(rows.Err())
}

func unreadableDatabase(cause error) error {
	if cause == nil {
		return nil
	}
	return fmt.Errorf("the database cannot be read (%w): copy it again while its program is stopped", cause)
}

func (d *database) start(r *record) error {
	switch {
	case d.has("forwarding_history"):
		return d.query("forwarding_history", circuitbreakerTableLayout, r)
	case d.has("gui_forwards"):
		return d.query("gui_forwards", lndgLayout, r)
	case d.has("limits"):
		// circuitbreaker before it kept a history.
		r.layout = circuitbreakerTableLayout
		return nil
	case d.has("lrcd_forwards"), d.has("goose_db_version"):
		return ErrOwnDatabase
	}
	return errors.New("this SQLite database is neither circuitbreaker's nor LNDg's")
}

func (d *database) query(table string, l *layout, r *record) error {
	names, err := d.names(`pragma_table_info('` + table + `')`)
	if err != nil {
		return err
	}
	fields, err := l.bind(names, r)
	if err != nil {
		return err
	}
	var selected []string
	for i, f := range fields {
		if f != fieldIgnored {
			// As text, or the driver would turn a TIMESTAMP into what it thinks best.
			selected = append(selected, `coalesce(CAST("`+strings.ReplaceAll(names[i], `"`, `""`)+`" AS TEXT), '')`)
			d.dest = append(d.dest, &r.cells[f])
		}
	}
	//nolint:rowserrcheck // next checks it.
	d.rows, err = d.db.QueryContext(d.ctx, "SELECT "+strings.Join(selected, ", ")+" FROM "+table+" ORDER BY rowid")
	return unreadableDatabase(err)
}

func (d *database) next(r *record) error {
	if d.rows == nil {
		return io.EOF
	}
	r.row++
	r.err = nil
	if !d.rows.Next() {
		if err := d.rows.Err(); err != nil {
			return &Error{Row: r.row, Cause: unreadableDatabase(err)}
		}
		return io.EOF
	}
	if err := d.rows.Scan(d.dest...); err != nil {
		return &Error{Row: r.row, Cause: unreadableDatabase(err)}
	}
	return nil
}

func (d *database) close() (err error) {
	if d == nil {
		return nil
	}
	if d.rows != nil {
		err = d.rows.Close()
	}
	if d.db != nil {
		err = errors.Join(err, d.db.Close())
	}
	return errors.Join(err, os.RemoveAll(d.folder))
}
