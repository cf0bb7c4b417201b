package daemon

import (
	"context"
	"log/slog"
	"strings"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"github.com/lrcd/lrcd/internal/text"
)

const (
	// feedsPerTimeout lets the daemon survive two slow probes in a row.
	feedsPerTimeout = 4
	// maxStatusBytes keeps a message under the 4,096 bytes that systemd reads.
	maxStatusBytes = 1024
)

// notifier speaks systemd's notify protocol, and does nothing outside systemd. It is safe for concurrent use.
// Failures are logged, never returned: no notice is worth stopping for.
type notifier struct{ log *slog.Logger }

// newNotifier returns a notifier for the socket that systemd names in the environment.
func newNotifier(log *slog.Logger) *notifier { return &notifier{log} }

// Ready ends the start. Call it once HTTP listens and not once lnd answers, or a
// locked wallet would make the start time out.
func (n *notifier) Ready(status string) { n.send(systemd.SdNotifyReady, statusLine(status)) }

// Status sets the line that systemctl status shows.
func (n *notifier) Status(status string) { n.send(statusLine(status)) }

// Reloading begins a reload. Reloaded must follow, whatever the outcome.
func (n *notifier) Reloading() { n.send(systemd.SdNotifyReloading, systemd.SdNotifyMonotonicUsec()) }

// Reloaded ends a reload, failed or not.
func (n *notifier) Reloaded(status string) { n.Ready(status) }

// Stopping begins an orderly stop.
func (n *notifier) Stopping() { n.send(systemd.SdNotifyStopping, statusLine("stopping")) }

// Watchdog feeds systemd's watchdog each time probe succeeds, until ctx ends. It
// returns at once if there is no watchdog. The probe gets a deadline, and should
// fail only for what a restart would cure: not for lnd or the database being away.
func (n *notifier) Watchdog(ctx context.Context, probe func(context.Context) error) {
	timeout, err := systemd.SdWatchdogEnabled(false)
	if err != nil {
		n.log.Warn("cannot read systemd's watchdog setting", "error", err)
	}
	if timeout == 0 {
		return
	}
	interval := timeout / feedsPerTimeout
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		probeCtx, cancel := context.WithTimeout(ctx, interval)
		err := probe(probeCtx)
		cancel()
		switch {
		case ctx.Err() != nil:
			return
		case err != nil:
			n.log.Error("decision loop is not answering; systemd restarts lrcd if this lasts", "error", err)
		default:
			n.send(systemd.SdNotifyWatchdog)
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

func (n *notifier) send(lines ...string) {
	if _, err := systemd.SdNotify(false, strings.Join(lines, "\n")); err != nil {
		n.log.Warn("cannot notify systemd", "error", err)
	}
}

// statusLine keeps text on one line: a status may quote an alias or an error, and
// a second line would be an order to systemd.
func statusLine(status string) string {
	line := text.Printable(status)
	if len(line) > maxStatusBytes {
		line = strings.ToValidUTF8(line[:maxStatusBytes], "")
	}
	return "STATUS=" + line
}
