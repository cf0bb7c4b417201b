package formats

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
)

var (
	errLongRow   = fmt.Errorf("the row is longer than %d bytes: check for a quote that is not closed", MaxRowBytes)
	errOpenQuote = errors.New("a quote is not closed: close it or remove it")
)

// rowReader splits text into rows with encoding/csv. It hands that one line at a
// time, so that it can bound a row and read it again if its quotes are sloppy.
type rowReader struct {
	text *bufio.Reader
	csv  *csv.Reader
	// raw is the text of the current row so far, and unread its last part.
	raw, unread []byte
	// err is why the text has ended.
	err    error
	sloppy *regexp.Regexp
}

func newRowReader(text *bufio.Reader, delimiter rune) *rowReader {
	r := &rowReader{text: text}
	r.csv = csv.NewReader(r)
	r.csv.Comma, r.csv.FieldsPerRecord, r.csv.ReuseRecord = delimiter, -1, true
	// It would take an empty cell between tabs for space.
	r.csv.TrimLeadingSpace = delimiter != '\t'
	return r
}

// Read is for encoding/csv.
func (r *rowReader) Read(into []byte) (int, error) {
	if len(r.unread) == 0 {
		from := len(r.raw)
		line, err := r.text.ReadSlice('\n')
		switch {
		case from+len(line) > MaxRowBytes:
			r.err = errLongRow
			return 0, r.err
		case errors.Is(err, io.EOF) && (len(line) > 0 || from > 0 && r.raw[from-1] != '\n'):
			line = append(bytes.Clone(line), '\n')
		case err != nil && !errors.Is(err, bufio.ErrBufferFull):
			r.err = err
			return 0, err
		}
		if from == 0 && len(line) == 1 {
			// encoding/csv would pass over an empty line, which has a row number too.
			r.raw = append(r.raw, ' ')
		}
		r.raw = append(r.raw, line...)
		r.unread = r.raw[from:]
	}
	n := copy(into, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

// next gives the trimmed cells of a row, valid until the next call, or io.EOF.
func (r *rowReader) next() ([]string, error) {
	r.raw = r.raw[:0]
	cells, err := r.csv.Read()
	if _, sloppy := errors.AsType[*csv.ParseError](err); sloppy {
		cells, err = r.readSloppy()
	}
	for i, cell := range cells {
		cells[i] = trim(cell)
	}
	return cells, err
}

// sloppyCell matches a quoted cell with something before or after its quotes:
// spaces, more text, or the = with which people keep a spreadsheet from rounding.
const sloppyCell = `(^|[%c]) *=?"((?:[^"]|"")*)"([^"%[1]c]*)`

// readSloppy is lenient within one line only. LazyQuotes over the whole file would
// let a stray quote swallow the rows after it.
func (r *rowReader) readSloppy() ([]string, error) {
	line := bytes.TrimSuffix(r.raw, []byte{'\n'})
	switch {
	case r.err != nil && !errors.Is(r.err, io.EOF):
		return nil, r.err
	case r.err != nil || bytes.ContainsRune(line, '\n'):
		return nil, errOpenQuote
	case r.sloppy == nil:
		r.sloppy = regexp.MustCompile(fmt.Sprintf(sloppyCell, r.csv.Comma))
	}
	lenient := csv.NewReader(bytes.NewReader(r.sloppy.ReplaceAll(line, []byte(`$1"$2$3"`))))
	lenient.Comma, lenient.LazyQuotes = r.csv.Comma, true
	return lenient.Read()
}

// trim drops spaces, and what a spreadsheet leaves on text: an apostrophe before
// it, or quotes that it took for content because a space came first.
func trim(cell string) string {
	cell = strings.TrimSpace(cell)
	if last := len(cell) - 1; last > 0 && cell[0] == '"' && cell[last] == '"' {
		return strings.TrimSpace(cell[1:last])
	}
	return strings.TrimPrefix(cell, "'")
}
