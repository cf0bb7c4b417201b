package itest

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/itest/regtest"
	"github.com/stretchr/testify/require"
)

const replayedOffers = "lrcd_replayed_offers_total"

// underTraffic runs a fault while the customer keeps paying the market and has
// HTLCs held at the shop. The fault returns the lrcd that should be in charge
// afterwards, which must be attached, agree with lnd, and lose no forward.
func underTraffic(t *testing.T, town *regtest.Town, fault func(*regtest.Traffic) *regtest.Daemon) {
	t.Helper()
	held := town.ToShop().HoldMany(t, heldUnderTraffic)
	traffic := town.ToMarket().Repeat(t, trafficPause)
	traffic.AwaitSettled(t, 2)

	d := fault(traffic)

	d.AwaitReady(t)
	decided := d.Metric(t, decisions)
	traffic.AwaitSettled(t, 3)
	require.Greater(t, d.Metric(t, decisions), decided, "payments pass through lrcd")
	traffic.Stop()
	requireStillHeld(t, held)
	requireCounts(t, d, len(held))
	regtest.Settle(t, held...)
	requireAgreesWithLnd(t, d)
}

const heldUnderTraffic = 3

// denyShop has lrcd refuse any offer for the shop that it takes for a new one.
func denyShop(town *regtest.Town) string { return "--forward-denylist=*->" + town.Shop.ID.String() }

func TestKillWithHTLCsHeld(t *testing.T) {
	town := sharedTown(t)
	d := town.Router.StartDaemon(t, enforcing())
	paid := town.ToShop().HoldMany(t, 4)
	jam := town.Jam(t, htlc.SignalSet)
	requireCounts(t, d, generalSlots)

	d.Kill()
	regtest.Settle(t, paid[0])
	regtest.Cancel(t, jam[0])
	paid, jam = append(paid[1:], town.ToShop().Hold(t)), jam[1:]

	d.Spec.Flags = append(d.Spec.Flags, denyShop(town))
	d.Launch(t)
	inFlight := len(paid) + len(jam)
	requireCounts(t, d, inFlight)
	d.AwaitMetric(t, inFlight, "lrcd_channel_slots_used", "bucket=general")

	town.Router.Reconnect(t, town.Customer)
	d.AwaitMetric(t, len(paid), replayedOffers)
	require.ErrorIs(t, town.ToShop().Send(), regtest.ErrRefused, "the rule holds for new HTLCs")
	requireStillHeld(t, slices.Concat(paid, jam))
	requireCounts(t, d, inFlight)

	regtest.Settle(t, paid...)
	regtest.Cancel(t, jam...)
	requireAgreesWithLnd(t, d)
}

func TestKillWithAnHTLCQueued(t *testing.T) {
	town := sharedTown(t)
	d := town.Router.StartDaemon(t, regtest.DaemonSpec{Config: queueOnePending})
	first, queued := town.ToShop().Hold(t), town.ToShop().Offer(t)
	d.AwaitMetric(t, 1, "lrcd_queue_length")

	d.Kill()
	require.NoError(t, queued.Arrival(t), "lnd forwards what its interceptor leaves behind")
	d.Launch(t)
	requireCounts(t, d, 2)
	regtest.Settle(t, first, queued)
	requireAgreesWithLnd(t, d)
}

func TestConnectionToLndIsCut(t *testing.T) {
	town := sharedTown(t)
	cable := town.Router.NewCable(t)
	d := town.Router.StartDaemon(t, enforcing("--rpcserver="+cable.Address))

	underTraffic(t, town, func(traffic *regtest.Traffic) *regtest.Daemon {
		for range 5 {
			before, cut := d.Metric(t, reconnects), time.Now()
			cable.Cut()
			regtest.EventuallyEqual(t, "lrcd to attach again", true, func() bool {
				return d.Metric(t, reconnects) > before && d.Ready()
			})
			t.Logf("ready again after %v", time.Since(cut).Round(10*time.Millisecond))
			traffic.AwaitSettled(t, 1)
		}
		require.NoError(t, traffic.LastError())
		return d
	})
}

