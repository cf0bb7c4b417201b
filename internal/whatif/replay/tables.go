package replay

import (
	"encoding/csv"
	"io"
	"strconv"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
)

// newTable writes a CSV header, and returns what writes a row. out is written
// once for each row, and should be buffered.
func newTable(out io.Writer, source *Source, header ...string) func(node string, cells ...string) error {
	// The label stands in for the node's name, so that the file says what it is.
	var synthetic string
	if source.format == FormatSynthetic {
		synthetic = source.summary().Name
	}
	table := csv.NewWriter(out)
	_ = table.WriteAll([][]string{append(header, "node")}) // The next row repeats an error.
	return func(node string, cells ...string) error {
		return table.WriteAll([][]string{append(cells, text.CSVCell(synthetic+node))})
	}
}

// WriteDecisions gives an Options.Observe that writes a CSV row for each HTLC.
func WriteDecisions(out io.Writer, source *Source) func(*Decided) error {
	write := newTable(out, source,
		"chan_in", "htlc_id_in", "outcome", "bucket", "reason", "sufficient", "reputation", "threshold", "in_flight_risk", "htlc_risk",
		"enforced", "chan_out", "add_time_ns", "fee_msat", "settled")
	return func(decided *Decided) error {
		row, d, index := decided.Row, &decided.Decision, ""
		if row.Index != htlc.NoIndex {
			index = whole(row.Index)
		}
		return write(row.Node, row.In.Decimal(), index, d.Outcome.String(), d.Bucket.String(), d.Reason.String(),
			bit(d.Sufficient), score(d.Reputation), score(d.Threshold), score(d.InFlightRisk), score(d.HTLCRisk),
			bit(d.Enforced), row.Out.Decimal(), whole(row.AddedAt), whole(row.Fee()), bit(row.Settled))
	}
}

// WritePairs gives an Options.ObservePair that writes a CSV row for each pair of channels.
func WritePairs(out io.Writer, source *Source) func(string, *Pair) error {
	write := newTable(out, source,
		"chan_in", "chan_out", "sufficient", "reputation", "threshold", "in_flight_risk", "replayed", "refused", "fees_msat", "fees_lost_msat")
	return func(node string, p *Pair) error {
		return write(node, p.In.Decimal(), p.Out.Decimal(), bit(p.Sufficient), score(p.Reputation), score(p.Threshold), score(p.InFlightRisk),
			whole(p.Replayed), whole(p.Refused), whole(p.Fees), whole(p.FeesLost))
	}
}

func whole[T ~uint64 | ~int64](number T) string { return strconv.FormatUint(uint64(number), 10) }

func score(s htlc.Score) string { return strconv.FormatFloat(float64(s), 'f', 2, 64) }

func bit(set bool) string {
	if set {
		return "1"
	}
	return "0"
}
