package itest

import (
	"fmt"
	"testing"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/doctor"
	"github.com/lrcd/lrcd/itest/regtest"
	"github.com/stretchr/testify/require"
)

// trafficPause keeps background payments from starving the test of CPU.
const trafficPause = 50 * time.Millisecond

func TestDeniedPairIsRefused(t *testing.T) {
	town := sharedTown(t)
	d := town.Router.StartDaemon(t, regtest.DaemonSpec{Config: fmt.Sprintf(
		`forward-denylist: ["%s->%s", "%s->%s"]`,
		town.CustomerChannel.ID(town.Router), town.ShopChannel.ID(town.Router), town.Attackers[1].ID, town.Shop.ID)})

	require.ErrorIs(t, town.ToShop().With(htlc.SignalSet).Send(), regtest.ErrRefused, "denied by channel ids")
	require.ErrorIs(t, town.Attack(1).Offer(t).Arrival(t), regtest.ErrRefused, "denied by public keys")
	town.ToMarket().Settle(t, 1)
	regtest.Cancel(t, town.Attack(2).Hold(t))

	d.AwaitMetric(t, 2, decisions, "outcome=fail", "reason=denylist", "enforced=true")
	requireAgreesWithLnd(t, d)
}

func TestRefusedChannelsMessageReachesTheOpener(t *testing.T) {
	const message = "Write to ops@example.com before opening"
	town := sharedTown(t)
	macaroon := town.Router.Bake(t, doctor.Needs{Interceptor: true, Acceptor: true, NodeInfo: true}.Permissions()...)
	// The file is as electronwall would have it.
	d := town.Router.StartDaemon(t, regtest.DaemonSpec{
		ConnectByConfig: true,
		Config: fmt.Sprintf(`
host: %q
macaroon_path: %q
tls-path: %q
debug: false
channel-mode: denylist
channel-denylist: [%q]
channel-reject-message: %q
rules:
  apply: true
`, town.Router.RPCAddress, macaroon, town.Router.TLSCertPath(), town.Attackers[1].ID, message),
		Scripts: map[string]string{
			"ChannelAccept.js": `ChannelAccept.AliasFrom != "attacker-3" && ChannelAccept.NodeInfo.NumChannels > 0`,
			"HtlcForward.js":   `true`,
		},
	})
	d.AwaitMetric(t, 1, "lrcd_stream_up", "stream=acceptor")

	for _, opener := range town.Attackers[1:3] {
		_, err := town.TryOpen(t, regtest.ChannelSpec{Opener: opener, Peer: town.Router})
		require.ErrorContains(t, err, message, opener.Name)
	}
	accepted := town.Open(t, regtest.ChannelSpec{Opener: town.Market, Peer: town.Router})[0]
	d.AwaitMetric(t, 2, "lrcd_channel_requests_total", "verdict=reject")
	d.AwaitMetric(t, 1, "lrcd_channel_requests_total", "verdict=accept")
	require.Zero(t, d.Metric(t, "lrcd_script_failures_total"))
	require.EqualValues(t, htlc.MaxSlots, accepted.Listed(t, town.Router).RemoteConstraints.MaxAcceptedHtlcs)
	accepted.Close(t)
}

func TestScriptRefusesAForward(t *testing.T) {
	town := sharedTown(t)
	d := town.Router.StartDaemon(t, regtest.DaemonSpec{
		Config: "rules: {apply: true}",
		Scripts: map[string]string{"HtlcForward.js": `
			if (HtlcForward.Event.OutgoingAmountMsat == 666000) { for (;;) {} }
			HtlcForward.AliasTo != "shop" || HtlcForward.Event.OutgoingAmountMsat <= 1000000`},
		// The limit is generous, so that only the endless loop reaches it on a busy machine.
		Flags: []string{"--rules-timeout=1s"},
	})

	require.ErrorIs(t, town.ToShop().Of(1001*regtest.Sat).Send(), regtest.ErrRefused)
	town.ToShop().Of(1000*regtest.Sat).Settle(t, 1)
	town.ToMarket().Of(1001*regtest.Sat).Settle(t, 1)
	d.AwaitMetric(t, 1, decisions, "outcome=fail", "reason=script")

	town.ToShop().Of(666*regtest.Sat).Settle(t, 1)
	d.AwaitMetric(t, 1, "lrcd_script_failures_total", "script=forward")
	requireAgreesWithLnd(t, d)
}

const queueOnePending = "{peer-limits: {default: {max-pending: 1, mode: queue}}, queue-timeout: 10m}"

func TestQueuedHTLCGoesOutWhenASlotFrees(t *testing.T) {
	town := sharedTown(t)
	d := town.Router.StartDaemon(t, regtest.DaemonSpec{Config: queueOnePending})

	first := town.ToShop().Hold(t)
	second := town.ToShop().Offer(t)
	d.AwaitMetric(t, 1, "lrcd_queue_length")
	regtest.Cancel(t, town.Attack(1).Hold(t)) // Another peer does not wait behind it.
	require.False(t, second.Arrived(t))

	regtest.Settle(t, first)
	require.NoError(t, second.Arrival(t))
	d.AwaitMetric(t, 0, "lrcd_queue_length")
	requireCounts(t, d, 1)
	regtest.Settle(t, second)
	requireAgreesWithLnd(t, d)
}

func TestReloadUnderTraffic(t *testing.T) {
	const reloaded = "lrcd_config_last_reload_successful"
	town := sharedTown(t)
	d := town.Router.StartDaemon(t, regtest.DaemonSpec{Config: "mode: monitor"})
	held := town.ToShop().HoldMany(t, 2)
	traffic := town.ToShop().Repeat(t, trafficPause)
	traffic.AwaitSettled(t, 2)

	d.Reload(t, fmt.Sprintf(`{mode: enforce, forward-denylist: ["*->%s"]}`, town.Market.ID))
	d.AwaitMetric(t, 1, "lrcd_mode", "mode=enforce")
	require.ErrorIs(t, town.ToMarket().Send(), regtest.ErrRefused)
	traffic.AwaitSettled(t, 2)

	d.Reload(t, "{mode: monitor, forward-denylist: [nonsense]}")
	d.AwaitMetric(t, 0, reloaded)
	d.AwaitLog(t, "nonsense")
	d.AwaitMetric(t, 1, "lrcd_mode", "mode=enforce")
	require.ErrorIs(t, town.ToMarket().Send(), regtest.ErrRefused, "the old rules stay in force")

	d.Reload(t, "mode: monitor")
	d.AwaitMetric(t, 1, reloaded)
	town.ToMarket().Settle(t, 1)
	traffic.AwaitSettled(t, 2)

	settled, failed := traffic.Stop()
	require.Zero(t, failed, traffic.LastError())
	require.Zero(t, d.Metric(t, reconnects), "no stream was dropped")
	d.AwaitMetric(t, len(held)+settled+3, decisions)
	requireCounts(t, d, len(held))
	d.AwaitMetric(t, len(held), "lrcd_channel_slots_used")
	regtest.Settle(t, held...)
	requireAgreesWithLnd(t, d)
}
