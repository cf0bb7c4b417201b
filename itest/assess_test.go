package itest

import (
	"encoding/json"
	"os/exec"
	"slices"
	"testing"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/whatif/assess"
	"github.com/lrcd/lrcd/internal/whatif/replay"
	"github.com/lrcd/lrcd/itest/regtest"
)

type assessment struct {
	replay.Tally
	Channels []assess.ChannelExposure
}

func TestAssessOnRealLnd(t *testing.T) {
	town := sharedTown(t)
	router := town.Router
	d := router.NewDaemon(t, regtest.DaemonSpec{})
	run := func(args ...string) (found assessment) {
		output, err := d.Run(slices.Concat([]string{"assess", "--json"}, d.StorageFlags(), router.ConnectionFlags(), args)...)
		require.NoError(t, err)
		require.NoError(t, json.Unmarshal([]byte(output), &found))
		return found
	}
	live := run()
	require.NoDirExists(t, d.Spec.DataDir)
	require.Len(t, live.Channels, len(router.Channels(t)))
	fees, err := router.FeeReport(t.Context(), &lnrpc.FeeReportRequest{})
	require.NoError(t, err)
	require.Positive(t, fees.GetMonthFeeSum())
	require.EqualValues(t, fees.GetMonthFeeSum(), live.Fees/regtest.Sat)

	t.Run("lncli's files give the same", func(t *testing.T) {
		lncli := func(args ...string) string {
			output, err := exec.CommandContext(t.Context(), town.Tool(t, "lncli"), append(router.ConnectionFlags(), args...)...).Output()
			require.NoError(t, err)
			return string(output)
		}
		files := run(d.WriteFile(t, "history.json", lncli("fwdinghistory", "--start_time", "1", "--max_events", "10000000")),
			"--channels", d.WriteFile(t, "channels.json", lncli("listchannels")+lncli("closedchannels")))
		require.Equal(t, live.Tally, files.Tally)
		require.Equal(t, live.Channels[0].Channel, files.Channels[0].Channel)
		require.Equal(t, live.Channels[0].Out, files.Channels[0].Out)
	})

	t.Run("the amount that it names jams the channel", func(t *testing.T) {
		victim := live.Channels[slices.IndexFunc(live.Channels, func(c assess.ChannelExposure) bool {
			return c.Name == town.ShopChannel.ID(router).String()
		})]
		require.Equal(t, htlc.Msat(regtest.VictimSlots)*regtest.Sat, victim.Out.JammedBy)
		held := town.Attack(0).Of(regtest.Sat).HoldMany(t, regtest.VictimSlots)
		require.Error(t, town.ToShop().Send())
		regtest.Cancel(t, held...)
	})

	t.Run("other macaroons", func(t *testing.T) {
		narrow, err := d.Run(append([]string{"assess"}, slices.DeleteFunc(d.Flags(), func(flag string) bool { return flag == "--listen=127.0.0.1:0" })...)...)
		require.NoError(t, err)
		require.Contains(t, narrow, "Too little history to tell")
		_, err = d.Run(append([]string{"assess", "--macaroonpath=" + router.MacaroonPath("invoice")}, router.ConnectionFlags()...)...)
		require.ErrorContains(t, err, "use readonly.macaroon")
	})
}
