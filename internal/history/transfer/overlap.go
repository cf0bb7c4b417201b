package transfer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/storage"
)

// MaxTimeStep is the coarsest step to which an export rounds times.
const MaxTimeStep = 7 * 24 * time.Hour

// dryRunSpan is the time and the channels that a dry-run file covers. With no
// amounts, and ids that may be randomised, its rows can only be matched with
// those of the same export.
type dryRunSpan struct {
	first, last htlc.Timestamp
	// step divides every time: it is that by which they may have been coarsened.
	step     htlc.Timestamp
	channels map[htlc.ChannelID]bool
}

func (s *dryRunSpan) add(f *htlc.Forward) {
	if s.channels == nil {
		s.first, s.channels = f.Start(), map[htlc.ChannelID]bool{}
	}
	s.first, s.last = min(s.first, f.Start()), max(s.last, f.Start())
	for rest := f.Start(); rest != 0; {
		s.step, rest = rest, s.step%rest
	}
	s.channels[f.In] = true
}

// checkOverlap refuses a span in which the store has forwards from another source.
func (s *dryRunSpan) checkOverlap(ctx context.Context, store *storage.Store, node htlc.NodeID) error {
	if s.channels == nil {
		return nil
	}
	stored, err := store.Nodes(ctx)
	if err != nil {
		return err
	}
	// Unowned history and the only node are one and the same to the store.
	if len(stored) == 1 && (!node.Known() || !stored[0].Known()) {
		node = stored[0]
	}
	if !slices.Contains(stored, node) {
		return nil
	}
	end := s.last.Add(min(time.Duration(s.step), MaxTimeStep))
	return store.Forwards(ctx, node, s.first, end, func(f *htlc.Forward) error {
		if f.AmountOut == 0 && s.channels[f.In] {
			return nil
		}
		return fmt.Errorf("%w (such as one at %s): replay the file instead, or import it into another --datadir",
			errDryRunOverlap, f.Start().Time().Format(time.RFC3339))
	})
}

var errDryRunOverlap = errors.New("a dry-run file cannot be checked for duplicates against the forwards that the database has for the same time")
