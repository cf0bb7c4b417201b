// Command bench measures the lrcd binary against a stand-in lnd, and against an
// interceptor that does nothing. Its targets are ratios within one run, so they
// mean the same on any machine. A missed target is reported and is no error; an
// HTLC refused is one, since a refusal is cheaper than a forward.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"sync"
	"syscall"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/testkit/pgtest"
)

func main() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr)) }

func run(args []string, stdout, stderr io.Writer) int {
	opts, err := parseOptions(args, stderr)
	if errors.Is(err, pflag.ErrHelp) {
		return 0
	} else if err != nil {
		fmt.Fprintln(stderr, "bench:", err)
		return 2
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	r := &rig{options: opts, ctx: ctx, out: stdout, progress: stderr}
	var running sync.WaitGroup
	running.Go(r.run)
	if running.Wait(); r.failed {
		return 1
	}
	return 0
}

// rig is one run of the benchmarks. It is a regtest.T: as in a test, a failure
// ends the goroutine.
type rig struct {
	options
	ctx           context.Context
	out, progress io.Writer
	postgres      *pgtest.Server
	failed        bool
}

func (r *rig) run() {
	if slices.Contains(r.databases, postgres) {
		var err error
		r.postgres, err = pgtest.Start(r.ctx)
		require.NoError(r, err)
		defer r.postgres.Close()
	}
	fmt.Fprintf(r.out, "Synthetic HTLCs on %d cores, %s/%s, %s.\n", runtime.NumCPU(), runtime.GOOS, runtime.GOARCH, runtime.Version())
	cases := map[string]func(){"speed": r.speed, "scale": r.scale, "soak": r.soak}
	for _, name := range r.cases {
		cases[name]()
	}
}

func (r *rig) Logf(format string, args ...any) { fmt.Fprintf(r.progress, format+"\n", args...) }
func (r *rig) FailNow()                        { runtime.Goexit() }
func (r *rig) Failed() bool                    { return r.failed }
func (r *rig) Helper()                         {}

// Cleanup has nothing to do, as each trial ends what it started.
func (r *rig) Cleanup(func()) {}

func (r *rig) Errorf(format string, args ...any) {
	r.failed = true
	r.Logf("bench: "+format, args...)
}
