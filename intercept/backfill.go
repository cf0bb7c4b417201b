package intercept

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"
	"golang.org/x/time/rate"

	"github.com/lrcd/lrcd/htlc"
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
	historyPageSize  = 5000
	progressInterval = 2 * time.Second
	// endOfTime, in Unix seconds, is later than any clock and fits lnd's nanoseconds.
	endOfTime = 1 << 33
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

func (n *Node) readHistory(ctx context.Context, cursor *historyCursor) ([]htlc.Forward, error) {
	if err := n.flushing.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer n.flushing.Release(1)
	return cursor.next(ctx, n.lightning)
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
	cursor := historyCursor{second: uint64(max(0, from.Add(-backfillOverlap).Time().Unix()))}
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
		read, more = read+len(page), len(page) >= historyPageSize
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

// historyCursor moves the start time along with each page. An offset alone would
// have lnd rescan all earlier records every time.
type historyCursor struct {
	second uint64
	// skip is how many records from that second on have been read.
	skip uint32
}

func (c *historyCursor) next(ctx context.Context, lightning lnrpc.LightningClient) ([]htlc.Forward, error) {
	ctx, cancel := context.WithTimeout(ctx, slowCallTimeout)
	defer cancel()
	response, err := lightning.ForwardingHistory(ctx, &lnrpc.ForwardingHistoryRequest{
		StartTime: c.second, EndTime: endOfTime, IndexOffset: c.skip, NumMaxEvents: historyPageSize,
	})
	page := make([]htlc.Forward, 0, len(response.GetForwardingEvents()))
	for _, event := range response.GetForwardingEvents() {
		f := forwardFromHistory(event)
		if second := uint64(f.ResolvedAt.Time().Unix()); second > c.second {
			c.second, c.skip = second, 0
		}
		c.skip++
		page = append(page, f)
	}
	return page, err
}

func forwardFromHistory(event *lnrpc.ForwardingEvent) htlc.Forward {
	index := htlc.NoIndex
	if event.IncomingHtlcId != nil {
		index = htlc.Index(event.GetIncomingHtlcId())
	}
	return htlc.Forward{
		Proposed: htlc.Proposed{
			Key: htlc.Key{In: htlc.ChannelID(event.GetChanIdIn()), Index: index}, Out: htlc.ChannelID(event.GetChanIdOut()),
			AmountIn: htlc.Msat(event.GetAmtInMsat()), AmountOut: htlc.Msat(event.GetAmtOutMsat()),
		},
		ResolvedAt: htlc.Timestamp(event.GetTimestampNs()), Settled: true,
	}
}
