package formats

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

const (
	// longestAlias is BOLT 7's bound, in bytes.
	longestAlias = 32
	// rowRest bounds what may be left of a row after a line break in an alias.
	rowRest = 1024
	// mostAliasTableColumns keeps the patterns small.
	mostAliasTableColumns = 100
)

// aliasRows splits a table that has columns of aliases. An alias is a stranger's
// text, and tools write it unescaped, with any quote, delimiter or line break in
// it. So a row that does not split cleanly is matched against the header instead.
type aliasRows struct {
	text      *bufio.Reader
	delimiter string
	isAlias   []bool
	// trailing counts the aliases that end a row.
	trailing int
	// numbers are the columns of channels, amounts and HTLC ids.
	numbers []int
	// shortest and longest match a row, and differ in how much they give to each alias.
	shortest, longest *regexp.Regexp
	// quoted splits the one line that is in source.
	quoted *rowReader
	source strings.Reader
	cells  []string
}

// newAliasRows returns nil for a table without aliases.
func newAliasRows(text *bufio.Reader, delimiter rune, header []string, fields []field) *aliasRows {
	a := &aliasRows{text: text, delimiter: string(delimiter)}
	for i, name := range header {
		if slices.Contains([]field{fieldChanIn, fieldChanOut, fieldAmountIn, fieldAmountOut, fieldIndex}, fields[i]) {
			a.numbers = append(a.numbers, i)
		}
		a.isAlias = append(a.isAlias, strings.Contains(fold(name), "alias"))
		if a.trailing++; !a.isAlias[i] {
			a.trailing = 0
		}
	}
	if !slices.Contains(a.isAlias, true) || len(header) > mostAliasTableColumns {
		return nil
	}
	a.quoted = newRowReader(bufio.NewReader(&a.source), delimiter)
	a.shortest, a.longest = a.pattern(header, fields, "?"), a.pattern(header, fields, "")
	return a
}

func (a *aliasRows) pattern(header []string, fields []field, lazy string) *regexp.Regexp {
	plain := `[^\n` + a.delimiter + `]`
	cells := make([]string, len(header))
	for i, name := range header {
		switch {
		case a.isAlias[i]:
			// lnd puts a longer sentence in place of an alias that it does not know.
			cells[i] = fmt.Sprintf(`((?s:.{0,%d}%s)|%s*|"[^"\n]*")`, longestAlias+len(`""`), lazy, plain)
		case strings.HasSuffix(fold(name), "htlcid"):
			cells[i] = `([ "]*\d*[ "]*)`
		case fields[i] == fieldAdded || fields[i] == fieldResolved:
			// No time is short, so a number that has slipped here cannot pass for one.
			cells[i] = `(| *"[^"\n]{8,}" *|` + plain + `{8,})`
		case slices.Contains(a.numbers, i):
			cells[i] = `( *"[\d,.x:\pZ]*" *|[\d.x:\pZ]*(?:msat)?)`
		default:
			cells[i] = `( *"(?:[^"]|"")*" *|` + plain + `*)`
		}
	}
	return regexp.MustCompile("^" + strings.Join(cells, regexp.QuoteMeta(a.delimiter)) + "$")
}

func (a *aliasRows) next() ([]string, error) {
	line, err := a.readLine()
	if err != nil {
		return nil, err
	}
	cells, err := a.split(line)
	isWhole := err == nil && a.fitsHeader(cells)
	if err == nil && !slices.ContainsFunc(cells, isFilled) {
		return cells, nil
	}
	if isWhole && a.trailing > 0 {
		// Only the aliases can go on, so the values stand.
		a.extend(line, true, a.trailing*(longestAlias+1))
	} else if row := a.extend(line, isWhole, rowRest); row != "" && (!isWhole || row != line) {
		return a.match(row), nil
	}
	return cells, err
}

// fitsHeader reports whether the cells stand in their columns. Empty ones may follow.
func (a *aliasRows) fitsHeader(cells []string) bool {
	width := len(a.isAlias)
	if len(cells) < width || slices.ContainsFunc(cells[width:], isFilled) {
		return false
	}
	return !slices.ContainsFunc(a.numbers, func(i int) bool {
		return strings.Trim(strings.TrimSuffix(cells[i], "msat"), "0123456789x:") != "" || cells[i] == "" && len(cells) > width
	})
}

func (a *aliasRows) readLine() (string, error) {
	var line string
	for {
		piece, err := a.text.ReadSlice('\n')
		switch line += string(piece); {
		case len(line) > MaxRowBytes:
			return "", errLongRow
		case err == nil, errors.Is(err, io.EOF) && line != "":
			return strings.TrimSuffix(line, "\n"), nil
		case !errors.Is(err, bufio.ErrBufferFull):
			return "", err
		}
	}
}

func (a *aliasRows) split(line string) ([]string, error) {
	if strings.Contains(line, `"`) {
		a.source.Reset(line)
		a.quoted.err = nil
		return a.quoted.next()
	}
	a.cells = a.cells[:0]
	for cell := range strings.SplitSeq(line, a.delimiter) {
		a.cells = append(a.cells, trim(cell))
	}
	return a.cells, nil
}

// extend adds to a line the further ones that fit in its aliases. It gives
// nothing, and takes no line, if that makes no whole row.
func (a *aliasRows) extend(line string, isWhole bool, room int) (row string) {
	if isWhole || a.shortest.MatchString(line) {
		row = line
	}
	// Peek uses up an error, but the input repeats it at the next read.
	ahead, _ := a.text.Peek(rowRest)
	joined, seen, taken := line, 0, 0
	for more := range bytes.Lines(ahead) {
		next, ended := strings.CutSuffix(string(more), "\n")
		if len(line) > headBytes || seen+len(more) > room || row != "" && (!ended || a.beginsRow(next, line)) {
			break
		}
		if joined, seen = joined+"\n"+next, seen+len(more); a.shortest.MatchString(joined) {
			row, taken = joined, seen
		}
	}
	_, _ = a.text.Discard(taken) // It is in the buffer.
	return row
}

// beginsRow reports whether a line has the columns before the first alias, at about
// the length that they have in the row above. An alias is too short to pass for them.
func (a *aliasRows) beginsRow(line, above string) bool {
	lead := func(line string) (length int) {
		for range slices.Index(a.isAlias, true) {
			cell, rest, found := strings.Cut(line, a.delimiter)
			if !found {
				return -1
			}
			length, line = length+len(cell), rest
		}
		return length
	}
	return strings.Contains(line, a.delimiter) && 4*lead(line) >= 3*lead(above)
}

func (a *aliasRows) match(row string) []string {
	cells, other := a.shortest.FindStringSubmatch(row)[1:], a.longest.FindStringSubmatch(row)[1:]
	for i, cell := range cells {
		// Between two aliases that look like numbers, a value cannot be told from them.
		if cells[i] = trim(cell); cell != other[i] && !a.isAlias[i] {
			cells[i] = ""
		}
	}
	return cells
}
