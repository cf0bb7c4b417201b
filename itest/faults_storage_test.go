package itest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/lrcd/lrcd/internal/testkit/pgtest"
	"github.com/lrcd/lrcd/itest/regtest"
	"github.com/stretchr/testify/require"
)

const databaseUp = "lrcd_database_up"

// requireOutageIsSurvived breaks the database under traffic. Decisions must go
// on meanwhile, and nothing may be missing once it is mended.
func requireOutageIsSurvived(t *testing.T, town *regtest.Town, d *regtest.Daemon, begin, end func() error) {
	t.Helper()
	underTraffic(t, town, func(traffic *regtest.Traffic) *regtest.Daemon {
		require.NoError(t, begin())
		d.AwaitMetric(t, 0, databaseUp)

		decided := d.Metric(t, decisions)
		traffic.AwaitSettled(t, 5)
		require.GreaterOrEqual(t, d.Metric(t, decisions), decided+4)
		require.NoError(t, traffic.LastError())

		require.NoError(t, end())
		d.AwaitMetric(t, 1, databaseUp)
		return d
	})
	require.Zero(t, d.Metric(t, "lrcd_database_rows_dropped_total"))
}

func TestPostgresOutage(t *testing.T) {
	for _, outage := range []string{"stopped", "hung"} {
		t.Run(outage, func(t *testing.T) {
			town, postgres := sharedTown(t), pgtest.New(t)
			spec := enforcing()
			spec.DB = postgres.Database(t)
			d := town.Router.StartDaemon(t, spec)

			if outage == "stopped" {
				requireOutageIsSurvived(t, town, d, postgres.Stop, func() error { return postgres.Restart(t.Context()) })
			} else {
				requireOutageIsSurvived(t, town, d, postgres.Freeze, postgres.Thaw)
			}
			require.NotContains(t, d.Log(), postgres.Password)
		})
	}
}

func TestFullDiskUnderSQLite(t *testing.T) {
	const diskBytes = 16 << 20
	town := sharedTown(t)

	// The disk is a tmpfs in a namespace of its own: that needs no root, and
	// the mount goes with the process that holds it.
	dir := town.NewDir(t, "disk")
	script := fmt.Sprintf(`mount -t tmpfs -o size=%d tmpfs "$0" && echo mounted && exec sleep infinity`, diskBytes)
	holder := regtest.StartProcess(t,
		exec.Command("unshare", "--map-root-user", "--mount", "sh", "-c", script, dir), filepath.Join(t.TempDir(), "disk.log"))
	t.Cleanup(holder.Kill)
	holder.AwaitLog(t, "mounted")

	spec := enforcing()
	spec.DataDir = dir
	spec.Command = []string{
		"nsenter", fmt.Sprint("--target=", holder.PID()), "--user", "--mount", "--preserve-credentials", town.Lrcd(t),
	}
	d := town.Router.StartDaemon(t, spec)

	filler := fmt.Sprintf("/proc/%d/root%s/filler", holder.PID(), dir)
	fill := func() error {
		require.ErrorIs(t, os.WriteFile(filler, make([]byte, diskBytes), 0o600), syscall.ENOSPC)
		return nil
	}
	requireOutageIsSurvived(t, town, d, fill, func() error { return os.Remove(filler) })
}

func TestStandbyTakesOver(t *testing.T) {
	const standingBy = "lrcd_standby"
	town := sharedTown(t)
	spec := enforcing()
	spec.DB = pgtest.New(t).Database(t)
	first := town.Router.StartDaemon(t, spec)
	second := town.Router.NewDaemon(t, spec)
	second.Launch(t)
	second.AwaitMetric(t, 1, standingBy)

	underTraffic(t, town, func(*regtest.Traffic) *regtest.Daemon {
		require.False(t, second.Ready())
		require.Zero(t, second.Metric(t, decisions))

		first.Kill()
		second.AwaitMetric(t, 0, standingBy)
		first.Launch(t)
		first.AwaitMetric(t, 1, standingBy)
		return second
	})
	require.Zero(t, first.Metric(t, "lrcd_database_rows_written_total"))
	fees, _ := feesThrough(t, town.Router, town.CustomerChannel)
	require.InEpsilon(t, fees, reputation(t, second, town.CustomerChannel), decayAllowance)
}
