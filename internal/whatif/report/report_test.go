package report

import (
	"bytes"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/whatif/attack"
)

func TestNumbers(t *testing.T) {
	for want, got := range map[string]string{
		"1,234,567": text.Count(1234567), "999": text.Count(999), "-123,457": text.GroupedSats(htlc.Score(-123456789)),
		"0.001": text.GroupedSats(htlc.Msat(1)), "99.999": text.GroupedSats(htlc.Msat(99_999)), "0": text.GroupedSats(htlc.Score(-0.2)),
		"0%": text.Percent(0), "<0.1%": text.Percent(1e-9), "7.2%": text.Percent(0.0719), ">99.9%": text.Percent(0.99999), "100%": text.Percent(1),
		"2.5M": short(2.5e6), "-": survivalCell(attack.Tally{}).Text,
	} {
		require.Equal(t, want, got)
	}
	require.Equal(t, []float64{0, 20, 40, 60}, ticks(55))
	require.InDeltaSlice(t, []float64{0, 0.2, 0.4, 0.6, 0.8, 1}, ticks(0), 1e-9)
}

func TestAStrangersTextCannotActOnATerminal(t *testing.T) {
	const hostile = "a\x1b[2J\r\n\u202eb"
	d := Document{Title: hostile, Subtitle: hostile, Headline: hostile, Warnings: []string{hostile}, Sections: []Section{{
		Title: hostile, Text: []string{hostile}, Table: &Table{Columns: words("peer"), Rows: [][]Cell{cells(hostile)}},
	}}}
	var out bytes.Buffer
	require.NoError(t, d.WriteText(&out))
	require.False(t, strings.ContainsAny(out.String(), "\x1b\r\u202e"))
	require.Equal(t, 7, strings.Count(out.String(), "[2J"))
}

func TestPlotsPutPointsInTheirPlace(t *testing.T) {
	p := &Plot{Groups: []string{"ant", "bee"}, Points: []Point{
		{X: 0.5, Y: 1, Picked: true}, {X: 0.5, Y: 1}, {X: 0, Y: 0, Group: 1}, {X: 0.25, Y: 0.6}, {X: 0.25, Y: 0.6, Group: 1},
	}}
	var out terminal
	out.plot(p)
	for _, line := range []string{" 100% |" + strings.Repeat(" ", 60) + "*", "  60% |" + strings.Repeat(" ", 30) + "+", "   0% |b"} {
		require.Contains(t, out.String(), "\n"+line+"\n")
	}
	pick := drawPlot(p).Dots[4]
	require.Equal(t, []float64{areaLeft + areaWidth, areaTop}, []float64{pick.X, pick.Y})
}

func TestBarsStack(t *testing.T) {
	boxes := drawBars(&Bars{Labels: []string{"a", "b"}, Series: []Series{{Values: []float64{6, 0}}, {Values: []float64{4, 1e-6}}}}).Boxes
	require.Len(t, boxes, 3)
	require.InDelta(t, 0.6*areaHeight, boxes[0].Height, 0.01)
	require.InDelta(t, boxes[0].Y, boxes[1].Y+boxes[1].Height, 0.01)
	require.InDelta(t, 1, boxes[2].Height, 0.01, "a tiny value stays visible")
}
