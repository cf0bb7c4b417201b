package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/prometheus/procfs"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/testkit/standin"
	"github.com/lrcd/lrcd/itest/regtest"
	"github.com/lrcd/lrcd/storage"
)

const (
	usualChannels = 200
	outstanding   = 64
	singlePause   = time.Millisecond
)

// subject is what is measured: lrcd with a scheme and a database or, if zero, the
// null interceptor.
type subject struct{ scheme, database string }

func (s subject) isNull() bool { return s == subject{} }

func (s subject) String() string {
	if s.isNull() {
		return "null interceptor"
	}
	return s.scheme + ", " + s.database
}

func (r *rig) firstSubject() subject { return subject{r.schemes[0], r.databases[0]} }

// trial is a fresh subject, attached to a fresh stand-in.
type trial struct {
	*rig
	subject subject
	node    *standin.Node
	// Of the null interceptor, daemon has only the Process.
	daemon   regtest.Daemon
	database storage.Location
	settled  int
}

// withTrial calls measure once the subject is ready, and leaves nothing running.
func (r *rig) withTrial(s subject, channels int, measure func(*trial)) {
	folder, err := os.MkdirTemp("", "lrcd-bench-")
	require.NoError(r, err)
	defer os.RemoveAll(folder)
	t := &trial{rig: r, subject: s, database: storage.Location{DataDir: filepath.Join(folder, "data")}}
	t.node, err = standin.Start(folder, channels)
	require.NoError(r, err)
	defer t.node.Close()
	if s.database == postgres {
		t.database.URL, err = r.postgres.NewDatabase(r.ctx)
		require.NoError(r, err)
	}

	t.daemon.Process = regtest.StartProcess(r, t.command(folder), filepath.Join(folder, "log"))
	defer t.daemon.Kill()
	t.daemon.Await(r, s.String()+" to attach", func() error {
		if !t.node.Attached() {
			return errors.New("it lacks a stream")
		}
		return nil
	})
	if !s.isNull() {
		t.daemon.AwaitListening(r)
		t.daemon.AwaitReady(r)
	}
	measure(t)
}

func (t *trial) command(home string) *exec.Cmd {
	lnd := t.node.Target
	command := exec.Command(t.nullPath, lnd.Address, lnd.CertificatePath, lnd.MacaroonPath)
	if !t.subject.isNull() {
		command = exec.Command(t.lrcdPath, append([]string{
			"--mode=enforce", "--scheme=" + t.subject.scheme, "--listen=127.0.0.1:0",
			"--datadir=" + t.database.DataDir, "--db=" + t.database.URL,
			"--network=" + standin.Network, "--rpcserver=" + lnd.Address,
			"--tlscertpath=" + lnd.CertificatePath, "--macaroonpath=" + lnd.MacaroonPath,
		}, t.lrcdFlags...)...)
	}
	// No LRCD_ variable and no file at home may reach it; the runtime's knobs may.
	command.Env = []string{"HOME=" + home}
	for _, name := range []string{"GOGC", "GOMEMLIMIT", "GOMAXPROCS", "GODEBUG"} {
		if value, set := os.LookupEnv(name); set {
			command.Env = append(command.Env, name+"="+value)
		}
	}
	return command
}

// usage is what the subject has taken of the machine so far.
type usage struct {
	cpu            time.Duration
	resident, peak megabytes
}

func (t *trial) usage() usage {
	process, err := procfs.NewProc(t.daemon.PID())
	require.NoError(t, err, "memory is read from Linux's /proc")
	stat, statErr := process.Stat()
	status, err := process.NewStatus()
	require.NoError(t, errors.Join(statErr, err))
	return usage{time.Duration(stat.CPUTime() * float64(time.Second)), megabytes(status.VmRSS) / 1e6, megabytes(status.VmHWM) / 1e6}
}

func (t *trial) drive(load standin.Load) latencies {
	outcome, err := t.node.Drive(t.ctx, load)
	if err != nil || outcome.Refused > 0 {
		require.NoError(t, err, "%s: %s", t.subject, t.daemon.Tail())
		require.FailNow(t, "refusals would flatter the figures", "%s refused %d of %d HTLCs: %s", t.subject, outcome.Refused, load.Count, t.daemon.Tail())
	}
	if !load.Hold {
		t.settled += load.Count
	}
	return outcome.Latencies
}

func (t *trial) sendSingles(count int) latencies {
	return t.drive(standin.Load{Count: count, Outstanding: 1, Pause: singlePause})
}

// sendBurst stops the clock only when lrcd has also counted every HTLC as settled.
func (t *trial) sendBurst(count int) (perSecond float64, queued, dropped int) {
	start := time.Now()
	if t.drive(standin.Load{Count: count, Outstanding: outstanding}); t.subject.isNull() {
		return float64(count) / time.Since(start).Seconds(), 0, 0
	}
	t.daemon.AwaitMetric(t, t.settled, "lrcd_resolutions_total", "result=settled")
	perSecond = float64(count) / time.Since(start).Seconds()
	return perSecond, int(t.daemon.Metric(t, "lrcd_database_queue_length")), int(t.daemon.Metric(t, "lrcd_database_rows_dropped_total"))
}

// finish stops the subject, and counts the settled rows that it left in its database.
func (t *trial) finish() (stored int) {
	if t.daemon.Stop(t); t.subject.isNull() {
		return 0
	}
	store, err := storage.OpenReadOnly(t.ctx, t.database)
	require.NoError(t, err)
	defer store.Close()
	require.NoError(t, store.Forwards(t.ctx, standin.ID(), 0, 0, func(f *htlc.Forward) error {
		if f.Settled {
			stored++
		}
		return nil
	}))
	return stored
}
