// Package daemon wires lrcd's parts together and keeps them running.
//
// Only a mistake that shows before lrcd first attaches ends the process. From
// then on it waits out whatever lnd or the database does.
package daemon

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"

	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/ledger"
	"github.com/lrcd/lrcd/internal/schedule"
	"github.com/lrcd/lrcd/internal/watch/notify"
	"github.com/lrcd/lrcd/internal/web"
)

// Options are what the daemon takes from its process.
type Options struct {
	Version string
	// Load reads the configuration, at the start and at each reload.
	Load    func() (*config.Config, error)
	Reloads <-chan os.Signal
	Log     io.Writer
}

type daemon struct {
	version string
	// started is the configuration at the start: most of it takes a restart to change.
	started  *config.Config
	log      *slog.Logger
	logLevel slog.LevelVar
	notifier *notifier
	conn     *grpc.ClientConn
	observer *observer

	// attachment is nil while lnd has not been reached, and on a standby.
	attachment atomic.Pointer[attachment]
	ledger     atomic.Pointer[ledger.Ledger]

	// unmatched is what reportUnmatched last found. One runs at a time.
	unmatched map[string]bool

	mu    sync.Mutex
	state state
}

// Run runs the daemon until ctx ends.
func Run(ctx context.Context, options Options) error {
	loaded, err := load(options.Load)
	if err != nil {
		return err
	}
	d := &daemon{version: options.Version, started: loaded.config, state: state{settings: loaded}}
	d.log = newLogger(options.Log, d.started.Daemon.LogJSON, &d.logLevel)
	d.logLevel.Set(d.started.Daemon.LogLevel)
	d.notifier = newNotifier(d.log)
	sender, err := notify.NewSender(d.started.Notify.URLs, d.started.Notify.Proxy, d.log)
	if err != nil {
		return &config.Error{Err: err}
	}

	if d.conn, err = dial(d.started.LND); err != nil {
		return err
	}
	defer func() { _ = d.conn.Close() }()
	if err := ledger.Check(ctx, d.started.Storage.DB, d.started.Storage.DataDir); err != nil && ctx.Err() == nil {
		return err
	}
	server, err := web.Listen(d.started.Web, d, d.log)
	if err != nil {
		return err
	}
	d.observer = newObserver(server, d.log)

	d.log.Info("starting", "version", d.version, "mode", d.started.Daemon.Mode, "scheme", d.started.Scheme.Scheme)
	d.log.Info("http listening", "address", server.Addr().String())
	loaded.logWarnings(d.log)
	// systemd must not wait on lnd: a wallet can stay locked for days.
	d.notifier.Ready("waiting for lnd")

	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return server.Serve(ctx) })
	group.Go(func() error { return d.protect(ctx) })
	for _, loop := range []func(context.Context){
		d.observer.writeLog, d.tellSystemd, sender.Run,
		func(ctx context.Context) { d.watchOver(ctx, sender) },
		func(ctx context.Context) { d.notifier.Watchdog(ctx, d.probe) },
		func(ctx context.Context) { d.reloadOn(ctx, options.Reloads, options.Load) },
	} {
		group.Go(func() error { loop(ctx); return nil })
	}
	<-ctx.Done()
	d.notifier.Stopping()
	if err := group.Wait(); err != nil && !errors.Is(err, context.Canceled) {
		return err
	}
	d.log.Info("stopped")
	return nil
}

func newLogger(w io.Writer, asJSON bool, level slog.Leveler) *slog.Logger {
	options := &slog.HandlerOptions{Level: level}
	if asJSON {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}

// probe fails if a decision could not be made now. Waiting for lnd is no fault.
func (d *daemon) probe(ctx context.Context) error {
	current := d.attachment.Load()
	if current == nil {
		return nil
	}
	alive := make(chan struct{})
	go func() {
		current.node.Ping()
		close(alive)
	}()
	select {
	case <-alive:
		return nil
	case <-ctx.Done():
		return errors.New("the decision loop is stuck")
	}
}

func (d *daemon) tellSystemd(ctx context.Context) {
	for told := ""; schedule.Sleep(ctx, time.Second); {
		if summary := d.summary(); summary != told {
			d.notifier.Status(summary)
			told = summary
		}
	}
}
