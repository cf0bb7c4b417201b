package report

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/whatif/replay"
)

// Detail says how much of a result a document shows. The JSON has all of it.
type Detail struct {
	// Nodes is how many nodes get tables of their own, and Rows the length of each.
	Nodes, Rows int
}

// The detail that suits each medium.
var (
	// InBrief leaves out the long tables.
	InBrief     = Detail{}
	ForTerminal = Detail{Nodes: 3, Rows: 10}
	ForPage     = Detail{Nodes: 20, Rows: 25}
)

// Replay describes a replay.
func Replay(r *replay.Result, detail Detail) *Document {
	d := &Document{
		Title:    "lrcd replay of " + r.Source.Name,
		Subtitle: fmt.Sprintf("%s mode, %s", r.Mode, describeSettings(r.Settings)),
		Headline: headline(r), Warnings: r.Warnings,
		Figures: []Figure{
			{"Fees lost", text.Percent(r.LostShare()), fmt.Sprintf("%s of %s sat", text.GroupedSats(r.FeesLost), text.GroupedSats(r.Fees))},
			{"Payments lost", text.Percent(share(r.RefusedSettled, r.Settled)), outOf(r.RefusedSettled, r.Settled) + " that settled"},
			{"HTLCs refused", text.Percent(share(r.Refused, r.Replayed)), outOf(r.Refused, r.Replayed)},
		},
	}
	if d.Advice, d.Command = replayAdvice(r); r.Replayed == 0 {
		d.Figures = nil
	}
	if r.Beside != nil && r.Replayed > 0 {
		d.Sections = append(d.Sections, comparison(r))
	}
	if len(r.Reasons) > 0 {
		d.Sections = append(d.Sections, reasons(r))
	}
	if len(r.Limits) > 0 && r.Replayed > 0 {
		d.Sections = append(d.Sections, limitPrices(r))
	}
	if r.Attack != nil {
		d.Sections = append(d.Sections, attackSections(r.Attack, detail)...)
	}
	if len(r.Nodes) > 1 && detail != InBrief {
		d.Sections = append(d.Sections, nodeTable(r.Nodes, detail))
	}
	for _, node := range r.Nodes[:min(len(r.Nodes), detail.Nodes)] {
		for _, section := range nodeSections(node, detail.Rows) {
			if len(r.Nodes) > 1 {
				section.Title += ", on " + nodeName(node)
			}
			d.Sections = append(d.Sections, section)
		}
	}
	d.Sections = append(d.Sections, caveats(r.Source, r.Caveats, detail, rowsRead(r)))
	if r.Source.Synthetic {
		d.labelSynthetic()
	}
	return d
}

func describeSettings(settings replay.Settings) string {
	var parts []string
	for _, setting := range settings.List() {
		parts = append(parts, setting.Name+" "+setting.Value.String())
	}
	return strings.Join(parts, ", ")
}

func headline(r *replay.Result) string {
	if r.Replayed == 0 {
		return "There is no HTLC to report on."
	}
	prose := fmt.Sprintf("%s HTLCs would have been refused, %s of which settled: %s of %s sat in fees (%s).",
		outOf(r.Refused, r.Replayed), text.Count(r.RefusedSettled), text.GroupedSats(r.FeesLost), text.GroupedSats(r.Fees), text.Percent(r.LostShare()))
	if r.Refused == 0 {
		prose = fmt.Sprintf("%s HTLCs would have been refused, and 0 of %s sat in fees lost.", outOf(0, r.Replayed), text.GroupedSats(r.Fees))
	}
	if r.Understated {
		prose += " The real cost may be higher."
	}
	return prose
}

func comparison(r *replay.Result) Section {
	shown, other := r.Settings.Scheme, r.Beside.Settings.Scheme
	table := &Table{Columns: append(words("scheme"), numbers("refused", "settled", "sat lost", "of all fees")...)}
	for _, c := range []*replay.Comparison{{Settings: r.Settings, Tally: r.Tally}, r.Beside} {
		table.Rows = append(table.Rows, append(
			cells(c.Settings.Scheme.String(), text.Count(c.Refused), text.Count(c.RefusedSettled), text.GroupedSats(c.FeesLost)), lossCell(c.FeesLost, c.Fees)))
	}
	prose := fmt.Sprintf("The rest of this report is of %s; --scheme %s gives the other in full.", shown, other)
	if shown.NeedsSignal() && !other.NeedsSignal() {
		prose = fmt.Sprintf("%s depends on a signal that few senders set today, so enforce %s instead. ", shown, other) + prose
	}
	return Section{Title: fmt.Sprintf("%s beside %s", other, shown), Text: []string{prose}, Table: table}
}

