package formats

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
)

// csvTable is the container of a history in delimited text.
type csvTable struct {
	text      *bufio.Reader
	layouts   []*layout
	rows      interface{ next() ([]string, error) }
	delimiter rune
	header    []string
	fields    []field
	cells     []string
}

const (
	delimiters = ",;\t|"
	// maxTitleRows is how many rows may stand above the header.
	maxTitleRows = 100
)

// start finds the header in the head of the text, and moves past it. Without
// one it leaves the text as it is, and the record without a layout.
func (t *csvTable) start(head []byte, r *record) (err error) {
	passed := 0
	for line := range bytes.Lines(head) {
		if r.row == maxTitleRows {
			break
		}
		l, isHeader := t.tryHeader(line)
		if l == nil || isHeader {
			r.row++
			passed += len(line)
		}
		if l == nil {
			continue
		}
		_, _ = t.text.Discard(passed) // The head is in the buffer.
		if l == lndLayout {
			table := *l
			table.format = FormatLnData
			l = &table
		}
		r.mayBeSpreadsheet, r.numbers.decimalComma = true, t.delimiter == ';'
		if t.fields, err = l.bind(t.header, r); err != nil {
			return err
		}
		if l == eclairLayout && slices.Contains(t.header, "fromChannelAlias") {
			return errors.New("this table is from Ride The Lightning, which rounds eclair's amounts to satoshis and so loses the fees: " +
				"give what eclair-cli audit --from=0 prints")
		}
		t.rows = newRowReader(t.text, t.delimiter)
		if rows := newAliasRows(t.text, t.delimiter, t.header, t.fields); rows != nil {
			t.rows = rows
		}
		return nil
	}
	return nil
}

// tryHeader returns the layout of which the line is the header or, for the one
// format that needs none, the first row.
func (t *csvTable) tryHeader(line []byte) (l *layout, isHeader bool) {
	for _, delimiter := range delimiters {
		if !bytes.ContainsRune(line, delimiter) {
			continue
		}
		header, err := newRowReader(bufio.NewReader(strings.NewReader(text.ValidUTF8(line))), delimiter).next()
		if err != nil {
			continue
		}
		t.delimiter, t.header = delimiter, header
		for len(t.header) > 0 && t.header[len(t.header)-1] == "" {
			t.header = t.header[:len(t.header)-1]
		}
		if l := chooseLayout(t.layouts, t.header); l != nil {
			return l, true
		}
		if isDryRunRow(t.header) {
			t.header = dryRunLayout.header()
			return dryRunLayout, false
		}
	}
	return nil, false
}

func isDryRunRow(cells []string) bool {
	const settled = 10
	return len(cells) == len(dryRunLayout.columns) && cells[0] == "1" &&
		isOneOf(cells[settled], "0", "1", "true", "false")
}

func (t *csvTable) next(r *record) (err error) {
	for blanks := 0; ; blanks++ {
		r.row++
		if t.cells, err = t.rows.next(); errors.Is(err, io.EOF) {
			return err
		} else if err != nil {
			return &Error{Row: r.row, Cause: err}
		}
		if slices.ContainsFunc(t.cells, isFilled) {
			break
		}
		if blanks > MaxBlankRows {
			return &Error{Row: r.row, Cause: fmt.Errorf("more than %d rows in a run are blank: delete them", MaxBlankRows)}
		}
	}
	r.err, r.isLegacy = nil, false
	for i, f := range t.fields {
		if r.cells[f] = ""; i < len(t.cells) {
			r.cells[f] = t.cells[i]
		}
		if f != fieldIgnored && !utf8.ValidString(r.cells[f]) {
			r.cells[f], r.isLegacy = trim(text.ValidUTF8([]byte(r.cells[f]))), true
		}
	}
	if len(t.cells) != len(t.fields) {
		t.checkWidth(r)
	}
	return nil
}

func isFilled(cell string) bool { return cell != "" }

// checkWidth refuses a row whose cells may have slipped into other columns.
func (t *csvTable) checkWidth(r *record) {
	have, want := len(t.cells), len(t.fields)
	if have < want {
		r.err = &Error{Row: r.row, Column: t.header[have],
			Cause: fmt.Errorf("the row ends after %d of %d columns: complete it or delete it", have, want)}
	} else if extra := slices.IndexFunc(t.cells[want:], isFilled); extra >= 0 {
		r.err = &Error{Row: r.row, Column: fmt.Sprint(want + extra + 1),
			Cause: fmt.Errorf("the header has only %d columns: put quotes around a value that holds %q", want, t.delimiter)}
	}
}

// classify takes a row that is no valid HTLC. It is a note or a total, which is
// counted; a comment, a rule or a repeated header, which is not; or else a fault.
func (t *csvTable) classify() (note, decoration bool) {
	first := slices.IndexFunc(t.cells, isFilled)
	text := strings.Join(t.cells, "")
	folded := fold(text)
	isComment := text[0] == '#' && (len(text) == 1 || text[1] == ' ' || text[1] == '#' || len(t.cells) < len(t.fields))
	decoration = isComment || folded == "" || t.atHeader()
	return !strings.ContainsAny(text, "0123456789") || isTotal(fold(t.cells[first])), decoration
}

func (t *csvTable) atHeader() bool {
	return fold(strings.Join(t.cells, "")) == fold(strings.Join(t.header, ""))
}

func isTotal(label string) bool {
	return slices.Contains([]string{"total", "totals", "subtotal", "grandtotal", "sum"}, label)
}

// isSorted reads only the times of the remaining rows. A row that it cannot
// read is one that will be skipped or refused, and so has no place in the order.
func (t *csvTable) isSorted(r *record) bool {
	var latest htlc.Timestamp
	for t.next(r) == nil {
		start := r.time(fieldAdded, r.layout.added)
		if start == 0 {
			start = r.time(fieldResolved, r.layout.resolved)
		}
		if start == 0 {
			start = r.time(fieldResolvedSeconds, unitSeconds)
		}
		if start != 0 && start < latest {
			return false
		}
		latest = max(latest, start)
	}
	return true
}
