package web

import (
	"bufio"
	"compress/gzip"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/testkit/webtest"
	"github.com/lrcd/lrcd/internal/web/status"
)

// dial opens a connection and sends text on it.
func (s *site) dial(text string) net.Conn {
	conn, err := net.Dial("tcp", s.server.Addr().String())
	require.NoError(s.t, err)
	s.t.Cleanup(func() { conn.Close() })
	require.NoError(s.t, conn.SetDeadline(time.Now().Add(webtest.Patience)))
	_, err = io.WriteString(conn, text)
	require.NoError(s.t, err)
	return conn
}

func rawRequest(line string, headers ...string) string {
	return line + " HTTP/1.1\r\nHost: localhost\r\n" + strings.Join(append(headers, "\r\n"), "\r\n")
}

func TestOversizedAndWritingRequestsAreRefused(t *testing.T) {
	s := start(t, config.Web{})
	for request, code := range map[string]int{
		rawRequest("GET /healthz", "Cookie: "+strings.Repeat("c", maxHeaderBytes/2)): http.StatusOK,
		rawRequest("HEAD " + eventsPath):                                             http.StatusOK,
		rawRequest("GET /healthz", "Cookie: "+strings.Repeat("c", 2*maxHeaderBytes)): http.StatusRequestHeaderFieldsTooLarge,
		rawRequest("GET /?" + strings.Repeat("q", maxURLBytes)):                      http.StatusRequestURITooLong,
		rawRequest("GET /", "Content-Length: 1000"):                                  http.StatusRequestEntityTooLarge,
		rawRequest("GET /", "Transfer-Encoding: chunked"):                            http.StatusRequestEntityTooLarge,
		rawRequest("POST "+statusPath, "Content-Length: 5"):                          http.StatusMethodNotAllowed,
		rawRequest("DELETE /metrics"):                                                http.StatusMethodNotAllowed,
	} {
		received := bufio.NewReader(s.dial(request))
		line, err := received.ReadString('\n')
		require.NoError(t, err)
		require.Contains(t, line, fmt.Sprint(code), "%.60s", request)
		if strings.Contains(request, "Content-Length") {
			_, err = io.ReadAll(received)
			require.NoError(t, err, "the server hangs up without waiting for the body")
		}
	}
}

func TestASilentClientIsHungUpOn(t *testing.T) {
	s := start(t, config.Web{}, func(s *Server) { s.limits.readTimeout = 50 * time.Millisecond })
	_, err := io.ReadAll(s.dial("GET / HTTP/1.1\r\n"))
	require.NoError(t, err)
}

func TestConnectionsAreLimited(t *testing.T) {
	s := start(t, config.Web{}, func(s *Server) { s.limits.connections, s.limits.readTimeout = 2, webtest.Patience })
	first := s.dial("")
	s.dial("")
	_, err := s.dial("").Read(make([]byte, 1))
	require.ErrorIs(t, err, io.EOF)
	s.awaitMetric(`lrcd_http_refused_total{cause="busy"}`, 1)

	first.Close()
	require.Eventually(t, func() bool {
		response, err := s.send("/healthz")
		return err == nil && response.Body.Close() == nil
	}, webtest.Patience, 10*time.Millisecond)
}

func TestRequestsAtOnceAreLimited(t *testing.T) {
	s := start(t, config.Web{}, func(s *Server) { s.limits.requests = 1 })
	// While Change runs, a request for the status waits, and keeps its seat.
	s.Change(func(*status.Health) {
		s.dial(rawRequest("GET " + statusPath))
		require.Eventually(t, func() bool { return s.server.requests.taken.Load() == 1 }, webtest.Patience, time.Millisecond)
		got := s.get("/metrics")
		require.Equal(t, http.StatusTooManyRequests, got.code)
		require.Equal(t, "1", got.header.Get("Retry-After"))
		require.Equal(t, http.StatusOK, s.get("/healthz").code)
	})
	require.Eventually(t, func() bool { return s.get("/metrics").code == http.StatusOK }, webtest.Patience, 10*time.Millisecond)
}

func TestReadersOfTheFeedAreLimited(t *testing.T) {
	s := start(t, config.Web{}, func(s *Server) { s.limits.readers = 2 })
	first := s.follow("")
	s.follow("")
	require.Contains(t, s.get(eventsPath).body, "2 readers of the feed at once")
	require.Equal(t, http.StatusOK, s.get(statusPath).code)
	first.body.Close()
	s.awaitMetric("lrcd_feed_clients", 1)
	require.Equal(t, http.StatusOK, s.get(eventsPath).code)
}

func TestMetricsAreCompressedOnlyForTheNetwork(t *testing.T) {
	s := start(t, config.Web{})
	local := s.get("/metrics", header("Accept-Encoding", "gzip"))
	require.Contains(t, local.body, "\nlrcd_ready 1\n")

	request, recorder := httptest.NewRequest(http.MethodGet, "/metrics", nil), httptest.NewRecorder()
	request.Header.Set("Accept-Encoding", "gzip")
	s.server.serveMetrics(recorder, request)
	require.Equal(t, "gzip", recorder.Header().Get("Content-Encoding"))
	inflated, err := gzip.NewReader(recorder.Body)
	require.NoError(t, err)
	text, err := io.ReadAll(inflated)
	require.NoError(t, err)
	require.Contains(t, string(text), "\nlrcd_ready 1\n")
}