func reasons(r *replay.Result) Section {
	table := &Table{Columns: append(words("reason"), numbers("refused", "settled", "sat lost", "of all fees")...)}
	for _, reason := range r.Reasons {
		table.Rows = append(table.Rows, refusalCells(reason.Reason.String(), reason, r.Fees))
	}
	return Section{Title: "Refusals by reason", Table: table}
}

func limitPrices(r *replay.Result) Section {
	table := &Table{Columns: append(words("limit"), numbers("refused", "settled", "sat lost", "of all fees")...)}
	for _, price := range r.Limits {
		row := cells(price.Key, "unknown", "unknown", "unknown", "unknown")
		if price.Judged {
			row = refusalCells(price.Key, price.Refusals, r.Fees)
		}
		table.Rows = append(table.Rows, row)
	}
	return Section{Title: "Each limit, as if it were the only rule", Table: table}
}

func refusalCells(name string, r replay.Refusals, fees htlc.Msat) []Cell {
	return append(cells(name, text.Count(r.Refused), text.Count(r.RefusedSettled), text.GroupedSats(r.FeesLost)), lossCell(r.FeesLost, fees))
}

func lossCell(lost, fees htlc.Msat) Cell {
	return barCell(text.Percent(share(lost, fees)), share(lost, fees), toneBad)
}

func nodeName(node *replay.Node) string {
	switch {
	case node.Name == "":
		return "the unnamed node"
	case node.Alias == "":
		return node.Name
	}
	return fmt.Sprintf("%.16s (%s)", node.Name, node.Alias)
}

func nodeTable(nodes []*replay.Node, detail Detail) Section {
	table := &Table{Columns: append(numbers("HTLCs", "refused", "sat earned", "sat lost", "of its fees"), words("node")...)}
	for _, node := range nodes {
		table.Rows = append(table.Rows, append(cells(text.Count(node.Replayed), text.Count(node.Refused), text.GroupedSats(node.Fees), text.GroupedSats(node.FeesLost)),
			lossCell(node.FeesLost, node.Fees), Cell{Text: nodeName(node)}))
	}
	section := Section{Title: "Nodes", Table: table}
	if len(nodes) > detail.Nodes {
		section.Text = []string{fmt.Sprintf("The %d that earned most are shown in detail; --json has all %s.", detail.Nodes, text.Count(len(nodes)))}
	}
	return section
}

func rowsRead(r *replay.Result) string {
	prose := fmt.Sprintf("%s rows were read and %s replayed.", text.Count(r.Rows), text.Count(r.Replayed))
	var skipped []string
	for _, cause := range slices.Sorted(maps.Keys(r.SkippedBy)) {
		skipped = append(skipped, text.Count(r.SkippedBy[cause])+" "+cause)
	}
	if len(skipped) > 0 {
		prose += " Skipped: " + strings.Join(skipped, "; ") + "."
	}
	return prose
}

func caveats(source replay.SourceInfo, c replay.Caveats, detail Detail, facts ...string) Section {
	kind := fmt.Sprintf("The history's format is %s.", source.Format)
	if source.Format == replay.FormatDatabase {
		kind = "The history comes from lrcd's database."
	}
	var lacks []string
	for _, lack := range source.Lacks {
		lacks = append(lacks, string(lack))
	}
	if len(lacks) > 0 {
		kind += " It lacks: " + strings.Join(lacks, ", ") + "."
	}
	section := Section{Title: "What was read and what was assumed", Text: slices.Concat([]string{kind}, facts, c.Notes)}
	if detail == InBrief {
		section.Text = append(section.Text, "--details adds the long tables, and --report writes them to a page with charts.")
	} else if len(c.Assumed) > 0 {
		section.Table = &Table{Columns: append(numbers("count"), words("gap", "assumed", "change with")...)}
		for _, assumed := range c.Assumed {
			section.Table.Rows = append(section.Table.Rows, cells(text.Count(assumed.Count), assumed.Gap, assumed.Value, assumed.Flag))
		}
	}
	return section
}
