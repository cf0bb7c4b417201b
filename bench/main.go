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
	"syscall"

	"github.com/spf13/pflag"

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
	if err := (&rig{options: opts, out: stdout, progress: stderr}).run(ctx); err != nil {
		fmt.Fprintln(stderr, "bench:", err)
		return 1
	}
	return 0
}

// rig is one run of the benchmarks.
type rig struct {
	options
	out, progress io.Writer
	postgres      *pgtest.Server
}

func (r *rig) run(ctx context.Context) (err error) {
	if slices.Contains(r.databases, postgres) {
		if r.postgres, err = pgtest.Start(ctx); err != nil {
			return err
		}
		defer r.postgres.Close()
	}
	fmt.Fprintf(r.out, "Synthetic HTLCs on %d cores, %s/%s, %s.\n", runtime.NumCPU(), runtime.GOOS, runtime.GOARCH, runtime.Version())
	cases := map[benchCase]func(context.Context) error{speedCase: r.speed, scaleCase: r.scale, soakCase: r.soak}
	for _, name := range r.cases {
		if err := cases[name](ctx); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

func (r *rig) report(format string, args ...any) { fmt.Fprintf(r.progress, format+"\n", args...) }
