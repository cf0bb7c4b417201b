package web

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/testkit/webtest"
	"github.com/lrcd/lrcd/internal/watch"
	"github.com/lrcd/lrcd/internal/web/api"
	"github.com/lrcd/lrcd/internal/web/status"
)

func TestPendingPagesGoByDeadline(t *testing.T) {
	s := start(t, config.Web{})
	s.Open(2, 483)
	for i := range 150 {
		f := webtest.Forward(1, 2, 1000, 0)
		f.AmountIn, f.AmountOut, f.ExpiryOut = 2000, 1000, htlc.Blocks(150-i)
		s.Offer(f)
	}
	var left []int
	for next := "?limit=60"; next != ""; {
		page := fetch[api.PendingPage](s, "pending"+next)
		require.Equal(t, 150, page.Total)
		for _, p := range page.Items {
			left = append(left, p.BlocksLeft)
		}
		next = page.Next
	}
	require.Len(t, left, 150)
	require.IsIncreasing(t, left)
	require.Empty(t, fetch[api.PendingPage](s, "pending?offset=2147483647").Items)
}

func TestOnlyAnOverdueHTLCThatWaitsOnAPeerCanAlert(t *testing.T) {
	s := start(t, config.Web{})
	s.Open(4, 483)
	old := htlc.At(time.Now().Add(-time.Hour))
	s.AddPending(watch.Pending{Kind: watch.KindPayment, Out: s.Leg(1, 30), Since: old, Amount: 5}, watch.Progress{OnOut: true})
	s.AddPending(watch.Pending{Kind: watch.KindPayment, Out: s.Leg(1, 90), Since: old, Amount: 6}, watch.Progress{OnOut: true})
	s.AddPending(watch.Pending{Kind: watch.KindPayment, Out: s.Leg(2, 9), Since: htlc.At(time.Now())}, watch.Progress{OnOut: true})
	s.AddPending(watch.Pending{Kind: watch.KindReceipt, In: s.Leg(3, 20), Since: old}, watch.Progress{OnIn: true, Unsent: true})

	samples := webtest.Samples(t, s.get("/metrics").body)
	blocksLeft := func(i int) string {
		return fmt.Sprintf(`lrcd_channel_blocks_left{chan_id="%s",peer="%s"}`, webtest.ID(i).Decimal(), webtest.Peer(i))
	}
	const route = `{from="this node",to="800001x1x0 peer-1",waits_on="outgoing",online="true"}`
	require.Equal(t, []float64{30, 30, 11, 4, 1}, []float64{
		samples[blocksLeft(1)], samples["lrcd_urgent_blocks_left"+route], samples["lrcd_urgent_amount_msat"+route],
		samples["lrcd_pending_htlcs"], samples["lrcd_chain_current"],
	})
	require.NotContains(t, samples, blocksLeft(2))
	require.NotContains(t, samples, blocksLeft(3))

	s.Change(func(h *status.Health) { h.Chain.Synced = false })
	require.Contains(t, s.get("/metrics").body, "\nlrcd_chain_current 0\n")
}
