package itest

import (
	"context"
	"encoding/json"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/doctor"
	"github.com/lrcd/lrcd/itest/regtest"
)

// examination is one run of lrcd doctor.
type examination struct{ doctor.Report }

// examine runs the doctor with a daemon's settings, whether or not that daemon runs.
func examine(t *testing.T, d *regtest.Daemon, flags ...string) examination {
	t.Helper()
	output, runErr := d.Run(slices.Concat([]string{"doctor", "--json"}, d.Flags(), flags)...)
	var e examination
	require.NoError(t, json.Unmarshal([]byte(output), &e), "%v", runErr)
	if e.Failures() > 0 {
		require.ErrorContains(t, runErr, "exit status 1")
	} else {
		require.NoError(t, runErr)
	}
	return e
}

func (e examination) finds(t *testing.T, name string, status doctor.Status, text string) {
	t.Helper()
	i := slices.IndexFunc(e.Checks, func(c doctor.Check) bool { return c.Name == name })
	require.NotEqual(t, -1, i, "no check named %s in %v", name, e.Checks)
	require.Equal(t, status, e.Checks[i].Status, e.Checks[i].Detail)
	require.Contains(t, e.Checks[i].Detail+e.Checks[i].Fix, text)
}

func (e examination) findsAllWell(t *testing.T) {
	t.Helper()
	for _, check := range e.Checks {
		require.Equal(t, doctor.OK, check.Status, "%v", check)
	}
}

func TestDoctorJudgesMacaroonsAsLndDoes(t *testing.T) {
	town := sharedTown(t)
	router := town.Router
	d := router.NewDaemon(t, regtest.DaemonSpec{
		Config: "rules-apply: true", Scripts: map[string]string{"ChannelAccept.js": "true", "HtlcForward.js": "true"},
	})
	lacking := examine(t, d)
	lacking.finds(t, "ChannelAcceptor", doctor.Fail, "bake")
	lacking.finds(t, "GetNodeInfo", doctor.Fail, "bake")
	require.Equal(t, 2, lacking.Failures())

	// The printed line is the mend.
	words := strings.Fields(lacking.BakeCommand)
	bake := exec.Command(town.Tool(t, words[0]), slices.Concat(router.ConnectionFlags(), words[1:])...)
	bake.Dir = t.TempDir()
	output, err := bake.CombinedOutput()
	require.NoError(t, err, "%s", output)
	examine(t, d, "--macaroonpath="+filepath.Join(bake.Dir, "lrcd.macaroon")).findsAllWell(t)

	admin := examine(t, d, "--macaroonpath="+router.MacaroonPath("admin"))
	admin.finds(t, "macaroon", doctor.Warn, "admin macaroon")
	require.Zero(t, admin.Failures())

	readOnly := "--macaroonpath=" + router.MacaroonPath("readonly")
	examine(t, d, readOnly).finds(t, "HtlcInterceptor", doctor.Fail, "lacks")
	observing := examine(t, d, readOnly, "--mode=observe")
	observing.findsAllWell(t)
	require.Equal(t, doctor.Needs{}.Permissions(), observing.Permissions)

	examine(t, d, "--macaroonpath="+router.MacaroonPath("invoice")).finds(t, "connection", doctor.Fail, "GetInfo")
	examine(t, d, "--macaroonpath="+town.Shop.MacaroonPath("admin")).finds(t, "connection", doctor.Fail, "macaroonpath")
	examine(t, d, "--tlscertpath="+town.Shop.TLSCertPath()).finds(t, "connection", doctor.Fail, "tlscertpath")
	examine(t, d, "--rpcserver="+regtest.FreeAddress(t)).finds(t, "connection", doctor.Fail, "rpcserver")
	require.NoDirExists(t, d.Spec.DataDir)
}

func TestDoctorDisturbsNoInterceptor(t *testing.T) {
	town := sharedTown(t)
	d := town.Router.NewDaemon(t, regtest.DaemonSpec{Flags: []string{"--listen=" + regtest.FreeAddress(t)}})
	examine(t, d).finds(t, "interceptor", doctor.OK, "no other program")

	t.Run("lrcd", func(t *testing.T) {
		d.Launch(t)
		d.AwaitReady(t)
		traffic := town.ToMarket().Repeat(t, 0)
		traffic.AwaitSettled(t, 1)
		beside := examine(t, d)
		beside.findsAllWell(t)
		beside.finds(t, "interceptor", doctor.OK, "held by the running lrcd")
		settled, failed := traffic.Stop()
		require.Zero(t, failed)
		d.AwaitMetric(t, settled, "lrcd_decisions_total")
		require.Zero(t, d.Metric(t, "lrcd_reconnects_total"))
		d.Stop(t)
	})

	t.Run("a rival that holds an HTLC", func(t *testing.T) {
		regtest.Eventually(t, "lnd to free the slot", func() error {
			_, err := d.Run(append([]string{"doctor"}, d.Flags()...)...)
			return err
		})
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
		defer cancel()
		rival, err := town.Router.Router.HtlcInterceptor(ctx)
		require.NoError(t, err)
		// lnd acknowledges no interceptor, so this also shows that the rival is in place.
		examine(t, d).finds(t, "interceptor", doctor.Fail, "circuitbreaker")
		payment := town.ToMarket().Offer(t)
		offer, err := rival.Recv()
		require.NoError(t, err)

		examine(t, d).finds(t, "interceptor", doctor.Fail, "circuitbreaker")
		require.False(t, payment.Arrived(t))
		require.NoError(t, rival.Send(&routerrpc.ForwardHtlcInterceptResponse{
			IncomingCircuitKey: offer.IncomingCircuitKey, Action: routerrpc.ResolveHoldForwardAction_FAIL,
		}))
		require.ErrorIs(t, payment.Result(t), regtest.ErrRefused)
	})
}

func TestDoctorOnALockedLndThatRequiresAnInterceptor(t *testing.T) {
	// The market has one channel, and so is the quickest to restart.
	market := sharedTown(t).Market
	d := market.NewDaemon(t, regtest.DaemonSpec{})
	market.RestartLocked(t, "--requireinterceptor")
	examine(t, d).finds(t, "connection", doctor.Fail, "lncli unlock")
	market.Unlock(t)
	required := examine(t, d)
	required.finds(t, "requireinterceptor", doctor.Warn, "fails every forward")
	required.finds(t, "interceptor", doctor.Unknown, "not tried")
	market.Restart(t)
}
