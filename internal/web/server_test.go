package web

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/intercept"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/testkit/webtest"
	"github.com/lrcd/lrcd/internal/web/api"
	"github.com/lrcd/lrcd/internal/web/status"
	"github.com/lrcd/lrcd/manager"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const anyPort = "127.0.0.1:0"

// site is a running server and the node behind it.
type site struct {
	*webtest.Node
	t         testing.TB
	server    *Server
	transport *http.Transport
	log       sharedText
	stop      func()
}

type sharedText struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (s *sharedText) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.Write(p)
}

func (s *sharedText) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.String()
}

func start(t testing.TB, settings config.Web, adjust ...func(*Server)) *site {
	return startWith(t, manager.Endorsement, settings, adjust...)
}

func startWith(t testing.TB, scheme manager.Scheme, settings config.Web, adjust ...func(*Server)) *site {
	s := &site{
		Node: webtest.NewNode(t, htlc.ModeEnforce, scheme), t: t,
		transport: &http.Transport{ForceAttemptHTTP2: true, TLSClientConfig: &tls.Config{RootCAs: x509.NewCertPool()}},
	}
	settings.Listen = anyPort
	var err error
	s.server, err = Listen(settings, s.Node, slog.New(slog.NewTextHandler(&s.log, nil)))
	require.NoError(t, err)
	for _, change := range adjust {
		change(s.server)
	}
	s.stop = s.Serve(s.server)
	t.Cleanup(s.transport.CloseIdleConnections)
	return s
}

func (s *site) trust(certificate webtest.Certificate) {
	text, err := os.ReadFile(certificate.File)
	require.NoError(s.t, err)
	s.transport.TLSClientConfig.RootCAs.AppendCertsFromPEM(text)
}

type option func(*http.Request)

func header(name, value string) option { return func(r *http.Request) { r.Header.Set(name, value) } }
func bearer(key string) option         { return header("Authorization", "Bearer "+key) }
func basic(user, secret string) option { return func(r *http.Request) { r.SetBasicAuth(user, secret) } }
func host(name string) option          { return func(r *http.Request) { r.Host = name } }

func (s *site) send(path string, options ...option) (*http.Response, error) {
	request, err := http.NewRequestWithContext(s.t.Context(), http.MethodGet, s.server.URL()+path, nil)
	if err != nil {
		return nil, err
	}
	for _, apply := range options {
		apply(request)
	}
	return (&http.Client{Transport: s.transport, Timeout: webtest.Patience}).Do(request)
}

type reply struct {
	code   int
	header http.Header
	body   string
}

// get reads a whole answer, but for an event stream, which has no end.
func (s *site) get(path string, options ...option) reply {
	s.t.Helper()
	response, err := s.send(path, options...)
	require.NoError(s.t, err)
	defer response.Body.Close()
	got := reply{code: response.StatusCode, header: response.Header}
	if response.Header.Get("Content-Type") != "text/event-stream" {
		body, err := io.ReadAll(response.Body)
		require.NoError(s.t, err)
		got.body = string(body)
	}
	return got
}

func fetch[T any](s *site, endpoint string) T {
	s.t.Helper()
	got := s.get(api.Root + endpoint)
	require.Equal(s.t, http.StatusOK, got.code, got.body)
	return decode[T](s.t, got.body)
}

func decode[T any](t testing.TB, text string) (value T) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(text), &value), text)
	return value
}

func (s *site) scrape() string {
	var text bytes.Buffer
	require.NoError(s.t, s.server.metrics.Write(&text))
	return text.String()
}

func (s *site) awaitMetric(series string, wanted float64) {
	s.t.Helper()
	require.EventuallyWithT(s.t, func(c *assert.CollectT) {
		require.Equal(c, wanted, webtest.Samples(s.t, s.scrape())[series])
	}, webtest.Patience, 20*time.Millisecond, series)
}

func TestProbes(t *testing.T) {
	s := start(t, config.Web{})
	require.Equal(t, "ready\n", s.get("/readyz").body)
	for word, health := range map[string]status.Health{
		"detached":      {Bootstrapped: true, Lnd: intercept.Status{Problem: "secret detail"}},
		"standby":       {Standby: true},
		"bootstrapping": {Lnd: intercept.Status{HTLCEvents: true}},
	} {
		s.Change(func(h *status.Health) { *h = health })
		got := s.get("/readyz")
		require.Equal(t, http.StatusServiceUnavailable, got.code)
		require.Equal(t, word+"\n", got.body)
		require.Equal(t, http.StatusOK, s.get("/healthz").code)
	}
	require.Empty(t, s.log.String(), "a quiet start logs nothing")
}

func TestATakenPortNamesTheSetting(t *testing.T) {
	log := slog.New(slog.DiscardHandler)
	first, err := Listen(config.Web{Listen: anyPort}, nil, log)
	require.NoError(t, err)
	same := config.Web{Listen: first.Addr().String()}
	_, err = Listen(same, nil, log)
	require.ErrorContains(t, err, "listen: ")
	require.ErrorContains(t, err, "another lrcd")
	require.NoError(t, first.Close())
}

func TestStoppingEndsOpenFeeds(t *testing.T) {
	s := start(t, config.Web{})
	events := s.follow("")
	s.stop()
	require.Empty(t, events.rest())
}

func TestPageFiles(t *testing.T) {
	s := start(t, config.Web{})
	for path, contentType := range map[string]string{"/": "text/html", "/main.js": "text/javascript", "/base.css": "text/css"} {
		got := s.get(path)
		require.Contains(t, got.header.Get("Content-Type"), contentType)
		require.Contains(t, got.header.Get("Content-Security-Policy"), "default-src 'none'")
	}
	for _, path := range []string{"/nothing", "/assets/", "/%2e%2e/page.go", "/debug/pprof/"} {
		require.Equal(t, http.StatusNotFound, s.get(path).code, path)
	}
}

func TestReportingAllocatesNothing(t *testing.T) {
	s := start(t, config.Web{})
	s.Open(2, 483)
	f := webtest.Forward(1, 2, 1000, 0)
	s.Pay(f)
	require.Zero(t, testing.AllocsPerRun(10_000, func() {
		s.server.Decided(f, htlc.Decision{Verdict: f.Verdict}, time.Microsecond)
		s.server.Resolved(f)
	}))
}
