// Package web serves lrcd's metrics, health checks, API and status page. All of
// it is read-only. docs/api.md describes it.
package web

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	toolkit "github.com/prometheus/exporter-toolkit/web"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/web/api"
	"github.com/lrcd/lrcd/internal/web/feed"
	"github.com/lrcd/lrcd/internal/web/metrics"
	"github.com/lrcd/lrcd/internal/web/status"
)

// Server is the HTTP server, and the place to report HTLCs to.
type Server struct {
	source   status.Source
	log      *slog.Logger
	guard    *guard
	listener net.Listener
	limits   limits

	surveyor *status.Surveyor
	metrics  *metrics.Metrics
	feed     *feed.Feed

	channelList perSurvey[api.Channel]
	peerList    perSurvey[api.Peer]
	holderList  perSurvey[api.Holder]

	requests, readers occupancy
	readersDropped    prometheus.Counter
	// run tells this process's event ids from those of an earlier one.
	run string
}

// Check makes the checks of Listen that need no socket.
func Check(settings config.Web) error {
	_, _, err := prepare(settings, slog.New(slog.DiscardHandler))
	return err
}

func prepare(settings config.Web, log *slog.Logger) (*net.TCPAddr, *guard, error) {
	address, err := net.ResolveTCPAddr("tcp", settings.Listen)
	if err != nil {
		return nil, nil, &config.Error{Err: fmt.Errorf("listen: %w: write an address of this machine, like 127.0.0.1:9237", err)}
	}
	guard, err := newGuard(settings, address.IP.IsLoopback(), log)
	if err != nil {
		return nil, nil, &config.Error{Err: err}
	}
	return address, guard, nil
}

// Listen checks the settings and takes the port. Follow it with Serve or Close.
func Listen(settings config.Web, source status.Source, log *slog.Logger) (*Server, error) {
	address, guard, err := prepare(settings, log)
	if err != nil {
		return nil, err
	}
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("listen: %w: if another lrcd is running, stop it; otherwise choose another address", err)
	}
	s := &Server{
		source: source, log: log, guard: guard, listener: listener, limits: defaultLimits,
		surveyor: status.NewSurveyor(source, time.Now),
		feed:     new(feed.Feed),
		run:      fmt.Sprintf("%x", time.Now().UnixNano()),
		readersDropped: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "lrcd_feed_clients_dropped_total", Help: "Readers of the feed dropped for falling behind.",
		}),
	}
	readers := prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "lrcd_feed_clients", Help: "Readers of the feed."},
		func() float64 { return float64(s.readers.taken.Load()) })
	s.metrics = metrics.New(source, s.surveyor, readers, s.readersDropped, guard.refused)
	return s, nil
}

// Addr is the address that the server is bound to.
func (s *Server) Addr() net.Addr { return s.listener.Addr() }

// URL is the address of the status page.
func (s *Server) URL() string {
	if s.guard.tls {
		return "https://" + s.Addr().String()
	}
	return "http://" + s.Addr().String()
}

// Decided reports a decision. It allocates nothing and waits for no reader.
func (s *Server) Decided(f *htlc.Forward, d htlc.Decision, took time.Duration) {
	s.metrics.Decided(f, d, took)
	s.feed.Decided(f, d)
}

// Resolved reports the end of an HTLC, be it refused, at the same cost.
func (s *Server) Resolved(f *htlc.Forward) {
	s.metrics.Resolved(f)
	if !f.Verdict.Refused() {
		s.feed.Resolved(f)
	}
}

// Close gives up the port of a server that was never served.
func (s *Server) Close() error { return s.listener.Close() }

// Serve answers requests until ctx ends, and then returns nil.
func (s *Server) Serve(ctx context.Context) error {
	routes := s.routes()
	server := &http.Server{
		Handler:           s.guard.afterToolkit(routes),
		MaxHeaderBytes:    maxHeaderBytes,
		ReadHeaderTimeout: s.limits.readTimeout,
		WriteTimeout:      s.limits.writeTimeout,
		IdleTimeout:       idleTimeout,
		HTTP2:             &http.HTTP2Config{MaxConcurrentStreams: int(s.limits.requests)},
		// Whoever can connect can cause these lines, such as for a failed handshake.
		ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelDebug),
	}
	// The toolkit wraps the handler in its password check and at once starts to
	// serve. This hook runs between the two, and is the only chance to put bearer
	// keys, which that check would turn away, in front of it.
	server.BaseContext = func(net.Listener) context.Context {
		server.Handler = s.guard.beforeToolkit(server.Handler, routes)
		return ctx
	}
	s.guard.warn()

	served := make(chan error, 1)
	go func() {
		defer s.listener.Close()
		listener := &limitedListener{Listener: s.listener, limit: s.limits.connections, refused: s.guard.refused.WithLabelValues(causeBusy)}
		flags := &toolkit.FlagConfig{WebConfigFile: &s.guard.settings.ConfigFile}
		served <- toolkit.Serve(listener, server, flags, slog.New(warningsOnly{s.log.Handler()}))
	}()
	select {
	case err := <-served:
		return errors.Join(fmt.Errorf("listen: %w", err), server.Close())
	case <-ctx.Done():
	}
	bounded, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTimeout)
	defer cancel()
	if server.Shutdown(bounded) != nil {
		_ = server.Close() // Shutdown has already closed the listener, whose error this is.
	}
	if err := <-served; !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("listen: %w", err)
	}
	return nil
}

// warningsOnly passes on only the toolkit's warnings and errors.
type warningsOnly struct{ slog.Handler }

func (w warningsOnly) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && w.Handler.Enabled(ctx, level)
}
