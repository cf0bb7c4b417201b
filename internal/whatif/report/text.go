package report

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/lrcd/lrcd/internal/text"
)

const (
	textWidth             = 100
	plotColumns, plotRows = 61, 11
)

// WriteText lays the document out for a terminal.
func (d *Document) WriteText(out io.Writer) error {
	var t terminal
	if d.Title != "" {
		t.paragraph("", d.Title)
		t.paragraph("", d.Subtitle)
		t.WriteByte('\n')
	}
	t.paragraph("", d.Headline)
	if d.Advice != "" {
		t.WriteByte('\n')
		t.paragraph("", "What to do: "+d.Advice)
	}
	if d.Command != "" {
		t.line("    " + d.Command)
	}
	before := 0
	if d.WarningsLast {
		before = len(d.Sections) - 1
	}
	for i := range d.Sections[:before] {
		t.section(&d.Sections[i])
	}
	for _, warning := range d.Warnings {
		t.WriteByte('\n')
		t.paragraph("! ", warning)
	}
	for i := before; i < len(d.Sections); i++ {
		t.section(&d.Sections[i])
	}
	_, err := t.WriteTo(out)
	return err
}

type terminal struct{ bytes.Buffer }

func (t *terminal) section(s *Section) {
	if len(s.Text) == 0 && s.Table == nil && len(s.Plots) == 0 && s.Code == "" {
		return
	}
	t.WriteByte('\n')
	if title := text.Printable(s.Title); title != "" {
		fmt.Fprintf(t, "%s\n%s\n", title, strings.Repeat("-", min(textWidth, utf8.RuneCountInString(title))))
	}
	for _, prose := range s.Text {
		t.paragraph("", prose)
	}
	if s.Table != nil {
		if len(s.Text) > 0 {
			t.WriteByte('\n')
		}
		t.table(s.Table)
	}
	for _, plot := range s.Plots {
		t.plot(plot)
	}
	if s.Code != "" {
		t.WriteString("\n" + s.Code)
	}
}

// paragraph wraps text, and starts each line with the prefix.
func (t *terminal) paragraph(prefix, prose string) {
	line := prefix
	for _, word := range strings.Fields(text.Printable(prose)) {
		if line != prefix && len(line)+len(word) > textWidth {
			t.line(line)
			line = prefix
		}
		line += word + " "
	}
	t.line(line)
}

func (t *terminal) line(text string) { t.WriteString(strings.TrimRight(text, " ") + "\n") }

func (t *terminal) table(table *Table) {
	lines, widths := make([][]string, 1+len(table.Rows)), make([]int, len(table.Columns))
	for i, column := range table.Columns {
		lines[0] = append(lines[0], column.Name)
		for j, row := range table.Rows {
			lines[1+j] = append(lines[1+j], text.Printable(row[i].Text))
		}
		for _, line := range lines {
			widths[i] = max(widths[i], utf8.RuneCountInString(line[i]))
		}
	}
	for _, line := range lines {
		for i, column := range table.Columns {
			width := -widths[i]
			if column.Numeric {
				width = widths[i]
			}
			line[i] = fmt.Sprintf("%*s", width, line[i])
		}
		t.line(strings.Join(line, "  "))
	}
}

// plot draws each point as the first letter of its group.
func (t *terminal) plot(p *Plot) {
	const picked, mixed = '*', '+'
	marks := p.xTicks()
	column := func(x float64) int { return int(math.Round(x / marks[len(marks)-1] * (plotColumns - 1))) }
	var grid [plotRows][]byte
	for i := range grid {
		grid[i] = bytes.Repeat([]byte{' '}, plotColumns)
	}
	for _, point := range p.Points {
		cell, letter := &grid[int(math.Round((1-point.Y)*(plotRows-1)))][column(point.X)], p.Groups[point.Group][0]
		switch {
		case point.Picked:
			*cell = picked
		case *cell == ' ':
			*cell = letter
		case *cell != picked && *cell != letter:
			*cell = mixed
		}
	}
	t.WriteByte('\n')
	t.paragraph("", p.Title)
	for i, row := range grid {
		label := ""
		if i%2 == 0 {
			label = text.Percent(1 - float64(i)/(plotRows-1))
		}
		t.line(fmt.Sprintf("%5s |%s", label, row))
	}
	t.line("      +" + strings.Repeat("-", plotColumns))
	axis := ""
	for _, mark := range marks {
		axis = fmt.Sprintf("%-*s%s", 7+column(mark), axis, text.Percent(mark))
	}
	t.line(axis + "  " + p.X)
	legend := fmt.Sprintf("       %c the pick", picked)
	for _, group := range p.Groups {
		legend += fmt.Sprintf(", %c %s", group[0], group)
	}
	t.line(fmt.Sprintf("%s, %c several", legend, mixed))
}
