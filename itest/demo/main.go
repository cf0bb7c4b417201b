// The demo jams a channel of a real lnd node, first without lrcd and then with
// it, and prints the results side by side. Run it with make demo.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/lrcd/lrcd/itest/regtest"
)

func main() {
	keep := flag.Bool("keep", false, "leave the network running, with traffic, until Ctrl-C")
	flag.Parse()
	os.Exit(run(*keep))
}

func run(keep bool) (exitCode int) {
	interrupted, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	defer stop()
	network, err := regtest.NewNetwork()
	if err != nil {
		fmt.Fprintln(os.Stderr, "demo:", err)
		return 1
	}

	t := &narrator{start: time.Now(), interrupted: interrupted}
	var shown atomic.Bool
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		town := showJams(t, network)
		shown.Store(true)
		if keep {
			keepRunning(t, town)
		}
	}()
	select {
	case <-ended:
	case <-interrupted.Done():
	}
	// A kept network should end by Ctrl-C alone.
	if !shown.Load() || keep && interrupted.Err() == nil {
		exitCode = 1
	}

	if err := network.Close(); err != nil {
		fmt.Fprintln(os.Stderr, "demo:", err)
		return 1
	}
	fmt.Fprintln(os.Stderr, "All nodes are stopped and their files removed.")
	return exitCode
}

// showJams prints the comparison, and fails unless it is as promised.
func showJams(t regtest.T, network *regtest.Network) *regtest.Town {
	t.Logf("preparing lrcd")
	network.Lrcd(t)
	town := regtest.NewTown(t, network)

	var results comparison
	for _, jam := range town.Jams() {
		results = append(results, compare(t, town, jam))
	}
	fmt.Print(results)
	if !results.asPromised() {
		t.Errorf("these are not the results that lrcd promises")
		t.FailNow()
	}
	return town
}

// narrator gives the harness what a test would: progress goes to standard
// error, and a failure ends the goroutine.
type narrator struct {
	start time.Time
	// Once interrupted, failures are only the noise of shutting down.
	interrupted context.Context
}

func (n *narrator) Logf(format string, args ...any) {
	if n.interrupted.Err() == nil {
		fmt.Fprintf(os.Stderr, "%4.0fs  %s\n", time.Since(n.start).Seconds(), fmt.Sprintf(format, args...))
	}
}

func (n *narrator) Errorf(format string, args ...any) { n.Logf("the demo failed: "+format, args...) }
func (n *narrator) FailNow()                          { runtime.Goexit() }
func (n *narrator) Failed() bool                      { return false }
func (n *narrator) Helper()                           {}

// Cleanup has nothing to do, as closing the network ends everything on it.
func (n *narrator) Cleanup(func()) {}
