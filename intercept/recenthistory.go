package intercept

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/lrcd/lrcd/htlc"
)

// recentHistory remembers the settles that lnd's history may show again, so that
// each is scored once.
type recentHistory struct {
	mu      sync.Mutex
	through htlc.Timestamp
	scored  map[rowID]htlc.Timestamp
	// recorded are the settles that no row without an index has been paired with yet.
	recorded map[htlc.Likeness][]htlc.Timestamp
}

// rowID tells a row by its key or, if it has no index, by its time.
type rowID struct {
	htlc.Key
	at htlc.Timestamp
}

func (h *recentHistory) SaveChannels([]htlc.Channel) {}

func (h *recentHistory) Record(f htlc.Forward) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if f.Settled {
		h.scored[rowID{Key: f.Key}] = f.ResolvedAt
		h.recorded[f.LikenessIn()] = append(h.recorded[f.LikenessIn()], f.ResolvedAt)
	}
}

func (h *recentHistory) FillFrom(context.Context) (htlc.Timestamp, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.through, nil
}

func (h *recentHistory) Fill(_ context.Context, page []htlc.Forward) (unseen []htlc.Forward, _ error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, row := range page {
		id := rowID{Key: row.Key}
		if row.Index == htlc.NoIndex {
			id.at = row.ResolvedAt
		}
		if _, seen := h.scored[id]; seen {
			continue
		}
		h.scored[id] = row.ResolvedAt
		if alike := h.recorded[row.LikenessIn()]; row.Index == htlc.NoIndex && len(alike) > 0 {
			h.recorded[row.LikenessIn()] = alike[1:]
		} else {
			unseen = append(unseen, row)
		}
	}
	return unseen, nil
}

func (h *recentHistory) Filled(_ context.Context, through htlc.Timestamp) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.through = through
	old := func(at htlc.Timestamp) bool { return at < through.Add(-2*backfillOverlap) }
	maps.DeleteFunc(h.scored, func(_ rowID, at htlc.Timestamp) bool { return old(at) })
	for likeness, times := range h.recorded {
		if h.recorded[likeness] = slices.DeleteFunc(times, old); len(h.recorded[likeness]) == 0 {
			delete(h.recorded, likeness)
		}
	}
	return nil
}
