package ledger

import (
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/testkit/pgtest"
	"github.com/lrcd/lrcd/storage"
)

// rideOut records through a fault, past the end of the queue, and requires that
// lnd's history then makes the database whole.
func (s *site) rideOut(l *Ledger, begin, end func() error) {
	l.queue.capacity = 50
	stop := s.run(l)
	record(l, history(0, 10))
	s.eventually("rows are written", func() bool { return l.Stats().Written == 10 })

	require.NoError(s, begin())
	record(l, history(10, 80))
	s.eventually("the fault shows", func() bool { return !l.Stats().Up })
	stats := l.Stats()
	require.NoError(s, end())
	require.Equal(s, 50, stats.Queued)
	require.EqualValues(s, 20, stats.Dropped)
	require.NotEmpty(s, stats.LastError)

	s.eventually("the queue drains", func() bool { return l.Stats().Up && l.Stats().Written == 60 })
	s.eventually("lnd's history is compared", func() bool {
		unseen, err := l.Fill(s.Context(), lndHistory(history(0, 80), true))
		return err == nil && len(unseen) == 0
	})
	require.NoError(s, stop())
	require.Equal(s, append(history(0, 60), lndHistory(history(60, 80), true)...), s.stored())
	for _, line := range []string{"the database is failing", "total=20", "the database works again"} {
		require.Contains(s, s.logged.String(), line)
	}
}

func TestPostgresFaults(t *testing.T) {
	server := pgtest.New(t)
	const impatient = 2 * time.Second

	t.Run("stopped", func(t *testing.T) {
		s := newSite(t, server.Database(t))
		s.rideOut(s.acquired(), server.Stop, func() error { return server.Restart(t.Context()) })
		require.NotContains(t, s.logged.String(), server.Password)
	})
	t.Run("hung", func(t *testing.T) {
		s := newSite(t, server.Database(t))
		l := s.acquired()
		l.tuning.timeout = impatient
		s.rideOut(l, server.Freeze, server.Thaw)
	})
	t.Run("hung at the stop", func(t *testing.T) {
		s := newSite(t, server.Database(t))
		l := s.acquired()
		l.tuning.timeout, l.tuning.stopTimeout = time.Hour, 100*time.Millisecond
		stop := s.run(l)
		require.NoError(t, server.Freeze())
		record(l, history(0, 5))
		require.NoError(t, stop())
		require.NoError(t, server.Thaw())
		require.Contains(t, s.logged.String(), "rows=5")
	})
	t.Run("down at the start", func(t *testing.T) {
		s := newSite(t, server.Database(t))
		require.NoError(t, server.Stop())
		require.NoError(t, Check(t.Context(), s.config.DB, ""))
		l := s.ledger()
		l.queue.capacity = 5
		record(l, history(0, 8))
		require.ErrorIs(t, l.Acquire(t.Context()), storage.ErrUnreachable)
		require.Contains(t, s.logged.String(), "dropped=3")
		require.NoError(t, server.Restart(t.Context()))
		require.NoError(t, l.Acquire(t.Context()))
		require.NoError(t, s.run(l)())
		require.Equal(t, history(0, 5), s.stored())
		require.NotContains(t, s.logged.String(), server.Password)
	})
}

// ranInChild runs the calling test again in a process of its own, and requires
// that it passes there. In that process it returns false.
func ranInChild(t *testing.T) bool {
	const marker = "LEDGER_TEST_CHILD"
	if os.Getenv(marker) != "" {
		return false
	}
	binary, err := os.Executable()
	require.NoError(t, err)
	child := exec.CommandContext(t.Context(), binary, "-test.v", "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), marker+"=1")
	output, err := child.CombinedOutput()
	require.NoError(t, err, "%s", output)
	require.Contains(t, string(output), "--- PASS: "+t.Name())
	return true
}

// A limit on the size of files stands in for a full disk. It binds a whole
// process, and so would also break the files that go test has us write.
func TestSQLiteCannotGrow(t *testing.T) {
	if ranInChild(t) {
		return
	}
	var normal syscall.Rlimit
	require.NoError(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &normal))
	lift := func() error { return syscall.Setrlimit(syscall.RLIMIT_FSIZE, &normal) }
	defer func() { require.NoError(t, lift()) }()

	s := newSite(t, "")
	l := s.acquired()
	writer := l.writer.Load()
	s.rideOut(l, func() error {
		return syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 4096, Max: normal.Max})
	}, func() error {
		require.Same(t, writer, l.writer.Load(), "a full disk must not hand the node to a standby")
		return lift()
	})
}

// breakLock does what a restart of Postgres, or a cleaner of old files, would.
func (s *site) breakLock() {
	if s.config.DB == "" {
		files, err := filepath.Glob(filepath.Join(s.config.DataDir, "*"+node.String()+".lock"))
		require.NoError(s, err)
		require.Len(s, files, 1)
		require.NoError(s, os.Remove(files[0]))
		return
	}
	conn, err := pgx.Connect(s.Context(), s.config.DB)
	require.NoError(s, err)
	defer conn.Close(s.Context())
	_, err = conn.Exec(s.Context(), `SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity
		WHERE datname = current_database() AND pid <> pg_backend_pid()`)
	require.NoError(s, err)
}

func TestRunEndsWithoutWritingOnceAnotherHasTheLock(t *testing.T) {
	onBothEngines(t, func(s *site) {
		first := s.acquired()
		s.breakLock()
		s.acquired()
		record(first, history(0, 5))
		require.ErrorIs(s, first.Run(s.Context()), storage.ErrLocked)
		require.True(s, first.Stats().Standby)
		require.Empty(s, s.stored())
	})
}

func TestAQuietNodeNoticesALostLockAndTakesItAgain(t *testing.T) {
	onBothEngines(t, func(s *site) {
		l := s.acquired()
		s.run(l)
		s.breakLock()
		s.eventually("the lock is back", func() bool { return l.Stats().Errors > 0 && l.Stats().Up && l.writer.Load() != nil })
		require.ErrorIs(s, s.ledger().Acquire(s.Context()), storage.ErrLocked)
	})
}
