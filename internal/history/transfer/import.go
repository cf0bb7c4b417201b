// Package transfer moves history between files and the database.
package transfer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/internal/text/progress"
	"github.com/lrcd/lrcd/storage"
)

// skipOtherNode counts the rows that choosing a node left out.
const skipOtherNode formats.Skip = "of another node"

// Imported says what an import did.
type Imported struct {
	File   string         `json:"file"`
	Format formats.Format `json:"format"`
	// Rows is the sum of Skipped and the counts of Merged.
	Rows int64 `json:"rows"`
	storage.Merged
	Skipped        int64                  `json:"skipped"`
	SkippedByCause map[formats.Skip]int64 `json:"skipped_by_cause"`
	Lacks          []formats.Lack         `json:"lacks"`
	Notes          []string               `json:"notes"`
	// LimitsYAML is circuitbreaker's limits as lrcd's settings.
	LimitsYAML string `json:"limits_yaml,omitempty"`
}

// ImportOptions say how to import.
type ImportOptions struct {
	// Node, if known, owns the rows that name none; other nodes' are left out.
	Node htlc.NodeID
	// Progress, if set, gets a line every few seconds.
	Progress io.Writer
}

type importStatus struct {
	rows    atomic.Int64
	merging atomic.Bool
}

func (s *importStatus) String() string {
	if s.merging.Load() {
		return fmt.Sprintf("read %d rows, now merging them into the database", s.rows.Load())
	}
	return fmt.Sprintf("read %d rows", s.rows.Load())
}

// Import adds a history to the store, all or nothing.
func Import(ctx context.Context, store *storage.Store, history *formats.Reader, options ImportOptions) (Imported, error) {
	var done importStatus
	defer progress.New(options.Progress).Watch(done.String)()
	node := options.Node
	spec, err := history.Limits()
	if err != nil {
		return Imported{}, err
	}
	owners := owners{chosen: node, ids: map[string]htlc.NodeID{"": node}}
	merged, err := store.Import(ctx, func(add func(htlc.NodeID, *htlc.Forward) error) error {
		var span dryRunSpan
		err := history.Each(func(row *formats.Row) error {
			done.rows.Add(1)
			owner, wanted := owners.of(row.Node)
			if !wanted {
				return nil
			}
			if history.Format() == formats.FormatDryRun {
				span.add(&row.Forward)
			}
			return add(owner, &row.Forward)
		})
		if err != nil {
			return err
		}
		if summary := history.Summary(); owners.others > 0 && owners.others == summary.Rows {
			return fmt.Errorf("%s has no row of node %s: check --node", summary.Name, node)
		}
		done.merging.Store(true)
		return span.checkOverlap(ctx, store, node)
	})
	if errors.Is(err, storage.ErrAmbiguousNode) {
		err = fmt.Errorf("%w: give its public key with --node", err)
	}
	if err != nil {
		return Imported{}, err
	}
	result := describe(history.Summary(), merged, &owners)
	if !spec.Empty() {
		result.LimitsYAML = spec.YAML()
	}
	return result, nil
}

func describe(summary formats.Summary, merged storage.Merged, owners *owners) Imported {
	result := Imported{
		File: summary.Name, Format: summary.Format, Merged: merged,
		Rows: summary.Rows + summary.SkippedRows(), Skipped: summary.SkippedRows() + owners.others,
		SkippedByCause: maps.Clone(summary.Skipped),
		Lacks:          append([]formats.Lack{}, summary.Lacks()...),
		Notes:          append(append([]string{}, summary.Warnings...), summary.Notes...),
	}
	if owners.others > 0 {
		result.SkippedByCause[skipOtherNode] = owners.others
	}
	if owners.sawName {
		result.Notes = append(result.Notes, "Nodes that the file names without a public key are stored under stand-in keys, which no daemon will use.")
	}
	return result
}

// owners finds the node under which each row is stored.
type owners struct {
	chosen  htlc.NodeID
	ids     map[string]htlc.NodeID
	others  int64
	sawName bool
}

func (o *owners) of(name string) (id htlc.NodeID, wanted bool) {
	id, known := o.ids[name]
	if !known {
		var err error
		if id, err = htlc.ParseNodeID(name); err != nil {
			id, o.sawName = formats.StandInKey([]byte(name)), !o.chosen.Known()
		}
		o.ids[name] = id
	}
	if o.chosen.Known() && id != o.chosen {
		o.others++
		return id, false
	}
	return id, true
}

// WriteText describes the import for people. With limits, all else becomes
// comments, so that the whole text can go into a configuration file.
func (i *Imported) WriteText(out io.Writer) error {
	lines := []string{
		fmt.Sprintf("Read %d rows of %s history.", i.Rows, i.Format),
		fmt.Sprintf("%9d added", i.Added),
	}
	count := func(rows int64, what string) {
		if rows > 0 {
			lines = append(lines, fmt.Sprintf("%9d %s", rows, what))
		}
	}
	count(i.Duplicates, "already there")
	count(i.Improved, "already there, and now better known")
	count(i.Pruned, "left out: older than what the database has already summed up and pruned")
	for _, cause := range slices.Sorted(maps.Keys(i.SkippedByCause)) {
		count(i.SkippedByCause[cause], "skipped: "+string(cause))
	}
	if len(i.Lacks) > 0 {
		lacks := make([]string, len(i.Lacks))
		for at, lack := range i.Lacks {
			lacks[at] = string(lack)
		}
		lines = append(lines, "This history has no "+strings.Join(lacks, ", no ")+".")
	}
	lines = append(lines, i.Notes...)
	if i.Added+i.Improved > 0 {
		lines = append(lines, "A daemon that is running scores these rows by itself, without a restart.")
	}
	text := strings.Join(lines, "\n") + "\n"
	if i.LimitsYAML != "" {
		lines = append(lines, "circuitbreaker's limits, which take effect once they are in lrcd's configuration file:")
		text = "# " + strings.Join(lines, "\n# ") + "\n" + i.LimitsYAML
	}
	_, err := io.WriteString(out, text)
	return err
}
