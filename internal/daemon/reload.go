package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/firewall/rules"
)

// settings are a configuration and its compiled rules, which take effect together.
type settings struct {
	config   *config.Config
	rules    *rules.Set
	loadedAt htlc.Timestamp
}

func load(read func() (*config.Config, error)) (settings, error) {
	cfg, err := read()
	if err != nil {
		return settings{}, err
	}
	set, err := rules.Compile(&cfg.Firewall)
	return settings{config: cfg, rules: set, loadedAt: htlc.At(time.Now())}, err
}

func (s settings) logWarnings(log *slog.Logger) {
	for _, warning := range slices.Concat(s.config.Warnings, s.rules.Warnings()) {
		log.Warn(warning)
	}
}

func (d *daemon) reloadOn(ctx context.Context, signals <-chan os.Signal, read func() (*config.Config, error)) {
	for {
		select {
		case <-signals:
			d.notifier.Reloading()
			d.reload(read)
			d.notifier.Reloaded(d.summary())
		case <-ctx.Done():
			return
		}
	}
}

func (d *daemon) reload(read func() (*config.Config, error)) {
	next, err := load(read)
	// An editor empties the file before it writes it, and no rules at all let everything through.
	wasEmpty := false
	d.update(func(s *state) { wasEmpty = s.settings.config.FileIsEmpty })
	if err == nil && next.config.FileIsEmpty && !wasEmpty {
		err = fmt.Errorf("%s is empty, as it is halfway through a save: reload again, or leave a comment in it to drop every rule", next.config.File)
	}
	if err != nil {
		d.update(func(s *state) { s.reloadProblem = err.Error() })
		d.log.Error("reload failed: the old rules stay in force", "cause", err)
		return
	}
	d.update(func(s *state) {
		s.settings, s.reloadProblem = next, ""
		if current := d.attachment.Load(); current != nil {
			current.engine.Reload(next.config.Daemon.Mode, next.rules)
			current.node.Reloaded()
		}
	})
	d.logLevel.Set(next.config.Daemon.LogLevel)
	d.log.Info("reloaded", "mode", next.config.Daemon.Mode)
	next.logWarnings(d.log)
	if names := d.started.NeedRestart(next.config); len(names) > 0 {
		d.log.Warn("some changes take a restart", "settings", names)
	}
}
