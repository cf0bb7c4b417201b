package itest

import (
	"strings"
	"syscall"
	"testing"

	"github.com/lrcd/lrcd/internal/doctor"
	"github.com/lrcd/lrcd/itest/regtest"
	"github.com/stretchr/testify/require"
)

func observing(flags ...string) regtest.DaemonSpec {
	return regtest.DaemonSpec{Flags: append([]string{"--mode=observe"}, flags...), Needs: &doctor.Needs{}}
}

func TestObserveRunsBesideAnotherInterceptor(t *testing.T) {
	town := sharedTown(t)
	other := town.Router.StartDaemon(t, regtest.DaemonSpec{})
	d := town.Router.StartDaemon(t, observing("--forward-denylist=*->"+town.Market.ID.String()))

	held := town.ToShop().Hold(t)
	town.ToMarket().Settle(t, 2)
	d.AwaitMetric(t, 2, decisions, "outcome=fail", "reason=denylist", "enforced=false")
	requireCounts(t, d, 1)
	regtest.Settle(t, held)

	requireAgreesWithLnd(t, d)
	other.AwaitMetric(t, 3, decisions)
	require.Zero(t, other.Metric(t, reconnects))
}

func TestTakenInterceptorSlotIsExplainedAndWaitedFor(t *testing.T) {
	town := sharedTown(t)
	other := town.Router.StartDaemon(t, regtest.DaemonSpec{})
	d := town.Router.NewDaemon(t, regtest.DaemonSpec{Flags: []string{"--forward-denylist=*"}})
	d.Launch(t)

	d.AwaitLog(t, "circuitbreaker")
	require.Regexp(t, `circuitbreaker.*observe`, d.Log())
	require.False(t, d.Ready())
	town.ToShop().Settle(t, 1)

	other.Stop(t)
	// Otherwise lrcd gives the other half a minute to come back.
	d.Signal(t, syscall.SIGHUP)
	d.AwaitReady(t)
	require.ErrorIs(t, town.ToShop().Send(), regtest.ErrRefused)
	requireAgreesWithLnd(t, d)
}

func TestWrongSettingGetsOneLineAndChangesNothing(t *testing.T) {
	town := sharedTown(t)
	for name, test := range map[string]struct{ flag, want string }{
		"network":               {"--network=testnet", `network.*regtest`},
		"another's macaroon":    {"--macaroonpath=" + town.Shop.MacaroonPath("admin"), `macaroonpath`},
		"another's certificate": {"--tlscertpath=" + town.Shop.TLSCertPath(), `tlscertpath`},
	} {
		t.Run(name, func(t *testing.T) {
			d := town.Router.NewDaemon(t, regtest.DaemonSpec{Flags: []string{test.flag}})
			d.Spawn(t)
			require.NotZero(t, d.Wait(t))

			var complaints []string
			for line := range strings.Lines(d.Log()) {
				if !strings.Contains(line, "level=INFO") {
					complaints = append(complaints, line)
				}
			}
			require.Len(t, complaints, 1)
			require.Regexp(t, test.want, complaints[0])
			require.NoDirExists(t, d.Spec.DataDir)
		})
	}
}

func TestBackfillAddsWhatWasMissedOnce(t *testing.T) {
	const backfilled = "lrcd_backfilled_forwards_total"
	town := sharedTown(t)
	d := town.Router.StartDaemon(t, regtest.DaemonSpec{})
	d.AwaitMetric(t, len(forwardingHistory(t, town.Router)), backfilled)
	payment := town.ToMarket().Of(50_000 * regtest.Sat)
	payment.Settle(t, 2)
	requireAgreesWithLnd(t, d)

	d.Stop(t)
	payment.Settle(t, 3)
	d.Launch(t)
	requireAgreesWithLnd(t, d)
	d.AwaitMetric(t, 3, backfilled)
	fees, _ := feesThrough(t, town.Router, town.CustomerChannel)
	require.InEpsilon(t, fees, reputation(t, d, town.CustomerChannel), decayAllowance)
}
