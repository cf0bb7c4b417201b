package daemon

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/require"
)

// listen stands where systemd would, and returns the next message on each call.
func listen(t *testing.T) (*notifier, func() string) {
	path := filepath.Join(t.TempDir(), "n")
	conn, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: path, Net: "unixgram"})
	require.NoError(t, err)
	t.Cleanup(func() { conn.Close() })
	t.Setenv("NOTIFY_SOCKET", path)
	return newNotifier(slog.New(slog.DiscardHandler)), func() string {
		require.NoError(t, conn.SetReadDeadline(time.Now().Add(time.Minute)))
		buf := make([]byte, 1<<16)
		n, err := conn.Read(buf)
		require.NoError(t, err)
		return string(buf[:n])
	}
}

func TestLifeCycle(t *testing.T) {
	n, next := listen(t)
	n.Ready("waiting for lnd")
	require.Equal(t, "READY=1\nSTATUS=waiting for lnd", next())
	n.Status("attached")
	require.Equal(t, "STATUS=attached", next())
	n.Reloading()
	require.Regexp(t, `^RELOADING=1\nMONOTONIC_USEC=\d+\n$`, next())
	n.Reloaded("attached")
	require.Equal(t, "READY=1\nSTATUS=attached", next())
	n.Stopping()
	require.Equal(t, "STOPPING=1\nSTATUS=stopping", next())
}

func TestStatusStaysOneShortLine(t *testing.T) {
	n, next := listen(t)
	n.Status("alias\nMAINPID=1")
	require.NotContains(t, next(), "\n")
	n.Status(strings.Repeat("€", 5000))
	message := next()
	require.Less(t, len(message), 4096)
	require.True(t, utf8.ValidString(message))
}

func TestWatchdogIsFedOnlyWhileTheProbeSucceeds(t *testing.T) {
	n, next := listen(t)
	t.Setenv("WATCHDOG_USEC", "40000")
	// Each probe marks the socket, so the order of messages shows which were fed.
	script := []string{"alive", "failing", "hung", "alive", "last"}
	ctx, cancel := context.WithCancel(t.Context())
	n.Watchdog(ctx, func(probeCtx context.Context) error {
		step := script[0]
		script = script[1:]
		n.Status(step)
		switch step {
		case "failing":
			return errors.New("stuck")
		case "hung":
			<-probeCtx.Done()
			return probeCtx.Err()
		case "last":
			cancel()
		}
		return nil
	})
	for _, want := range []string{
		"STATUS=alive", "WATCHDOG=1", "STATUS=failing", "STATUS=hung", "STATUS=alive", "WATCHDOG=1", "STATUS=last",
	} {
		require.Equal(t, want, next())
	}
}

func TestWatchdogOfAnotherProcessIsLeftAlone(t *testing.T) {
	n, _ := listen(t)
	t.Setenv("WATCHDOG_USEC", "40000")
	t.Setenv("WATCHDOG_PID", "-1")
	n.Watchdog(t.Context(), func(context.Context) error {
		t.Fatal("probed without a watchdog")
		return nil
	})
}

func TestQuietOutsideSystemdAndLoudOnABrokenSocket(t *testing.T) {
	var log bytes.Buffer
	n := newNotifier(slog.New(slog.NewTextHandler(&log, nil)))
	t.Setenv("NOTIFY_SOCKET", "")
	n.Ready("up")
	require.Empty(t, log.String())

	t.Setenv("NOTIFY_SOCKET", filepath.Join(t.TempDir(), "gone"))
	n.Ready("up")
	require.Contains(t, log.String(), "cannot notify systemd")
}
