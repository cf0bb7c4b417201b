package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/testkit/standin"
)

// These tests are of the wiring, against the stand-in. Those in itest use real lnd.

// running is a daemon in this process.
type running struct {
	t        *testing.T
	file     string
	address  string
	reloads  chan os.Signal
	stop     context.CancelFunc
	returned func() error

	mu  sync.Mutex
	log strings.Builder
}

func (r *running) Write(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.log.Write(p)
}

func startLnd(t *testing.T) *standin.Node {
	lnd, err := standin.Start(t.TempDir(), 4)
	require.NoError(t, err)
	t.Cleanup(lnd.Close)
	return lnd
}

func start(t *testing.T, lnd *standin.Node, dataDir, settings string, flags ...string) *running {
	ctx, stop := context.WithCancel(context.Background())
	r := &running{t: t, file: filepath.Join(t.TempDir(), "lrcd.yaml"), reloads: make(chan os.Signal), stop: stop}
	require.NoError(t, os.WriteFile(r.file, []byte(settings), 0o600))
	set := pflag.NewFlagSet("", pflag.ContinueOnError)
	config.AddFlags(set)
	require.NoError(t, set.Parse(append([]string{
		"--config=" + r.file, "--datadir=" + dataDir, "--listen=127.0.0.1:0", "--lnddir=" + t.TempDir(), "--network=" + standin.Network,
		"--rpcserver=" + lnd.Target.Address, "--tlscertpath=" + lnd.Target.CertificatePath, "--macaroonpath=" + lnd.Target.MacaroonPath,
	}, flags...)))
	result := make(chan error, 1)
	go func() {
		result <- Run(ctx, Options{Load: func() (*config.Config, error) { return config.Load(set, nil) }, Reloads: r.reloads, Log: r})
	}()
	r.returned = sync.OnceValue(func() error { return <-result })
	t.Cleanup(func() { stop(); _ = r.returned() })
	r.address = r.awaitLog(`http listening" address=(\S+)`)[1]
	return r
}

func (r *running) await(what string, met func() bool) {
	r.t.Helper()
	require.Eventually(r.t, met, time.Minute, 10*time.Millisecond, what)
}

func (r *running) awaitLog(pattern string) (match []string) {
	r.t.Helper()
	r.await(pattern, func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		match = regexp.MustCompile(pattern).FindStringSubmatch(r.log.String())
		return match != nil
	})
	return match
}

func (r *running) logged(text string) (times int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return strings.Count(r.log.String(), text)
}

// awaitPage waits for a reply, given as its status code and then its body.
func (r *running) awaitPage(path, pattern string) {
	r.t.Helper()
	r.await(path+" to match "+pattern, func() bool {
		response, err := http.Get("http://" + r.address + path)
		if err != nil {
			return false
		}
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		return err == nil && regexp.MustCompile(pattern).MatchString(fmt.Sprint(response.StatusCode, " ", string(body)))
	})
}

func (r *running) reload(settings string) {
	require.NoError(r.t, os.WriteFile(r.file, []byte(settings), 0o600))
	r.reloads <- syscall.SIGHUP
}

func TestItOutlivesLndAndStopsCleanly(t *testing.T) {
	lnd := startLnd(t)
	r := start(t, lnd, t.TempDir(), "scheme: solo")
	r.awaitPage("/readyz", "^200")
	require.True(t, lnd.Attached())
	lnd.Close()
	r.awaitPage("/readyz", "^503")
	r.awaitPage("/healthz", "^200")
	r.stop()
	require.NoError(t, r.returned())
}

func TestAReloadAppliesAGoodFileAndKeepsTheRulesOnABadOne(t *testing.T) {
	lnd := startLnd(t)
	r := start(t, lnd, t.TempDir(), "mode: observe")
	r.awaitPage("/readyz", "^200")
	require.False(t, lnd.Attached())

	r.reload("{mode: enforce, protected-percent: 10}")
	r.await("the interceptor", lnd.Attached)
	r.awaitLog("needs a signal.*set scheme to solo")
	r.awaitLog("take a restart.*protected-percent")

	r.reload("mode: obsreve")
	r.awaitLog("reload failed.*obsreve")
	r.reload("")
	r.awaitLog("reload failed.*is empty")
	r.awaitPage("/metrics", `lrcd_mode\{mode="enforce"\} 1`)
}

func TestASecondDaemonStandsByAndTakesOver(t *testing.T) {
	lnd, dataDir := startLnd(t), t.TempDir()
	first := start(t, lnd, dataDir, "mode: monitor")
	first.awaitPage("/readyz", "^200")
	second := start(t, lnd, dataDir, "mode: monitor")
	second.awaitLog("standby")
	second.awaitPage("/readyz", "^503")
	first.stop()
	require.NoError(t, first.returned())
	second.awaitPage("/readyz", "^200")
}

func TestAnotherNetworkIsMisuse(t *testing.T) {
	err := start(t, startLnd(t), t.TempDir(), "mode: monitor", "--network=signet").returned()
	require.True(t, config.IsMisuse(err), err)
	require.ErrorContains(t, errors.Unwrap(err), "set --network regtest")
}
