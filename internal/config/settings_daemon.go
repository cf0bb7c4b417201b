package config

import (
	"fmt"
	"log/slog"
	"strings"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/manager"
)

// Daemon says how much lrcd does, and how much it says.
type Daemon struct {
	Mode     htlc.Mode
	LogLevel slog.Level
	LogJSON  bool

	RefuseWith         Refusal
	InterceptUnsafeLND bool
}

// Refusal is the way in which lnd is told to refuse an HTLC.
type Refusal string

// The ways to refuse.
const (
	RefuseByUnderpayment Refusal = "underpayment"
	RefuseByFailure      Refusal = "failure"
)

func defaultDaemon() Daemon {
	return Daemon{Mode: htlc.ModeMonitor, RefuseWith: RefuseByUnderpayment, LogLevel: slog.LevelInfo}
}

// warnOfDaemon names the settings that leave a node worse off than it need be.
func (c *Config) warnOfDaemon() {
	if c.Daemon.Mode == htlc.ModeEnforce && c.Scheme.Scheme.NeedsSignal() {
		c.warn("scheme: %s needs a signal that few senders set, so enforcing it can be worse than no lrcd: set scheme to %s",
			c.Scheme.Scheme, manager.Recommended)
	}
	if c.Daemon.Mode != htlc.ModeObserve && c.Daemon.RefuseWith == RefuseByFailure {
		c.warn("refuse-with: failure can lose a refused HTLC's amount if lrcd stops at the wrong moment: %s is safer", RefuseByUnderpayment)
	}
}

func (s *Daemon) settings() []Setting {
	formatLevel := func(level slog.Level) string { return strings.ToLower(level.String()) }
	return []Setting{
		{Name: "mode", Reloads: true, Value: Word(&s.Mode, "mode"),
			Help: "observe (only count), monitor (enforce your rules) or enforce (the scheme too)"},
		{Name: "refuse-with", Value: Choice(&s.RefuseWith, "refusal", string(RefuseByUnderpayment), string(RefuseByFailure)),
			Help: "underpayment (the sender sees fee_insufficient) or failure (temporary_channel_failure, at a risk to funds)"},
		{Name: "intercept-unsafe-lnd", Value: Bool(&s.InterceptUnsafeLND),
			Help: "intercept even on lnd 0.20.2 and 0.21.1, where that lets one HTLC halt all forwarding"},
		{Name: "log-level", Reloads: true, Value: funcValue[slog.Level]{&s.LogLevel, "level", parseLevel, formatLevel},
			Help: "debug, info, warn or error"},
		{Name: "log-json", Value: Bool(&s.LogJSON), Help: "write the log as JSON"},
	}
}

func parseLevel(text string) (slog.Level, error) {
	switch strings.ToLower(text) {
	case "debug":
		return slog.LevelDebug, nil
	case "info":
		return slog.LevelInfo, nil
	case "warn", "warning":
		return slog.LevelWarn, nil
	case "error":
		return slog.LevelError, nil
	}
	return 0, fmt.Errorf("%.80q is not a log level: use one of debug, info, warn, error", text)
}
