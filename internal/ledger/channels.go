package ledger

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/storage"
)

// channelChanges holds the channels that have changed since they were written.
type channelChanges struct {
	mu             sync.Mutex
	known, changed map[htlc.ChannelID]htlc.Channel
}

// SaveChannels has channels written soon, and never waits for the database.
// Channels that are left out stay stored.
func (l *Ledger) SaveChannels(channels []htlc.Channel) {
	changes := &l.channels
	changes.mu.Lock()
	defer changes.mu.Unlock()
	if changes.known == nil {
		changes.known, changes.changed = map[htlc.ChannelID]htlc.Channel{}, map[htlc.ChannelID]htlc.Channel{}
	}
	for _, c := range channels {
		if changes.known[c.ID] != c {
			changes.known[c.ID], changes.changed[c.ID] = c, c
		}
	}
}

func (l *Ledger) flushChannels(ctx context.Context) error {
	changes := &l.channels
	changes.mu.Lock()
	changed := slices.Collect(maps.Values(changes.changed))
	changes.mu.Unlock()
	if len(changed) == 0 {
		return nil
	}
	err := l.write(ctx, len(changed), func(ctx context.Context, w *storage.Writer) error {
		return w.SaveChannels(ctx, changed)
	})
	if err != nil {
		return err
	}
	changes.mu.Lock()
	defer changes.mu.Unlock()
	for _, c := range changed {
		if changes.changed[c.ID] == c {
			delete(changes.changed, c.ID)
		}
	}
	return nil
}
