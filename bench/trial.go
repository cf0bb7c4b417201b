package main

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/lrcd/lrcd/internal/testkit/standin"
)

const (
	usualChannels = 200
	outstanding   = 64
	singlePause   = time.Millisecond
)

// subject is what is measured: lrcd with a scheme and a database or, if zero, the
// null interceptor.
type subject struct {
	scheme   scheme
	database database
}

func (s subject) isNull() bool { return s == subject{} }

func (s subject) String() string {
	if s.isNull() {
		return "null interceptor"
	}
	return fmt.Sprintf("%s, %s", s.scheme, s.database)
}

func (r *rig) firstSubject() subject { return subject{r.schemes[0], r.databases[0]} }

// trial is a fresh subject, attached to a fresh stand-in.
type trial struct {
	*process
	node *standin.Node
	// daemon is nil for the null interceptor.
	daemon  *daemon
	settled int
}

// withTrial calls measure once the subject is ready, and leaves nothing running.
func (r *rig) withTrial(ctx context.Context, s subject, channels int, measure func(*trial) error) error {
	folder, err := os.MkdirTemp("", "lrcd-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	t := &trial{}
	if t.node, err = standin.Start(folder, channels); err != nil {
		return err
	}
	defer t.node.Close()

	target := t.node.Target
	program, args := r.nullPath, []string{target.Address, target.CertificatePath, target.MacaroonPath}
	if !s.isNull() {
		if t.daemon, err = r.newDaemon(ctx, s, folder); err != nil {
			return err
		}
		program, args = r.lrcdPath, append(t.daemon.flags(s, target), r.lrcdFlags...)
	}
	if t.process, err = startProcess(folder, program, args...); err != nil {
		return err
	}
	defer t.kill()
	err = t.await(ctx, "attach", func() bool { return t.node.Attached() && (t.daemon == nil || t.daemon.ready(ctx, t.log())) })
	if err == nil {
		err = measure(t)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", s, err)
	}
	return nil
}

func (t *trial) drive(ctx context.Context, load standin.Load) (latencies, error) {
	outcome, err := t.node.Drive(ctx, load)
	if err != nil {
		return nil, t.failure(err.Error())
	}
	if outcome.Refused > 0 {
		return nil, t.failure(fmt.Sprintf("refused %d of %d HTLCs, which would flatter its figures", outcome.Refused, load.Count))
	}
	if !load.Hold {
		t.settled += load.Count
	}
	return outcome.Latencies, nil
}

func (t *trial) singles(ctx context.Context, count int) (latencies, error) {
	return t.drive(ctx, standin.Load{Count: count, Outstanding: 1, Pause: singlePause})
}

// burst stops the clock only when lrcd has also counted every HTLC as settled.
func (t *trial) burst(ctx context.Context, count int) (elapsed time.Duration, after counts, err error) {
	start := time.Now()
	if _, err := t.drive(ctx, standin.Load{Count: count, Outstanding: outstanding}); err != nil || t.daemon == nil {
		return time.Since(start), after, err
	}
	err = t.await(ctx, "count every HTLC as settled", func() bool {
		var scrapeErr error
		after, scrapeErr = t.daemon.scrape(ctx)
		return scrapeErr == nil && after.settled == t.settled
	})
	return time.Since(start), after, err
}

// finish stops the subject, and counts the settled rows that it left in its database.
func (t *trial) finish(ctx context.Context) (stored int, err error) {
	if err := t.stop(); err != nil || t.daemon == nil {
		return 0, err
	}
	return t.daemon.storedRows(ctx)
}
