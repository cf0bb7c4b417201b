// Command lrcd protects an lnd routing node from channel jamming.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/lrcd/lrcd/internal/config"
)

const (
	exitFailure = 1
	exitMisuse  = 2
)

func main() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr)) }

func run(args []string, stdout, stderr io.Writer) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// A second signal ends the process at once, should the first be slow.
	context.AfterFunc(ctx, stop)

	root := newRootCommand()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	err := root.ExecuteContext(ctx)
	if err == nil {
		return 0
	}
	fmt.Fprintln(stderr, "lrcd:", err)
	if config.IsMisuse(err) {
		return exitMisuse
	}
	return exitFailure
}

// misuse marks a mistake in how lrcd was called, as the settings mark theirs.
func misuse(err error) error { return &config.Error{Err: err} }
