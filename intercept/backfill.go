package intercept

import (
	"context"
	"fmt"
	"math"
	"time"

	"golang.org/x/time/rate"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/lndconn"
	"github.com/lrcd/lrcd/internal/schedule"
)

const (
	backfillInterval = 5 * time.Minute
	minBackfillGap   = time.Second
	// backfillOverlap is read again each time: lnd writes its log in batches, and
	// its clock can step back.
	backfillOverlap = 10 * time.Minute
	// maxClockSkew is how far behind ours lnd's clock may be.
	maxClockSkew     = 24 * time.Hour
	progressInterval = 2 * time.Second
)

func (n *Node) keepFilled(ctx context.Context) {
	for n.tracker.backfillWanted.wait(ctx, backfillInterval) {
		// One reading proves nothing: it can fall between lnd's taking a batch of
		// forwards from memory and its writing them. What the second lacks is not there.
		sought := n.tracker.soughtInHistory()
		if !n.tryBackfill(ctx, nil) || !n.tryBackfill(ctx, sought) {
			n.tracker.backfillWanted.signal()
		}
	}
}

func (n *Node) tryBackfill(ctx context.Context, sought []*entry) bool {
	if !n.Await(ctx, func(s Status) bool { return s.HTLCEvents && s.Synced }) {
		return false
	}
	err := n.backfill(ctx, sought)
	if ctx.Err() != nil {
		return false
	}
	n.status.report(taskBackfill, err)
	n.status.update(func(s *Status) { s.Backfilled = true })
	return schedule.Sleep(ctx, minBackfillGap) && err == nil
}

func (n *Node) readHistory(ctx context.Context, cursor *lndconn.HistoryCursor) ([]htlc.Forward, error) {
	if err := n.flushing.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer n.flushing.Release(1)
	return cursor.Next(ctx, n.lightning)
}

// backfill stores and scores the settled forwards that we did not see.
func (n *Node) backfill(ctx context.Context, sought []*entry) error {
	from, err := n.cfg.History.FillFrom(ctx)
	if err == nil {
		err = n.restoreHeld(ctx)
	}
	if err != nil {
		return fmt.Errorf("history is not filled in yet: %w", err)
	}
	now := htlc.At(n.cfg.Clock.Now())
	if from > now {
		// The clock has stepped back, so what is missing may bear any date.
		from = 0
	}
	fill := &fill{sought: sought, heldBackFrom: math.MaxInt64}
	cursor := lndconn.HistoryFrom(from.Add(-backfillOverlap))
	progress := rate.Sometimes{Interval: progressInterval}
	read, added := 0, 0
	note := func(through htlc.Timestamp) error {
		if through = min(through, now, fill.heldBackFrom); through <= from {
			return nil
		}
		from = through
		return n.cfg.History.Filled(ctx, through)
	}

	for more := true; more; {
		page, err := n.readHistory(ctx, &cursor)
		if err != nil {
			return err
		}
		if len(page) == 0 {
			break
		}
		reached := page[len(page)-1].ResolvedAt
		read, more = read+len(page), len(page) >= lndconn.HistoryPageSize
		unseen, err := n.storePage(ctx, n.tracker.explain(fill, page))
		if err != nil {
			return err
		}
		added += unseen
		// Noting each page lets a long first reading resume after a restart.
		if err := note(reached); err != nil {
			return err
		}
		if more {
			progress.Do(func() {
				n.cfg.Log.Info("reading lnd's history", "read", read, "added", added, "reached", reached.Time().Format(time.DateTime))
			})
		}
	}
	if added > 0 {
		n.cfg.Log.Info("filled in forwards from lnd's history", "read", read, "added", added)
	}
	if _, err := n.storePage(ctx, n.tracker.endFill(fill)); err != nil {
		return err
	}
	// Pruning waits for this mark, which must move on a node that settles nothing too.
	return note(now.Add(-maxClockSkew))
}

func (n *Node) storePage(ctx context.Context, page []htlc.Forward) (int, error) {
	if len(page) == 0 {
		return 0, nil
	}
	if err := n.filling.Acquire(ctx, 1); err != nil {
		return 0, err
	}
	defer n.filling.Release(1)
	unseen, err := n.cfg.History.Fill(ctx, page)
	// Whatever was stored must be scored, or it never would be.
	n.tracker.learn(unseen)
	if err != nil {
		return 0, fmt.Errorf("history is not filled in yet: %w", err)
	}
	return len(unseen), nil
}
