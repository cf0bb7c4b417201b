package itest

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/itest/regtest"
)

var (
	reconnectRounds = flag.Int("reconnect-rounds", 6, "how many bursts the reconnecting sender sends")
	refuseWith      = flag.String("refuse-with", "", "the way to refuse those, in place of lrcd's default")
	killEvery       = flag.Int("kill-every", 2, "kill lrcd during one in this many of those bursts")
)

func TestReconnectingUnderRefusalsLosesNothing(t *testing.T) {
	town := sharedTown(t)
	spec := regtest.DaemonSpec{Flags: []string{"--forward-denylist=*->" + town.Shop.ID.String()}}
	if *refuseWith != "" {
		spec.Flags = append(spec.Flags, "--refuse-with="+*refuseWith)
	}
	d := town.Router.StartDaemon(t, spec)
	before := totalBalance(t, town.Router)
	random := rand.New(rand.NewPCG(1, 2))
	pause := func(most time.Duration) { time.Sleep(time.Duration(random.Int64N(int64(most)))) }
	var refused, lost, kills int
	var detached float64

	// lnd takes a while over each HTLC that it forwards, so refusals and replays queue behind those.
	var payments []regtest.Payment
	for i := range town.Attackers {
		allowed, denied := town.Attack(i), town.Attack(i)
		allowed.Via, denied.Via = []*regtest.Channel{allowed.Via[0], town.MarketChannel}, denied.Via[:2]
		denied.Amount = 1000 * regtest.Sat
		payments = append(payments, slices.Repeat([]regtest.Payment{allowed, denied}, 12)...)
	}
	bounce := func() {
		var senders sync.WaitGroup
		for _, sender := range town.Attackers {
			senders.Go(func() { sender.Bounce(t, town.Router) })
		}
		senders.Wait()
	}

	for round := range *reconnectRounds {
		attached := d.Metric(t, reconnects)
		// Pausing lrcd lets the whole burst wait for answers as the sender reconnects.
		d.Signal(t, syscall.SIGSTOP)
		offered := regtest.OfferAll(t, payments...)
		regtest.EventuallyEqual(t, "the burst to be locked in", len(payments), func() int { return lockedIn(t, town.Router) })
		bounce()
		d.Signal(t, syscall.SIGCONT)
		for range 6 {
			pause(100 * time.Millisecond)
			bounce()
		}
		detached += d.Metric(t, reconnects) - attached
		if round%*killEvery == *killEvery-1 {
			d.Kill()
			kills++
		}
		town.Router.AwaitChannelsActive(t)

		for _, h := range offered {
			if h.Arrival(t) != nil {
				refused++
			}
		}
		regtest.Eventually(t, "the burst to end", func() error {
			for _, h := range offered {
				switch {
				case !h.Arrived(t):
				case h.Ended():
					// Its sender has the money back, and its payee takes it too.
					lost++
					h.Reveal(t)
				default:
					h.Abandon(t)
				}
			}
			if pending := town.Router.PendingHTLCs(t); pending > 0 {
				return fmt.Errorf("%d HTLCs are pending", pending)
			}
			return nil
		})
		if !d.Running() {
			d.Launch(t)
		}
		d.AwaitReady(t)
	}
	t.Logf("%d HTLCs were refused and %d lost, over %d kills; the stream ended %v times besides", refused, lost, kills, detached)
	require.Greater(t, refused, *reconnectRounds*len(payments)/8)
	require.GreaterOrEqual(t, totalBalance(t, town.Router), before)
	requireAgreesWithLnd(t, d)
}

func lockedIn(t *testing.T, node *regtest.Node) (count int) {
	for _, channel := range node.Channels(t) {
		count += len(slices.DeleteFunc(channel.PendingHtlcs, func(h *lnrpc.HTLC) bool { return !h.LockedIn }))
	}
	return count
}

// totalBalance counts the commitment fee as the opener's, as that fee can change.
func totalBalance(t *testing.T, node *regtest.Node) (satoshis int64) {
	for _, channel := range node.Channels(t) {
		satoshis += channel.LocalBalance
		if channel.Initiator {
			satoshis += channel.CommitFee
		}
	}
	return satoshis
}

func TestAnAttackerThatGoesOfflineFreesTheChannel(t *testing.T) {
	town := sharedTown(t)
	d := town.Router.StartDaemon(t, enforcing())
	attacker := town.Attackers[1]
	held := town.Attack(1).HoldMany(t, generalSlots)
	require.ErrorIs(t, town.ToShop().Send(), regtest.ErrRefused)

	attacker.Stop(t)
	t.Cleanup(func() { attacker.Restart(t) })
	for _, h := range held {
		h.Abandon(t)
	}
	regtest.EventuallyEqual(t, "the shop's channel to empty", 0, func() int { return len(town.ShopChannel.Listed(t, town.Router).PendingHtlcs) })
	emptied := time.Now()
	d.AwaitMetric(t, 0, "lrcd_channel_htlcs_in_flight", "direction=out")
	t.Logf("freed after %v", time.Since(emptied).Round(100*time.Millisecond))
	require.Equal(t, regtest.JamPayments, town.TryShopping(t, htlc.SignalAbsent))
	d.AwaitMetric(t, generalSlots, "lrcd_channel_htlcs_in_flight", "direction=in")
}

func TestBalancesFollowLnd(t *testing.T) {
	town := sharedTown(t)
	d := town.Router.StartDaemon(t, enforcing("--scheme=solo"))
	const amount = 200_000 * regtest.Sat
	own := regtest.Payment{From: town.Router, Via: []*regtest.Channel{town.MarketChannel}, Amount: amount}
	receipt := regtest.Payment{From: town.Market, Via: own.Via, Amount: 3 * amount}
	for _, payment := range []regtest.Payment{town.ToMarket().Of(amount), own, receipt} {
		payment.Settle(t, 1)
		town.Router.AwaitNoHTLCs(t)
		for _, channel := range town.Router.Channels(t) {
			requireBalanceShown(t, d, channel)
		}
	}
}

func requireBalanceShown(t *testing.T, d *regtest.Daemon, channel *lnrpc.Channel) {
	t.Helper()
	const rounding = 3 // lnd lists whole satoshis.
	for direction, want := range map[string]int64{
		"out": channel.LocalBalance - int64(channel.LocalConstraints.ChanReserveSat),
		"in":  channel.RemoteBalance - int64(channel.RemoteConstraints.ChanReserveSat),
	} {
		// Sooner than the minutely reading of the list, which would hide a fault.
		ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
		defer cancel()
		var got int64
		d.Await(t, "the balance", func() error {
			got = int64(d.Metric(t, "lrcd_channel_balance_msat", channelLabel(htlc.ChannelID(channel.ChanId)), "direction="+direction)) / 1000
			if ctx.Err() == nil && (got < want-rounding || got > want+rounding) {
				return fmt.Errorf("%s: %d sat, and lnd has %d", direction, got, want)
			}
			return nil
		})
		require.InDelta(t, want, got, rounding, "the %s balance of %d", direction, channel.ChanId)
	}
}
