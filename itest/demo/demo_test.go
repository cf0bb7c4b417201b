package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/lrcd/lrcd/itest/regtest"
	"github.com/stretchr/testify/require"
)

// The test binary is the demo when this variable is set, which saves building it again.
const beTheDemo = "ITEST_BE_THE_DEMO"

func TestMain(m *testing.M) {
	if os.Getenv(beTheDemo) != "" {
		main()
	}
	os.Exit(m.Run())
}

// startDemo runs the demo with all its files under scratch.
func startDemo(t *testing.T, args ...string) (demo *regtest.Process, scratch string) {
	scratch = t.TempDir()
	command := exec.Command(os.Args[0], args...)
	command.Env = append(os.Environ(), beTheDemo+"=1", "TMPDIR="+scratch)
	demo = regtest.StartProcess(t, command, filepath.Join(t.TempDir(), "demo.log"))
	t.Cleanup(demo.Kill)
	return demo, scratch
}

func TestDemoShowsTheJamAndCleansUp(t *testing.T) {
	demo, scratch := startDemo(t, "--keep")

	// One wait for each stage, as together they may take longer than any one wait allows.
	for _, stage := range []string{"starting btcd", "opening", "slot jam", "balance jam", "relay jam", "the router  "} {
		demo.AwaitLog(t, stage)
	}
	for _, jam := range []string{"slot", "balance", "relay"} {
		require.Regexp(t, `\n`+jam+` jam .* 0 of 10 +10 of 10\n`, demo.Log())
	}

	metrics := regexp.MustCompile(`http://\S+/metrics`).FindString(demo.Log())
	earning := regexp.MustCompile(`\nlrcd_fees_earned_msat_total [1-9]`)
	regtest.EventuallyEqual(t, "traffic", true, func() bool { return earning.MatchString(fetch(t, metrics)) })
	require.Len(t, processesUsing(t, scratch), 10, "btcd, eight lnd and lrcd")

	demo.Signal(t, os.Interrupt)
	require.Zero(t, demo.Wait(t), demo.Tail())
	require.Empty(t, processesUsing(t, scratch))
	left, err := os.ReadDir(scratch)
	require.NoError(t, err)
	require.Empty(t, left)
}

func TestChildrenDieWithAKilledDemo(t *testing.T) {
	demo, scratch := startDemo(t)
	demo.AwaitLog(t, "creating the wallet")
	require.NotEmpty(t, processesUsing(t, scratch))

	demo.Kill()
	regtest.Eventually(t, "the nodes to die", func() error {
		if left := processesUsing(t, scratch); len(left) > 0 {
			return fmt.Errorf("still running: %q", left)
		}
		return nil
	})
}

func fetch(t *testing.T, url string) string {
	response, err := http.Get(url)
	require.NoError(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return string(body)
}

// processesUsing lists the command lines that name a folder.
func processesUsing(t *testing.T, dir string) (commands []string) {
	paths, err := filepath.Glob("/proc/[0-9]*/cmdline")
	require.NoError(t, err)
	for _, path := range paths {
		// A process that has ended meanwhile cannot be read.
		if command, err := os.ReadFile(path); err == nil && strings.Contains(string(command), dir) {
			commands = append(commands, string(command))
		}
	}
	return commands
}
