package main

import (
	"bytes"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/manager"
)

// TestRig judges no timing: only that every case runs, and that the work is really done.
func TestRig(t *testing.T) {
	folder := t.TempDir()
	build := exec.Command("go", "build", "-ldflags=-s -w", "-o", folder, "../cmd/lrcd", "./null")
	// As make build does, so that the compiled packages are shared.
	build.Env = append(build.Environ(), "CGO_ENABLED=0")
	output, err := build.CombinedOutput()
	require.NoError(t, err, "%s", output)
	bench := func(args string) (code int, stdout, stderr string) {
		var out, errs bytes.Buffer
		binaries := []string{"--lrcd", filepath.Join(folder, "lrcd"), "--null", filepath.Join(folder, "null")}
		code = run(append(binaries, strings.Fields(args)...), &out, &errs)
		return code, out.String(), errs.String()
	}

	t.Run("every case", func(t *testing.T) {
		code, stdout, stderr := bench("--runs 1 --singles 20 --burst 500 --channels 20 --in-flight 200 --soak 1000")
		require.Zero(t, code, stderr)
		require.Equal(t, 2*len(manager.Schemes()), strings.Count(stdout, "522 of 522"), stdout)
		require.Contains(t, stdout, "20 channels, 200 HTLCs in flight")
		require.Contains(t, stdout, "1000 of 1000 rows stored")
	})
	t.Run("refusals are an error", func(t *testing.T) {
		code, _, stderr := bench("--cases soak --databases sqlite --soak 100 -- --forward-mode allowlist")
		require.Equal(t, 1, code)
		require.Contains(t, stderr, "refused 10 of 10 HTLCs")
	})
	t.Run("misuse", func(t *testing.T) {
		code, _, stderr := bench("--databases mysql")
		require.Equal(t, 2, code)
		require.Contains(t, stderr, "--databases takes some of [sqlite postgres]")
	})
}

func TestPercentiles(t *testing.T) {
	var l latencies
	for i := range 200 {
		l = append(l, time.Duration(200-i))
	}
	require.Equal(t, []time.Duration{100, 198, 200}, []time.Duration{l.percentile(50), l.percentile(99), l.percentile(100)})
}

func TestTargetsAreJudged(t *testing.T) {
	null := speedFigures{median: 100, p99: 100, rate: 100, peak: 30}
	require.Equal(t, []string{"1.25x", "2.00x", "0.50x", "+25.0 MB", "0", "0"},
		speedFigures{median: 125, p99: 200, rate: 50, peak: 55, stored: 9, settled: 9}.against(null))

	lossy := speedFigures{median: 126, p99: 201, rate: 49, peak: 56, dropped: 1, stored: 8, settled: 9}
	whole := lossy
	whole.dropped, whole.stored = 0, 9
	for _, cell := range summarize([]speedFigures{whole, lossy, whole}).against(null) {
		require.Contains(t, cell, "MISSED")
	}
}
