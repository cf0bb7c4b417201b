package transfer

import (
	"context"
	"fmt"
	"io"
	"slices"
	"sync/atomic"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/internal/text/progress"
	"github.com/lrcd/lrcd/storage"
)

// DryRunWarning says what randomising does not hide.
const DryRunWarning = `Channels and peers are randomised, but the file is not anonymous. It still shows how many
channels and peers you have, which of them trade with each other, when, and what you earn.
Fees and shares of liquidity, set beside public fee rates and capacities, can give away
amounts and identify channels. Exact times can be matched with other nodes' records to follow
a payment: --time-step blurs them. Share the file only with people you trust.`

// ExportOptions say what to export.
type ExportOptions struct {
	// Node, if known, is the only one to export.
	Node htlc.NodeID
	// DryRun writes the research CSV instead of lrcd's own.
	DryRun bool
	// TimeStep is what the research CSV rounds times down to; zero keeps them.
	TimeStep time.Duration
	// Progress, if set, gets a line every few seconds.
	Progress io.Writer
}

// Exported counts what an export wrote.
type Exported struct {
	Rows int64
	// Unresolved were left out of the research CSV, which has no way to say so.
	Unresolved int64
}

// Export writes the stored history, node by node and in the order of time.
func Export(ctx context.Context, store *storage.Store, out io.Writer, options ExportOptions) (Exported, error) {
	nodes, err := chooseNodes(ctx, store, options)
	if err != nil {
		return Exported{}, err
	}
	writer := formats.NewWriter(out)
	if options.DryRun {
		writer = formats.NewDryRunWriter(out, options.TimeStep)
	}
	var written atomic.Int64
	defer progress.New(options.Progress).Watch(func() string { return fmt.Sprintf("wrote %d rows", written.Load()) })()
	var counts Exported
	for _, node := range nodes {
		row := formats.Row{Node: node.String()}
		err := store.Forwards(ctx, node, 0, 0, func(f *htlc.Forward) error {
			if options.DryRun && f.ResolvedAt == 0 {
				counts.Unresolved++
				return nil
			}
			counts.Rows = written.Add(1)
			row.Forward = *f
			return writer.Write(&row)
		})
		if err != nil {
			return counts, err
		}
	}
	return counts, writer.Flush()
}

func chooseNodes(ctx context.Context, store *storage.Store, options ExportOptions) ([]htlc.NodeID, error) {
	nodes, err := store.Nodes(ctx)
	switch {
	case err != nil:
		return nil, err
	case options.Node.Known() && !slices.Contains(nodes, options.Node):
		return nil, fmt.Errorf("%w: check --node, or leave it out", storage.ErrUnknownNode)
	case options.Node.Known():
		return []htlc.NodeID{options.Node}, nil
	case options.DryRun && len(nodes) > 1:
		return nil, fmt.Errorf("%w and a dry-run file has room for one: choose it with --node, such as %s",
			storage.ErrAmbiguousNode, nodes[len(nodes)-1])
	}
	return nodes, nil
}
