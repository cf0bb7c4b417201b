package main

import (
	"errors"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/itest/regtest"
)

const qemu = "qemu-aarch64-static"

func testArm64(t *testing.T, town *regtest.Town) {
	// The binary is taken from the package, which is how it reaches a Raspberry Pi.
	packages, err := filepath.Glob(builtPath("dist/lrcd_*_arm64.deb"))
	require.NoError(t, err)
	require.Len(t, packages, 1)
	root := t.TempDir()
	run(t, exec.Command("dpkg-deb", "--extract", packages[0], root))
	binary := filepath.Join(root, "usr/bin/lrcd")
	run(t, exec.Command("cmp", binary, builtPath("dist/lrcd-linux-arm64")))

	d := town.Router.NewDaemon(t, regtest.DaemonSpec{Command: []string{qemu, binary}, Flags: []string{"--mode=enforce", "--scheme=solo"}})
	native := town.Router.NewDaemon(t, regtest.DaemonSpec{Command: []string{nativeBinary()}})
	onBoth := func(t *testing.T, args ...string) (want, got string) {
		t.Helper()
		want, err := native.Run(args...)
		require.NoError(t, err)
		got, err = d.Run(args...)
		require.NoError(t, err)
		return want, got
	}

	t.Run("version", func(t *testing.T) {
		version, err := d.Run("version")
		require.NoError(t, err)
		require.Contains(t, version, "linux/arm64")
	})
	t.Run("replay", func(t *testing.T) {
		vectors := filepath.Join(regtest.RepositoryRoot(t), "testdata/vectors")
		for _, scheme := range []string{"solo", "endorsement", "accountability"} {
			want, got := onBoth(t, "replay", filepath.Join(vectors, "history.csv"),
				"--channels", filepath.Join(vectors, "channels.json"), "--scheme", scheme, "--json")
			require.Contains(t, got, "fees_lost_msat")
			requireSameFigures(t, want, got)
		}
	})
	t.Run("daemon", func(t *testing.T) {
		d.Launch(t)
		d.AwaitReady(t)
		requireProtected(t, town)
		failOnePayment(t, town)
		export := append([]string{"export"}, d.StorageFlags()...)
		awaitExport(t, func() (string, error) { return d.Run(export...) })
		d.Stop(t)
		want, got := onBoth(t, export...)
		require.Equal(t, want, got)
	})
}

// requireSameFigures lets a fraction differ in its last bits, as arm64 multiplies and
// adds with one rounding. Counts, amounts and all else must be equal.
func requireSameFigures(t *testing.T, want, got string) {
	t.Helper()
	fraction := regexp.MustCompile(`\d+\.\d+`)
	require.Equal(t, fraction.ReplaceAllString(want, "0.0"), fraction.ReplaceAllString(got, "0.0"))
	gotFractions := fraction.FindAllString(got, -1)
	for i, text := range fraction.FindAllString(want, -1) {
		wanted, wantedErr := strconv.ParseFloat(text, 64)
		found, foundErr := strconv.ParseFloat(gotFractions[i], 64)
		require.NoError(t, errors.Join(wantedErr, foundErr))
		require.InDelta(t, wanted, found, wanted*1e-12)
	}
}
