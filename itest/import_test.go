package itest

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/itest/regtest"
)

func TestARunningDaemonTakesInAnImport(t *testing.T) {
	const importedFee = 5_000_000
	town := sharedTown(t)
	d := town.Router.StartDaemon(t, enforcing())
	held := town.ToShop().Hold(t)

	// The file enriches every row that came from lnd's history, and has one of its own.
	file := "add_time_ns,resolve_time_ns,chan_in,chan_out,htlc_id_in,amt_in_msat,amt_out_msat,settled\n"
	row := func(at, in, out, index, amountIn, amountOut uint64) {
		file += fmt.Sprintf("%d,%d,%d,%d,%d,%d,%d,1\n", at-uint64(time.Millisecond), at, in, out, index, amountIn, amountOut)
	}
	history := forwardingHistory(t, town.Router)
	for _, e := range history {
		row(e.TimestampNs, e.ChanIdIn, e.ChanIdOut, e.GetIncomingHtlcId(), e.AmtInMsat, e.AmtOutMsat)
	}
	row(uint64(time.Now().UnixNano()), uint64(town.CustomerChannel.ID(town.Router)), uint64(town.MarketChannel.ID(town.Router)), 1e9, 1+importedFee, 1)
	printed, err := d.Run(append([]string{"import", d.WriteFile(t, "past.csv", file)}, d.StorageFlags()...)...)
	require.NoError(t, err)
	require.Contains(t, printed, fmt.Sprintf(" %d already there, and now better known", len(history)))
	d.AwaitLog(t, "the scores now count")

	requireCounts(t, d, 1)
	regtest.Settle(t, held)
	requireCounts(t, d, 0)
	fees, _ := feesThrough(t, town.Router, town.CustomerChannel)
	live := reputation(t, d, town.CustomerChannel)
	require.InEpsilon(t, fees+importedFee, live, decayAllowance)

	d.Stop(t)
	d.Launch(t)
	d.AwaitReady(t)
	require.InEpsilon(t, live, reputation(t, d, town.CustomerChannel), 1e-5)
}
