package itest

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/watch"
	"github.com/lrcd/lrcd/internal/web/api"
	"github.com/lrcd/lrcd/itest/regtest"
)

func TestOwnPaymentsAndReceiptsAreListedUntilTheyEnd(t *testing.T) {
	town := sharedTown(t)
	receipt := regtest.Payment{From: town.Customer, Via: []*regtest.Channel{town.CustomerChannel}, Amount: 2000 * regtest.Sat}.Hold(t)
	d := town.Router.StartDaemon(t, regtest.DaemonSpec{Flags: []string{"--mode=observe"}})
	payment := regtest.Payment{From: town.Router, Via: []*regtest.Channel{town.MarketChannel}, Amount: 3000 * regtest.Sat}.Hold(t)
	d.AwaitMetric(t, 2, "lrcd_pending_htlcs")

	body, err := d.Get(api.Root + "pending")
	require.NoError(t, err)
	var page api.PendingPage
	require.NoError(t, json.Unmarshal(body, &page))
	listedExpiry := func(c *regtest.Channel) htlc.Height {
		return htlc.Height(c.Listed(t, town.Router).GetPendingHtlcs()[0].GetExpirationHeight())
	}
	in, out := page.Items[0], page.Items[1]
	require.Equal(t, []any{watch.KindReceipt, watch.SideLocal, 2000 * regtest.Sat}, []any{in.Kind, in.WaitsOn, in.Amount})
	require.Equal(t, listedExpiry(town.CustomerChannel)-htlc.Height(town.Router.Version(t).ClaimMargin()), in.Deadline)
	require.Equal(t, []any{watch.KindPayment, watch.SideOutgoing, 3000 * regtest.Sat}, []any{out.Kind, out.WaitsOn, out.Amount})
	require.Equal(t, listedExpiry(town.MarketChannel), out.Deadline)

	regtest.Settle(t, payment)
	regtest.Cancel(t, receipt)
	d.AwaitMetric(t, 0, "lrcd_pending_htlcs")
}
