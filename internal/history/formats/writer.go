package formats

import (
	"bufio"
	"encoding/hex"
	"io"
	"strconv"
	"strings"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
)

// Writer writes a history as CSV.
type Writer struct {
	out    *bufio.Writer
	format func(line, *Row) line
	line   line
}

// NewWriter writes lrcd's own CSV, which holds every field of a row.
func NewWriter(out io.Writer) *Writer { return newWriter(out, lrcdLayout, formatLrcd) }

func newWriter(out io.Writer, l *layout, format func(line, *Row) line) *Writer {
	w := &Writer{out: bufio.NewWriterSize(out, headBytes), format: format}
	// The buffer keeps an error for Write and Flush to return.
	_, _ = w.out.WriteString(strings.Join(l.header(), ",") + "\n")
	return w
}

func (l *layout) header() []string {
	names := make([]string, len(l.columns))
	for i, c := range l.columns {
		names[i] = c.name
	}
	return names
}

// Write adds a row.
func (w *Writer) Write(row *Row) error {
	w.line = w.format(w.line[:0], row)
	w.line[len(w.line)-1] = '\n'
	// Only whole rows go out, so an export that fails ends with no half of one.
	if len(w.line) > w.out.Available() {
		if err := w.out.Flush(); err != nil {
			return err
		}
	}
	_, err := w.out.Write(w.line)
	return err
}

// Flush must follow the last row.
func (w *Writer) Flush() error { return w.out.Flush() }

func formatLrcd(l line, row *Row) line {
	l = l.unless(uint64(row.AddedAt), 0).unless(uint64(row.ResolvedAt), 0)
	l = l.channel(row.In).channel(row.Out).unless(uint64(row.Index), uint64(htlc.NoIndex))
	l = l.number(uint64(row.AmountIn)).number(uint64(row.AmountOut))
	l = l.unless(uint64(row.ExpiryIn), 0).unless(uint64(row.ExpiryOut), 0)
	l = l.signal(row.SignalIn).flag(row.Settled).signal(row.SignalOut).number(uint64(row.Overpaid))
	if v := row.Verdict; v == (htlc.Verdict{}) {
		l = append(l, ",,,,"...)
	} else {
		l = l.word(v.Outcome.String()).word(v.Bucket.String()).word(v.Reason.String()).flag(v.Enforced)
	}
	l = l.share(row.SlotShare).share(row.LiquidityShare).peer(row.PeerIn).peer(row.PeerOut).text(row.Node)
	return l.unless(uint64(row.BalanceIn), 0).unless(uint64(row.BalanceOut), 0).unless(uint64(row.OutEndedAt), 0)
}

// line is a row being written, with a comma after every cell.
type line []byte

func (l line) end() line                { return append(l, ',') }
func (l line) word(word string) line    { return append(l, word...).end() }
func (l line) number(value uint64) line { return line(strconv.AppendUint(l, value, 10)).end() }
func (l line) flag(set bool) line       { return l.number(uint64(oneIf(set))) }
func (l line) share(share float64) line {
	return line(strconv.AppendFloat(l, share, 'f', -1, 64)).end()
}

func (l line) signal(signal htlc.Signal) line {
	return line(strconv.AppendInt(l, int64(signal.Number()), 10)).end()
}

func (l line) unless(value, unknown uint64) line {
	if value == unknown {
		return l.end()
	}
	return l.number(value)
}

// channel writes as 800000x1x0 the rare id that would be refused as rounded: a sender can
// make up any outgoing id, and must not be able to spoil an export with it.
func (l line) channel(id htlc.ChannelID) line {
	if looksZeroed(id) {
		return l.word(id.String())
	}
	return l.number(uint64(id))
}

func (l line) peer(id htlc.NodeID) line {
	if id.Known() {
		l = hex.AppendEncode(l, id[:])
	}
	return l.end()
}

func (l line) text(cell string) line {
	if cell = text.CSVCell(cell); strings.ContainsAny(cell, delimiters+`"`) {
		cell = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
	}
	return l.word(cell)
}
