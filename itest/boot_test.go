package itest

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/itest/regtest"
)

// These tests have a node of their own, as they change its keys.
func TestStartBesideALockedLnd(t *testing.T) {
	network, err := regtest.NewNetwork()
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, network.Close()) })
	node := network.AddNodes(t, regtest.NodeSpec{Name: "alone"})[0]

	remove := func(t *testing.T, paths ...string) {
		for _, path := range paths {
			require.NoError(t, os.Remove(path))
		}
	}
	launchLocked := func(t *testing.T, d *regtest.Daemon, lndFlags ...string) {
		node.RestartLocked(t, lndFlags...)
		d.Launch(t)
		d.AwaitLog(t, "lncli unlock")
		require.False(t, d.Ready())
	}
	certificateAndKey := []string{node.TLSCertPath(), filepath.Join(node.Dir, "tls.key")}
	firstCertificate, err := os.ReadFile(node.TLSCertPath())
	require.NoError(t, err)

	for _, test := range []struct {
		name     string
		missing  []string
		lndFlags []string
	}{
		{"macaroon not yet written", []string{node.MacaroonPath("admin")}, nil},
		{"temporary certificate", nil, []string{"--tlsencryptkey"}},
		{"certificate not yet written", certificateAndKey, []string{"--tlsencryptkey"}},
	} {
		t.Run(test.name, func(t *testing.T) {
			d := node.NewDaemon(t, regtest.DaemonSpec{Flags: []string{"--macaroonpath=" + node.MacaroonPath("admin")}})
			remove(t, test.missing...)
			// Whatever happens, the next test needs an unlocked node.
			t.Run("waits", func(t *testing.T) { launchLocked(t, d, test.lndFlags...) })
			node.Unlock(t)
			d.AwaitReady(t)
		})
	}

	stale := filepath.Join(t.TempDir(), "tls.cert")
	require.NoError(t, os.WriteFile(stale, firstCertificate, 0o600))
	for name, test := range map[string]struct{ flag, want string }{
		"stale certificate":    {"--tlscertpath=" + stale, "tlscertpath: lnd's certificate is not accepted"},
		"mistyped certificate": {"--tlscertpath=" + stale + "x", "tlscertpath: .* does not exist"},
		"mistyped macaroon":    {"--macaroonpath=" + stale + "x", "macaroonpath: .* does not exist"},
	} {
		t.Run(name+" is reported once lnd is unlocked", func(t *testing.T) {
			d := node.NewDaemon(t, regtest.DaemonSpec{Flags: []string{test.flag}})
			t.Run("waits", func(t *testing.T) { launchLocked(t, d, "--tlsencryptkey") })
			node.Unlock(t)
			require.Equal(t, 2, d.Wait(t))
			lines := strings.Split(strings.TrimSpace(d.Log()), "\n")
			require.Regexp(t, test.want, lines[len(lines)-1])
		})
	}
}
