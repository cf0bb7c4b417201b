// Package report shows the results of assess, replay and tune to people. A Document
// is laid out for a terminal or as a self-contained page.
package report

// Document is a report. Its text may be a stranger's: the writers make it safe.
type Document struct {
	Title    string
	Subtitle string
	// Headline is the answer in a sentence.
	Headline string
	// Advice says what to do, and Command, if set, does it.
	Advice, Command string
	Warnings        []string
	// WarningsLast puts them before the last section on a terminal.
	WarningsLast bool
	Figures      []Figure
	Sections     []Section
}

// Figure is a number that the page shows large.
type Figure struct{ Label, Value, Detail string }

// Section has whichever of its parts are set.
type Section struct {
	Title string
	Text  []string
	Bars  []*Bars
	Table *Table
	Plots []*Plot
	// Code is shown as it is, to be copied.
	Code string
}

// Table is rows of cells under a header.
type Table struct {
	Columns []Column
	Rows    [][]Cell
}

// Column is a table's heading.
type Column struct {
	Name    string
	Numeric bool
	// Wraps lets the page break its cells into lines.
	Wraps bool
}

// Cell is text, and perhaps a bar that the page draws beside it.
type Cell struct {
	Text string
	Bar  *Bar
}

// Bar is a share, from 0 to 1.
type Bar struct {
	Share float64
	Tone  Tone
}

// Tone is a colour, by what it means. It is a class of the page's style sheet.
type Tone string

// The tones.
const (
	toneGood  Tone = "good"
	toneBad   Tone = "bad"
	toneMuted Tone = "muted"
	toneUse   Tone = "use"
)

// Bars is a chart of stacked bars, which only the page shows.
type Bars struct {
	Title  string
	Series []Series
	// Labels name the bars.
	Labels []string
}

// Series is one layer of a stack.
type Series struct {
	Name   string
	Tone   Tone
	Values []float64
}

// Plot sets shares, from 0 to 1, against each other.
type Plot struct {
	Title, X, Y string
	// Groups name the kinds of point.
	Groups []string
	Points []Point
}

// Point is a point of a Plot.
type Point struct {
	X, Y   float64
	Group  int
	Label  string
	Picked bool
}

func words(names ...string) []Column {
	columns := make([]Column, len(names))
	for i, name := range names {
		columns[i].Name = name
	}
	return columns
}

func numbers(names ...string) []Column {
	columns := words(names...)
	for i := range columns {
		columns[i].Numeric = true
	}
	return columns
}

func cells(texts ...string) []Cell {
	row := make([]Cell, len(texts))
	for i, text := range texts {
		row[i].Text = text
	}
	return row
}

func barCell(text string, share float64, tone Tone) Cell {
	return Cell{Text: text, Bar: &Bar{Share: min(1, max(0, share)), Tone: tone}}
}

const syntheticLead = "On synthetic traffic: "

// labelSynthetic marks every part that could be copied out on its own.
func (d *Document) labelSynthetic() {
	const label = " (synthetic)"
	d.Title += label
	d.Headline = syntheticLead + d.Headline
	for i := range d.Figures {
		d.Figures[i].Label += label
	}
	for i := range d.Sections {
		section := &d.Sections[i]
		section.Title += label
		for _, bars := range section.Bars {
			bars.Title += label
		}
		for _, plot := range section.Plots {
			plot.Title += label
		}
	}
}
