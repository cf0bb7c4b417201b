package replay

import (
	"encoding/csv"
	"io"
	"strconv"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
)

// table writes CSV. An error in writing comes back from a later row, or Flush.
type table struct {
	out *csv.Writer
	// synthetic stands in for the node's name, so that the file says what it is.
	synthetic string
}

func newTable(out io.Writer, source *Source, header ...string) table {
	t := table{out: csv.NewWriter(out)}
	if source.format == FormatSynthetic {
		t.synthetic = source.summary().Name
	}
	_ = t.out.Write(append(header, "node"))
	return t
}

func (t table) write(node string, cells ...string) error {
	return t.out.Write(append(cells, text.CSVCell(t.synthetic+node)))
}

// Flush must follow the last row.
func (t table) Flush() error {
	t.out.Flush()
	return t.out.Error()
}

// DecisionTable writes a row for each HTLC.
type DecisionTable struct{ table }

// NewDecisionTable writes the header.
func NewDecisionTable(out io.Writer, source *Source) DecisionTable {
	return DecisionTable{newTable(out, source,
		"chan_in", "htlc_id_in", "outcome", "bucket", "reason", "sufficient", "reputation", "threshold", "in_flight_risk", "htlc_risk",
		"enforced", "chan_out", "add_time_ns", "fee_msat", "settled")}
}

// Write suits Options.Observe.
func (t DecisionTable) Write(decided *Decided) error {
	row, d, index := decided.Row, &decided.Decision, ""
	if row.Index != htlc.NoIndex {
		index = whole(row.Index)
	}
	return t.write(row.Node, row.In.Decimal(), index, d.Outcome.String(), d.Bucket.String(), d.Reason.String(),
		bit(d.Sufficient), score(d.Reputation), score(d.Threshold), score(d.InFlightRisk), score(d.HTLCRisk),
		bit(d.Enforced), row.Out.Decimal(), whole(row.AddedAt), whole(row.Fee()), bit(row.Settled))
}

// PairTable writes a row for each pair of channels.
type PairTable struct{ table }

// NewPairTable writes the header.
func NewPairTable(out io.Writer, source *Source) PairTable {
	return PairTable{newTable(out, source,
		"chan_in", "chan_out", "sufficient", "reputation", "threshold", "in_flight_risk", "replayed", "refused", "fees_msat", "fees_lost_msat")}
}

// Write suits Options.ObservePair.
func (t PairTable) Write(node string, p *Pair) error {
	return t.write(node, p.In.Decimal(), p.Out.Decimal(), bit(p.Sufficient), score(p.Reputation), score(p.Threshold), score(p.InFlightRisk),
		whole(p.Replayed), whole(p.Refused), whole(p.Fees), whole(p.FeesLost))
}

func whole[T ~uint64 | ~int64](number T) string { return strconv.FormatUint(uint64(number), 10) }

func score(s htlc.Score) string { return strconv.FormatFloat(float64(s), 'f', 2, 64) }

func bit(set bool) string {
	if set {
		return "1"
	}
	return "0"
}
