package formats

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// field is what a column means, whatever a format calls it.
type field uint8

const (
	fieldIgnored field = iota
	fieldAdded
	fieldResolved
	fieldResolvedSeconds
	fieldChanIn
	fieldChanOut
	fieldIndex
	fieldAmountIn
	fieldAmountOut
	fieldSatOut
	fieldFee
	fieldSatFee
	fieldOverpaid
	fieldExpiryIn
	fieldExpiryOut
	fieldSignalIn
	fieldSignalOut
	fieldSettled
	fieldPeerIn
	fieldPeerOut
	fieldNode
	fieldNodeAlias
	fieldOutcome
	fieldBucket
	fieldReason
	fieldEnforced
	fieldSlotShare
	fieldLiquidityShare
	fieldBalanceIn
	fieldBalanceOut
	fieldOutEnded
	fieldVersion
	fieldSplit
	fieldCapacity
	fieldSlots
	numFields
)

type column struct {
	name  string
	field field
}

// layout is the columns of one format and what they mean.
type layout struct {
	format  Format
	columns []column
	// needs lists what a header must have. Any one field of an entry satisfies it.
	needs [][]field
	// added and resolved are the units of those two times.
	added, resolved timeUnit
	// decode fills in a row, and leaves any fault in the record.
	decode func(*record, *Row) Skip
}

// fold makes names equal that differ in letter case, spacing or punctuation.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

func (l *layout) fieldOf(name string) field {
	name = fold(name)
	for _, c := range l.columns {
		if fold(c.name) == name {
			return c.field
		}
	}
	return fieldIgnored
}

func (l *layout) nameOf(f field) string {
	for _, c := range l.columns {
		if c.field == f {
			return c.name
		}
	}
	return ""
}

// timeField is the column that an error about the row's time names.
func (r *record) timeField() field {
	if r.names[fieldResolved] == "" && r.names[fieldResolvedSeconds] != "" {
		return fieldResolvedSeconds
	}
	return fieldResolved
}

// fewestMatches keeps a title that happens to hold a column's name from passing
// for a header.
const fewestMatches = 3

// chooseLayout returns the layout that knows most of the names, or nil.
func chooseLayout(layouts []*layout, names []string) *layout {
	present := map[string]bool{}
	for _, name := range names {
		present[fold(name)] = true
	}
	var best *layout
	most := fewestMatches - 1
	for _, l := range layouts {
		matches := 0
		for _, c := range l.columns {
			matches += int(oneIf(present[fold(c.name)]))
		}
		if matches > most {
			best, most = l, matches
		}
	}
	return best
}

// bind gives the field of each column of a table, and notes the names in the record.
func (l *layout) bind(names []string, r *record) ([]field, error) {
	r.layout = l
	fields := make([]field, len(names))
	for i, name := range names {
		f := l.fieldOf(name)
		if f != fieldIgnored && fold(r.names[f]) == fold(name) {
			return nil, &Error{Row: r.row, Column: name, Cause: errors.New("the header has this column twice: delete one")}
		}
		fields[i], r.names[f] = f, name
	}
	for _, need := range l.needs {
		if !slices.ContainsFunc(need, func(f field) bool { return r.names[f] != "" }) {
			cause := fmt.Errorf("the header lacks this column, which the %s format needs: add it", l.format)
			return nil, &Error{Row: r.row, Column: l.nameOf(need[0]), Cause: cause}
		}
	}
	return fields, nil
}

// unrecognised explains a text in which no layout was found.
func unrecognised(head string) error {
	folded := fold(head)
	switch {
	case strings.Contains(folded, "earnedin"):
		return errors.New("this is the summary per peer of `bos forwards`, which has no single forwards: use `bos accounting forwards --csv`")
	case strings.Contains(folded, "remotepubkey"), strings.Contains(folded, "fundingtxid"), strings.Contains(folded, "maxacceptedhtlcs"),
		strings.Contains(folded, "channelid") && strings.Contains(folded, "nodeidstate"):
		return errors.New("this is a list of channels, not a history: give it to --channels")
	case strings.Contains(head, "ustar"):
		return errors.New("this is a tar archive: unpack it first")
	// The head may end in the middle of a character.
	case len(head)-len(strings.ToValidUTF8(head, "")) >= utf8.UTFMax:
		return fmt.Errorf("no known columns were found; %w", errLegacyEncoding)
	}
	return errNoColumns
}

const knownHistories = "give a history of lrcd, lncli fwdinghistory, Core Lightning listforwards, eclair audit, " +
	"circuitbreaker, ln-data, sim-ln, jam-ln, the jamming dry run, bos accounting or LNDg"

var errNoColumns = errors.New("no known columns were found: " + knownHistories + ", with its header")
