package itest

import (
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/lrcd/lrcd/internal/doctor"
	"github.com/lrcd/lrcd/itest/regtest"
	"github.com/stretchr/testify/require"
)

func TestPlainLimitsAndChannelTerms(t *testing.T) {
	town := sharedTown(t)
	d := town.Router.StartDaemon(t, regtest.DaemonSpec{Needs: &doctor.Needs{Interceptor: true, Acceptor: true}, Config: `
channel-max-htlcs: 5
channel-min-htlc: 1 btc
channel-limits: {default: {min-amount: 5 sat, max-expiry: 60, max-dust-htlcs: 1}}`})

	dust := town.ToShop().Of(353 * regtest.Sat)
	held := dust.Hold(t)
	require.ErrorIs(t, dust.Send(), regtest.ErrRefused)
	dust.Of(354*regtest.Sat).Settle(t, 1)
	regtest.Cancel(t, held)
	require.ErrorIs(t, dust.Of(4*regtest.Sat).Send(), regtest.ErrRefused)
	require.ErrorIs(t, town.Attack(1).Send(), regtest.ErrRefused, "one more hop makes its expiry 90 blocks")
	for _, reason := range []string{"dust_limit", "min_amount", "expiry_limit"} {
		d.AwaitMetric(t, 1, decisions, "reason="+reason, "enforced=true")
	}

	// Both terms are at the edge of what the opener agrees to.
	d.AwaitMetric(t, 1, "lrcd_stream_up", "stream=acceptor")
	opened := town.Open(t, regtest.ChannelSpec{Opener: town.Market, Peer: town.Router})[0]
	terms := opened.Listed(t, town.Router).RemoteConstraints
	require.EqualValues(t, 5, terms.MaxAcceptedHtlcs)
	require.Equal(t, terms.MaxPendingAmtMsat/5, terms.MinHtlcMsat)
	opened.Close(t)
}

func TestAFrozenPeerIsSentNothingUntilItRecovers(t *testing.T) {
	const stopped = "stopped signing"
	town := sharedTown(t)
	d := town.Router.StartDaemon(t, regtest.DaemonSpec{Config: "unresponsive-after: 5s"})

	// A stranger holds an HTLC behind the shop for the setting's time and one more list's.
	pending := []*regtest.Held{town.Attack(1).Hold(t)}
	time.Sleep(9 * time.Second)
	require.NotContains(t, d.Log(), stopped)

	town.Shop.Signal(t, syscall.SIGSTOP)
	defer town.Shop.Signal(t, syscall.SIGCONT)
	// It takes a second HTLC if the shop has signed since the last list.
	for start := time.Now(); !strings.Contains(d.Log(), stopped); {
		require.Less(t, time.Since(start), 30*time.Second, d.Tail())
		pending = append(pending, town.Attack(2).Offer(t))
		time.Sleep(2 * time.Second)
	}
	require.ErrorIs(t, town.Attack(3).Send(), regtest.ErrRefused)
	require.NotZero(t, d.Metric(t, decisions, "reason=unresponsive", "enforced=true"))
	town.ToMarket().Settle(t, 1)

	town.Shop.Signal(t, syscall.SIGCONT)
	d.AwaitLog(t, "no longer applies")
	town.ToShop().Settle(t, 1)
	for _, held := range pending {
		// The last may have come just after the refusals began.
		if held.Arrival(t) == nil {
			regtest.Cancel(t, held)
		}
	}
	requireAgreesWithLnd(t, d)
}
