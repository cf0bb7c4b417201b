package formats

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync/atomic"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

// input is a file or a stream, and how much of it has been read.
type input struct {
	ctx    context.Context
	name   string
	stream io.Reader
	// file is set when the input was opened from a path.
	file *os.File
	// section is set when the input can be read more than once.
	section *io.SectionReader
	// pipe is set when it cannot.
	pipe *io.PipeReader
	read atomic.Int64
}

func openInput(ctx context.Context, path string, stdin io.Reader) (*input, error) {
	in := &input{ctx: ctx, name: path, stream: stdin}
	switch {
	case path != Stdin:
		file, err := os.Open(path)
		if err != nil {
			return nil, in.locate(err)
		}
		in.file, in.stream = file, file
	case stdin == nil:
		in.name, in.stream = "standard input", os.Stdin
	default:
		in.name = "standard input"
	}
	if file, ok := in.stream.(*os.File); ok {
		info, statErr := file.Stat()
		offset, seekErr := file.Seek(0, io.SeekCurrent)
		if statErr == nil && seekErr == nil && info.Mode().IsRegular() {
			in.section = io.NewSectionReader(file, offset, info.Size()-offset)
		}
	}
	if in.section == nil {
		in.interruptible()
	}
	return in, nil
}

// interruptible lets the context end a wait on a silent pipe or terminal.
func (in *input) interruptible() {
	source := in.stream
	reader, writer := io.Pipe()
	stop := context.AfterFunc(in.ctx, func() { writer.CloseWithError(in.ctx.Err()) })
	in.stream, in.pipe = reader, reader
	go func() {
		defer stop()
		_, err := io.Copy(writer, source)
		writer.CloseWithError(err)
	}()
}

func (in *input) close() error {
	if in.pipe != nil {
		in.pipe.Close()
	}
	if in.file == nil {
		return nil
	}
	return in.file.Close()
}

// locate puts the file's name on an error.
func (in *input) locate(err error) error {
	if placed, ok := errors.AsType[*Error](err); ok {
		placed.File = cmp.Or(placed.File, in.name)
		return placed
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok && pathErr.Path == in.name {
		err = pathErr.Err
	}
	return &Error{File: in.name, Cause: err}
}

// pass is one reading of the input.
type pass struct {
	*input
	from  io.Reader
	count int64
}

func (p *pass) Read(into []byte) (int, error) {
	if err := p.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := p.from.Read(into)
	p.count += int64(n)
	p.read.Store(p.count)
	return n, err
}

// content starts a pass, and unpacks the input if it is gzipped.
func (in *input) content() (content *bufio.Reader, unpacked bool, err error) {
	raw := &pass{input: in, from: in.stream}
	if in.section != nil {
		raw.from = io.NewSectionReader(in.section, 0, in.section.Size())
	}
	content = bufio.NewReader(raw)
	head, err := peek(content, len(sqliteMagic))
	if err != nil {
		return nil, false, err
	}
	if unpacked = bytes.HasPrefix(head, []byte(gzipMagic)); unpacked {
		unzip, err := gzip.NewReader(content)
		if err != nil {
			return nil, false, damagedGzip(err)
		}
		content = bufio.NewReader(&boundedGzip{unzip: unzip, packed: raw})
		if head, err = peek(content, len(sqliteMagic)); err != nil {
			return nil, false, err
		}
	}
	for magic, refusal := range unreadable {
		if bytes.HasPrefix(head, []byte(magic)) {
			return nil, false, errors.New(refusal)
		}
	}
	return content, unpacked, nil
}

const gzipMagic = "\x1f\x8b"

var unreadable = map[string]string{
	gzipMagic:          "this is gzipped twice: unpack it first",
	"PK\x03\x04":       "this is a workbook or a zip archive: save the sheet as CSV, or unpack it",
	"\xd0\xcf\x11\xe0": "this is an Excel workbook: save the sheet as CSV",
	"\x28\xb5\x2f\xfd": "this is packed with zstd: pipe it in with zstdcat",
	"\xfd7zXZ":         "this is packed with xz: pipe it in with xzcat",
	"BZh9":             "this is packed with bzip2: pipe it in with bzcat",
}

// peek is up to size bytes from the start, fewer only when the content ends.
func peek(content *bufio.Reader, size int) ([]byte, error) {
	head, err := content.Peek(size)
	if errors.Is(err, io.EOF) {
		return head, nil
	}
	return head, err
}

// boundedGzip stops a small gzip file from costing endless time or disk.
type boundedGzip struct {
	unzip  *gzip.Reader
	packed *pass
	count  int64
}

func (e *boundedGzip) Read(into []byte) (int, error) {
	if e.count > gzipAllowance+e.packed.count*MaxGzipRatio {
		return 0, fmt.Errorf("the gzip data expands more than %d times: if it is a history, unpack it first", MaxGzipRatio)
	}
	n, err := e.unzip.Read(into)
	e.count += int64(n)
	if err != nil && !errors.Is(err, io.EOF) && e.packed.ctx.Err() == nil {
		err = damagedGzip(err)
	}
	return n, err
}

// damagedGzip hides the cause's type, so that it cannot pass for the end of the text.
func damagedGzip(cause error) error {
	return errors.New("the gzip data is damaged or cut short (" + cause.Error() + "): copy the file again")
}
