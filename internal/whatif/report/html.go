package report

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/lrcd/lrcd/internal/text"
)

//go:embed page.html
var pageSource string

// WriteHTML lays the document out as one page, with no script and nothing to fetch.
func (d *Document) WriteHTML(out io.Writer) error {
	page, err := template.New("page").Funcs(template.FuncMap{
		"plain": text.Printable, "drawBars": drawBars, "drawPlot": drawPlot,
		"hundredths": func(share float64) string { return strconv.FormatFloat(100*share, 'f', 1, 64) },
	}).Parse(pageSource)
	if err != nil {
		return err
	}
	return page.Execute(out, d)
}

// The place of the drawing area inside a chart's view box, as in page.html.
const (
	areaLeft, areaWidth = 52, 430
	areaTop, areaHeight = 10, 210
	barLabels           = 4
)

// drawing is a chart in the coordinates of its view box.
type drawing struct {
	Title, X, Y    string
	XTicks, YTicks []tick
	Boxes          []box
	Dots           []dot
	Legend         []Series
}

type tick struct {
	At    float64
	Label string
}

type box struct {
	X, Y, Width, Height float64
	Tone                Tone
	Tip                 string
}

type dot struct {
	X, Y   float64
	Tone   Tone
	Tip    string
	Picked bool
}

func hundredth(value float64) float64 { return math.Round(value*100) / 100 }
func across(share float64) float64    { return hundredth(areaLeft + share*areaWidth) }
func up(share float64) float64        { return hundredth(areaTop + (1-share)*areaHeight) }

func drawBars(b *Bars) drawing {
	d := drawing{Title: b.Title, Legend: b.Series}
	totals := make([]float64, len(b.Labels))
	for _, series := range b.Series {
		for i, value := range series.Values {
			totals[i] += value
		}
	}
	marks := ticks(slices.Max(totals))
	top, step := marks[len(marks)-1], 1/float64(len(totals))
	for _, mark := range marks {
		d.YTicks = append(d.YTicks, tick{up(mark / top), short(mark)})
	}
	for i, label := range b.Labels {
		if i%(1+(len(totals)-1)/barLabels) == 0 {
			d.XTicks = append(d.XTicks, tick{across((float64(i) + 0.5) * step), label})
		}
		stacked := 0.0
		for _, series := range b.Series {
			value := series.Values[i]
			if stacked += value; value > 0 {
				d.Boxes = append(d.Boxes, box{
					X: across((float64(i) + 0.1) * step), Width: hundredth(0.8 * step * areaWidth),
					// However small, a value must not look like none.
					Y: up(stacked / top), Height: hundredth(max(1, value/top*areaHeight)),
					Tone: series.Tone, Tip: fmt.Sprintf("%s: %s %s", label, short(value), series.Name),
				})
			}
		}
	}
	return d
}

func drawPlot(p *Plot) drawing {
	d := drawing{Title: p.Title, X: p.X, Y: p.Y}
	for i, group := range p.Groups {
		d.Legend = append(d.Legend, Series{Name: group, Tone: Tone("group" + strconv.Itoa(i))})
	}
	marks := p.xTicks()
	right := marks[len(marks)-1]
	for _, mark := range marks {
		d.XTicks = append(d.XTicks, tick{across(mark / right), text.Percent(mark)})
	}
	for _, mark := range ticks(1) {
		d.YTicks = append(d.YTicks, tick{up(mark), text.Percent(mark)})
	}
	// The pick comes last, to lie on top.
	for _, picked := range []bool{false, true} {
		for _, point := range p.Points {
			if point.Picked == picked {
				tip := fmt.Sprintf("%s: %s %s, %s %s", point.Label, text.Percent(point.X), p.X, text.Percent(point.Y), p.Y)
				d.Dots = append(d.Dots, dot{across(point.X / right), up(point.Y), d.Legend[point.Group].Tone, tip, picked})
			}
		}
	}
	return d
}
