package transfer

import (
	"bufio"
	"cmp"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/lrcd/lrcd/internal/history/formats"
)

// Outputs are the files that one command writes. None replaces an earlier file
// before Commit, so a run that fails leaves them as they were.
type Outputs struct {
	// Inputs are paths that must not be written to.
	Inputs []string
	files  []output
}

type output struct {
	path   string
	file   *os.File
	buffer *bufio.Writer
	// direct is true for a device or a pipe, which cannot be replaced.
	direct bool
}

// ErrBadOutput means that an output would replace a file that it must not.
var ErrBadOutput = errors.New("choose another name")

// Create starts a file that only its owner can read, as it tells of payments.
func (o *Outputs) Create(ctx context.Context, path string) (io.Writer, error) {
	if path == "-" {
		return nil, fmt.Errorf("- is not a file, and standard output has the result: %w", ErrBadOutput)
	}
	if !isDevice(path) {
		if err := o.checkReplaceable(ctx, resolve(path)); err != nil {
			return nil, fmt.Errorf("%s %w: %w", path, err, ErrBadOutput)
		}
	}
	return o.create(path)
}

// WriteFile creates a new file, gzipped if its name ends in .gz. It never
// replaces another: a slip of the hand could otherwise cost the database itself.
func WriteFile(path string, write func(io.Writer) error) error {
	if _, err := os.Lstat(path); err == nil {
		return fmt.Errorf("%s exists: remove it or choose another name", path)
	}
	var outputs Outputs
	defer outputs.Discard()
	out, err := outputs.create(path)
	if err != nil {
		return err
	}
	if strings.EqualFold(filepath.Ext(path), ".gz") {
		zip := gzip.NewWriter(out)
		err = cmp.Or(write(zip), zip.Close())
	} else {
		err = write(out)
	}
	if err != nil {
		return err
	}
	return outputs.Commit()
}

func isDevice(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular()
}

func (o *Outputs) create(path string) (_ io.Writer, err error) {
	out := output{path: path, direct: isDevice(path)}
	if out.direct {
		out.file, err = os.OpenFile(path, os.O_WRONLY, 0)
	} else {
		out.path = resolve(path)
		out.file, err = os.CreateTemp(filepath.Dir(out.path), ".lrcd-")
	}
	if err != nil {
		return nil, cannotWrite(path, err)
	}
	out.buffer = bufio.NewWriterSize(namedWriter{out.file, path}, 64<<10)
	o.files = append(o.files, out)
	// Hidden, the buffer is not flushed by a csv.Writer that takes it for its own.
	return struct{ io.Writer }{out.buffer}, nil
}

// resolve gives one path for a file, so that a link is written through.
func resolve(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	return path
}

// checkReplaceable knows a history by its content: lrcd replay --decisions
// history.csv is an easy slip, and names no input.
func (o *Outputs) checkReplaceable(ctx context.Context, path string) error {
	for _, other := range o.files {
		if other.path == path {
			return errors.New("is named for two outputs")
		}
	}
	for _, input := range o.Inputs {
		if input != "" && resolve(input) == path {
			return errors.New("is an input of this command")
		}
	}
	if reader, err := formats.Open(ctx, path, formats.Options{}); err == nil {
		_ = reader.Close()
		return errors.New("holds a history")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	const sqliteMagic = "SQLite format 3"
	if head, _ := io.ReadAll(io.LimitReader(file, 64)); strings.HasPrefix(string(head), sqliteMagic) {
		return errors.New("is a database")
	}
	return nil
}

// namedWriter keeps the temporary name out of errors.
type namedWriter struct {
	file *os.File
	path string
}

func (w namedWriter) Write(data []byte) (int, error) {
	n, err := w.file.Write(data)
	return n, cannotWrite(w.path, err)
}

func cannotWrite(path string, err error) error {
	if err == nil {
		return nil
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}

// Commit puts every file in its place.
func (o *Outputs) Commit() error {
	for _, out := range o.files {
		if err := out.buffer.Flush(); err != nil {
			return err
		}
		var err error
		if !out.direct {
			err = out.file.Sync()
		}
		if err = cmp.Or(err, out.file.Close()); err != nil {
			return cannotWrite(out.path, err)
		}
	}
	for _, out := range o.files {
		if !out.direct {
			if err := os.Rename(out.file.Name(), out.path); err != nil {
				return cannotWrite(out.path, err)
			}
		}
	}
	o.files = nil
	return nil
}

// Discard removes what has not been committed.
func (o *Outputs) Discard() {
	for _, out := range o.files {
		_ = out.file.Close()
		if !out.direct {
			_ = os.Remove(out.file.Name())
		}
	}
	o.files = nil
}