func TestLndRestartedAndLocked(t *testing.T) {
	town := sharedTown(t)
	d := town.Router.StartDaemon(t, enforcing())
	startedWhileLocked := town.Router.NewDaemon(t, observing())

	underTraffic(t, town, func(*regtest.Traffic) *regtest.Daemon {
		town.Router.RestartLocked(t)
		startedWhileLocked.Launch(t)
		for _, waiting := range []*regtest.Daemon{d, startedWhileLocked} {
			waiting.AwaitLog(t, "locked")
			require.False(t, waiting.Ready())
			_, err := waiting.Get("/healthz")
			require.NoError(t, err)
		}
		town.Router.Unlock(t)
		return d
	})
	requireAgreesWithLnd(t, startedWhileLocked)
}

func TestPeerReconnectsWhileTheBucketIsFull(t *testing.T) {
	town := sharedTown(t)
	d := town.Router.StartDaemon(t, enforcing())

	underTraffic(t, town, func(traffic *regtest.Traffic) *regtest.Daemon {
		jam := town.Attack(1).HoldMany(t, generalSlots-heldUnderTraffic)
		require.ErrorIs(t, town.ToShop().Send(), regtest.ErrRefused, "the bucket is full")

		town.Router.Reconnect(t, town.Attackers[1])
		d.AwaitMetric(t, len(jam), replayedOffers)
		town.Router.Reconnect(t, town.Customer)
		town.Router.Reconnect(t, town.Shop)
		traffic.AwaitSettled(t, 2)
		require.GreaterOrEqual(t, d.Metric(t, replayedOffers), float64(generalSlots))

		requireStillHeld(t, jam)
		d.AwaitMetric(t, generalSlots, "lrcd_channel_slots_used", channelLabel(town.ShopChannel.ID(town.Router)))
		d.AwaitMetric(t, 1, decisions, "outcome=fail")
		regtest.Cancel(t, jam...)
		return d
	})
	require.Zero(t, d.Metric(t, reconnects))
}

func TestForceCloseWithForwardsPending(t *testing.T) {
	town := sharedTown(t)
	d := town.Router.StartDaemon(t, enforcing())
	doomed := town.Open(t, regtest.ChannelSpec{Opener: town.Market, Peer: town.Router})[0]

	// Both are large enough to be worth claiming on chain.
	const amount = 100_000 * regtest.Sat
	cameIn := fromMarket(town, doomed).Of(amount).Hold(t)
	wentOut := holdOn(t, town.ToMarket().Of(amount), town.Market, doomed)
	requireCounts(t, d, 2)
	// This traffic keeps off the closing channel, where it would have to wait for a timeout.
	traffic := town.ToShop().Repeat(t, trafficPause)
	traffic.AwaitSettled(t, 2)

	doomed.ForceClose(t, town.Market)
	d.AwaitMetric(t, 1, "lrcd_onchain_offers_total")
	traffic.AwaitSettled(t, 2)
	requireStillHeld(t, []*regtest.Held{cameIn, wentOut})

	cameIn.Reveal(t)
	wentOut.Reveal(t)
	regtest.Eventually(t, "both HTLCs to be claimed on chain", func() error {
		traffic.AwaitSettled(t, 1)
		town.Mine(t, 1)
		if !cameIn.Ended() || !wentOut.Ended() {
			return fmt.Errorf("incoming ended: %t, outgoing ended: %t", cameIn.Ended(), wentOut.Ended())
		}
		return nil
	})
	require.NoError(t, cameIn.Result(t))
	require.NoError(t, wentOut.Result(t))
	traffic.Stop()
	town.Mine(t, 6)

	requireAgreesWithLnd(t, d)
	require.Zero(t, d.Metric(t, reconnects), "answering an on-chain offer would have ended the stream")
}

func TestRequireInterceptor(t *testing.T) {
	town := sharedTown(t)
	town.Router.Restart(t, "--requireinterceptor")
	t.Cleanup(func() { town.Router.Restart(t) })
	d := town.Router.StartDaemon(t, enforcing())

	underTraffic(t, town, func(traffic *regtest.Traffic) *regtest.Daemon {
		d.Kill()
		// With no interceptor lnd fails new HTLCs, and keeps replayed ones for the next.
		traffic.AwaitFailed(t, 1)
		town.Router.Reconnect(t, town.Customer)

		d.Spec.Flags = append(d.Spec.Flags, denyShop(town))
		d.Launch(t)
		d.AwaitReady(t)
		return d
	})
	require.GreaterOrEqual(t, d.Metric(t, replayedOffers), float64(heldUnderTraffic))
}
