package lndconn

import (
	"context"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"

	"github.com/lrcd/lrcd/htlc"
)

// HistoryPageSize is the most forwards that one call returns. A shorter page is the last.
const HistoryPageSize = 5000

const (
	historyTimeout = 2 * time.Minute
	// endOfTime, in Unix seconds, is later than any clock and fits lnd's nanoseconds.
	endOfTime = 1 << 33
)

// HistoryCursor pages through lnd's settled forwards. It moves the start time along
// with each page, as an offset alone would have lnd rescan all earlier records.
type HistoryCursor struct {
	second uint64
	// skip is how many records from that second on have been read.
	skip uint32
}

// HistoryFrom starts at the beginning of a moment's second.
func HistoryFrom(from htlc.Timestamp) HistoryCursor {
	return HistoryCursor{second: uint64(max(0, from.Time().Unix()))}
}

// Next reads a page.
func (c *HistoryCursor) Next(ctx context.Context, lightning lnrpc.LightningClient) ([]htlc.Forward, error) {
	ctx, cancel := context.WithTimeout(ctx, historyTimeout)
	defer cancel()
	response, err := lightning.ForwardingHistory(ctx, &lnrpc.ForwardingHistoryRequest{
		StartTime: c.second, EndTime: endOfTime, IndexOffset: c.skip, NumMaxEvents: HistoryPageSize,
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
