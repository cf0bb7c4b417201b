package main

import (
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/testkit/pgtest"
	"github.com/lrcd/lrcd/itest/regtest"
)

func nativeBinary() string { return builtPath("dist/lrcd-linux-" + runtime.GOARCH) }

// testPooler runs a daemon and its standby as on a hosted database, with the least
// pool that the manual allows. The tests in storage have the lock's fine points.
func testPooler(t *testing.T, town *regtest.Town) {
	const standingBy, databaseUp, leastPool = "lrcd_standby", "lrcd_database_up", 3
	postgres := pgtest.New(t)
	spec := regtest.DaemonSpec{
		Command: []string{nativeBinary()}, Flags: []string{"--mode=enforce", "--scheme=solo"},
		DB: postgres.Pooled(t, postgres.Database(t), pgtest.TransactionMode, leastPool),
	}
	first, second := town.Router.StartDaemon(t, spec), town.Router.NewDaemon(t, spec)
	second.Launch(t)
	second.AwaitMetric(t, 1, standingBy)
	requireProtected(t, town)
	require.False(t, second.Ready())
	require.Zero(t, first.Metric(t, "lrcd_database_errors_total"))

	first.Kill()
	second.AwaitReady(t)
	require.NoError(t, postgres.Stop())
	second.AwaitMetric(t, 0, databaseUp)
	failOnePayment(t, town)
	require.NoError(t, postgres.Restart(t.Context()))
	history := awaitExport(t, func() (string, error) { return second.Run("export", "--db="+spec.DB) })

	imported, err := second.Run("import", second.WriteFile(t, "history.csv", history), "--db="+spec.DB, "--json")
	require.NoError(t, err)
	require.Contains(t, imported, `"added":0,`)
	report, err := second.Run(slices.Concat([]string{"doctor"}, second.Flags(), []string{"--listen=" + second.Address})...)
	require.NoError(t, err, report)
	require.NotContains(t, second.Log(), postgres.Password)
}
