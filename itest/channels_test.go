package itest

import (
	"errors"
	"math"
	"testing"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/doctor"
	"github.com/lrcd/lrcd/itest/regtest"
	"github.com/stretchr/testify/require"
)

// holdOn repeats a payment until lnd, which picks among parallel channels at
// random, sends it to the payee over the given one.
func holdOn(t *testing.T, payment regtest.Payment, payee *regtest.Node, channel *regtest.Channel) *regtest.Held {
	t.Helper()
	for range 40 {
		held := payment.Hold(t)
		if id, _ := held.Received(t); id == channel.ID(payee) {
			return held
		}
		regtest.Cancel(t, held)
	}
	require.FailNow(t, "lnd never chose the channel")
	return nil
}

// fromMarket is a payment to the customer that comes in on a channel of the market.
func fromMarket(town *regtest.Town, in *regtest.Channel) regtest.Payment {
	return regtest.Payment{From: town.Market, Via: []*regtest.Channel{in, town.CustomerChannel}, Amount: 1000 * regtest.Sat}
}

func TestFollowsAParallelChannelFromOpenToClose(t *testing.T) {
	const slots = 8
	town := sharedTown(t)
	d := town.Router.StartDaemon(t, enforcing())

	parallel := town.Open(t, regtest.ChannelSpec{Opener: town.Market, Peer: town.Router, PeerSlots: slots})[0]
	label := channelLabel(parallel.ID(town.Router))
	d.AwaitMetric(t, 1, "lrcd_channel_info", label, "peer="+town.Market.ID.String())
	d.AwaitMetric(t, slots/2, "lrcd_channel_slots_limit", label, "bucket=general")

	// The sender names the old channel, and lnd uses the new one.
	moved := holdOn(t, town.ToMarket(), town.Market, parallel)
	requireCounts(t, d, 1)
	d.AwaitMetric(t, 1, "lrcd_channel_slots_used", label)
	d.AwaitMetric(t, 1, "lrcd_channel_slots_used")
	regtest.Settle(t, moved)
	fromMarket(town, parallel).Settle(t, 1)

	parallel.Close(t)
	d.AwaitMetric(t, 0, "lrcd_channel_info", label)
	require.Zero(t, d.Metric(t, reconnects))
	requireAgreesWithLnd(t, d)
}

func TestZeroConfChannelIsKnownByAllItsIDs(t *testing.T) {
	town := sharedTown(t)
	spec := enforcing("--channel-zero-conf=" + town.Market.ID.String())
	spec.Needs = &doctor.Needs{Interceptor: true, Acceptor: true}
	d := town.Router.StartDaemon(t, spec)
	d.AwaitMetric(t, 1, "lrcd_stream_up", "stream=acceptor")

	_, err := town.TryOpen(t, regtest.ChannelSpec{Opener: town.Attackers[1], Peer: town.Router, ZeroConf: true})
	require.Error(t, err, "zero-conf is only for peers listed for it")

	channel := town.Open(t, regtest.ChannelSpec{Opener: town.Market, Peer: town.Router, ZeroConf: true})[0]
	alias := channel.ID(town.Router)
	require.Greater(t, alias, htlc.ChannelID(math.MaxInt64))
	d.AwaitMetric(t, 1, "lrcd_channel_info", channelLabel(alias))

	out := town.ToMarket()
	out.LastHopID = alias
	held := []*regtest.Held{fromMarket(town, channel).Hold(t), holdOn(t, out, town.Market, channel)}
	requireCounts(t, d, len(held))
	regtest.Settle(t, held...)

	town.Mine(t, 6)
	regtest.EventuallyEqual(t, "the channel to confirm", true, func() bool {
		out.LastHopID = htlc.ChannelID(channel.Listed(t, town.Router).ZeroConfConfirmedScid)
		return out.LastHopID != 0
	})
	// lnd sends no event for this, and lrcd must not wait for its periodic reconciliation.
	confirmed := time.Now()
	regtest.Eventually(t, "lrcd to know the confirmed id", func() error {
		unknown := d.Metric(t, decisions, "reason=unknown_channel")
		if err := out.Send(); err != nil || d.Metric(t, decisions, "reason=unknown_channel") == unknown {
			return err
		}
		return errors.New("it took the id for an unknown channel")
	})
	require.Less(t, time.Since(confirmed), 30*time.Second)
	byConfirmedID := holdOn(t, out, town.Market, channel)
	requireCounts(t, d, 1)
	regtest.Settle(t, byConfirmedID)

	channel.Close(t)
	requireAgreesWithLnd(t, d)
}

func TestInventedChannelIsLeftToLnd(t *testing.T) {
	town := sharedTown(t)
	d := town.Router.StartDaemon(t, enforcing())
	invented := town.ToShop()
	invented.LastHopID = 999 << 40

	require.ErrorContains(t, invented.Send(), "UNKNOWN_NEXT_PEER")
	d.AwaitMetric(t, 1, decisions, "outcome=forward", "reason=unknown_channel")
	page, err := d.Get("/metrics")
	require.NoError(t, err)
	require.NotContains(t, string(page), invented.LastHopID.Decimal())
	requireAgreesWithLnd(t, d)
}
