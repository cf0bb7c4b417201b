package main

import (
	"encoding/json"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/doctor"
	"github.com/lrcd/lrcd/itest/regtest"
)

// image is the unpacked image, and what its configuration says of how to run it.
type image struct {
	User, WorkingDir string
	Env, Entrypoint  []string
}

func (image) path(name string) string { return filepath.Join(builtPath("image"), name) }

// command runs the entry point as a container engine would, but in a chroot.
func (i image) command(args ...string) *exec.Cmd {
	user, group, _ := strings.Cut(i.User, ":")
	command := exec.Command("unshare", slices.Concat(
		[]string{"--root=" + i.path("/"), "--wd=" + i.WorkingDir, "--setuid=" + user, "--setgid=" + group}, i.Entrypoint, args)...)
	command.Env = i.Env
	return command
}

func testImage(t *testing.T, town *regtest.Town) {
	var i image
	require.NoError(t, json.Unmarshal([]byte(readFile(t, builtPath("image.json"))), &i))
	// The install page gives this group the macaroon.
	require.Equal(t, "65532:65532", i.User)
	macaroon := town.Router.Bake(t, doctor.Needs{Interceptor: true}.Permissions()...)
	run(t, exec.Command("install", "-m", "0640", "-g", "65532", macaroon, town.Router.TLSCertPath(), i.path("etc/lrcd")))
	i.Env = append(i.Env, "LRCD_RPCSERVER="+town.Router.RPCAddress)

	t.Run("daemon", func(t *testing.T) {
		run(t, i.command("doctor"))
		daemon := regtest.StartProcess(t, i.command("--mode=enforce"), filepath.Join(t.TempDir(), "lrcd.log"))
		t.Cleanup(daemon.Kill)
		awaitReady(t, func() (string, error) { return output(i.command("status", "--json")) }, "enforce")
		requireProtected(t, town)
		failOnePayment(t, town)
		history := awaitExport(t, func() (string, error) { return output(i.command("export")) })
		daemon.Stop(t)
		require.FileExists(t, i.path("var/lib/lrcd/lrcd.db"))

		move := i.command("import", "-", "--datadir=/tmp/copy", "--time-zone=Europe/Zurich")
		move.Stdin = strings.NewReader(history)
		run(t, move)
		require.Equal(t, history, run(t, i.command("export", "--datadir=/tmp/copy")))
	})
	t.Run("CA roots", func(t *testing.T) {
		const bundle = "etc/ssl/certs/ca-certificates.crt"
		roots := readFile(t, i.path(bundle))
		require.Equal(t, readFile(t, "/"+bundle), roots)

		// No public CA signs for loopback, so a root of our own shows that the file is read.
		webhook := httptest.NewTLSServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
		defer webhook.Close()
		notify := []string{"notify", "--test", "--notify=" + webhook.URL}
		_, err := output(i.command(notify...))
		require.ErrorContains(t, err, "certificate")
		roots += string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: webhook.Certificate().Raw}))
		require.NoError(t, os.WriteFile(i.path(bundle), []byte(roots), 0o644))
		require.Contains(t, run(t, i.command(notify...)), "delivered")
	})
}
