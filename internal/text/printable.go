package text

import (
	"strings"
	"unicode"
)

// Printable makes a stranger's text, such as a node's alias, safe for a
// terminal, a log line or a metric label: one line of valid UTF-8 that cannot
// move the cursor or reorder what follows it.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.IsControl(r), unicode.Is(unicode.Bidi_Control, r):
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

// CSVCell is Printable for a field that a spreadsheet may open: what would start a
// formula gets an apostrophe before it. Quoting is left to the CSV writer.
func CSVCell(text string) string {
	text = Printable(text)
	if strings.IndexAny(strings.TrimLeft(text, " "), "=+-@＝＋－＠") == 0 {
		return "'" + text
	}
	return text
}
