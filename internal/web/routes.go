package web

import (
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"

	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/web/access"
	"github.com/lrcd/lrcd/internal/web/api"
	"github.com/lrcd/lrcd/internal/web/metrics"
	"github.com/lrcd/lrcd/internal/web/page"
)

const (
	healthPath = "/healthz"
	readyPath  = "/readyz"
)

// endpoints are the parts of the API that answer once, by their path under api.Root.
func (s *Server) endpoints() map[string]http.HandlerFunc {
	return map[string]http.HandlerFunc{
		"status":        answer(s.status),
		"channels":      answer(s.channels),
		"channels/{id}": answer(s.channel),
		"htlcs":         answer(s.htlcs),
		"pending":       answer(s.pending),
		"holds":         answer(s.holds),
		"peers":         answer(s.peers),
		"activity":      answer(s.activity),
		"explain":       answer(s.explain),
	}
}

func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc(healthPath, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc(readyPath, s.serveReady)
	mux.Handle("/metrics", s.guard.need(access.ScopeMetrics, s.limited(s.serveMetrics)))
	for path, handler := range s.endpoints() {
		mux.Handle(api.Root+path, s.guard.need(access.ScopeRead, s.limited(handler)))
	}
	mux.Handle(api.Root+"events", s.guard.need(access.ScopeEvents, s.serveEvents))
	mux.HandleFunc("/api/", func(w http.ResponseWriter, _ *http.Request) {
		writeError(w, http.StatusNotFound, "no such endpoint: "+api.Root+" has status, channels, htlcs, pending, holds, peers, activity, explain and events")
	})
	mux.Handle("/", s.guard.need(access.ScopeRead, page.Serve))
	return mux
}

func (s *Server) limited(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if !s.requests.take(s.limits.requests) {
			s.refuseBusy(w, s.limits.requests, "requests")
			return
		}
		defer s.requests.leave()
		next(w, r)
	}
}

func (s *Server) refuseBusy(w http.ResponseWriter, limit int32, what string) {
	w.Header().Set("Retry-After", "1")
	s.guard.refuse(w, causeBusy, http.StatusTooManyRequests, fmt.Sprintf("lrcd serves %d %s at once: try again shortly", limit, what))
}

// serveReady needs no credentials, so it gives a state and not the problem's text.
func (s *Server) serveReady(w http.ResponseWriter, _ *http.Request) {
	health := s.source.Health()
	if state := health.State(); state != api.StateReady {
		http.Error(w, string(state), http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, api.StateReady)
}

func (s *Server) serveMetrics(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", metrics.ContentType)
	var out io.Writer = w
	// Compressing costs more than all the rest of a scrape, and saves nothing on loopback.
	if !net.ParseIP(config.HostOf(r.RemoteAddr)).IsLoopback() && strings.Contains(r.Header.Get("Accept-Encoding"), "gzip") {
		w.Header().Set("Content-Encoding", "gzip")
		compressed, _ := gzip.NewWriterLevel(w, gzip.BestSpeed) // The level is valid.
		defer compressed.Close()
		out = compressed
	}
	if err := s.metrics.Write(out); err != nil {
		s.log.Debug("a scrape failed", "error", err)
		// Half of the metrics must not pass for all of them.
		panic(http.ErrAbortHandler)
	}
}

// refusal is an error with a status of its own. Any other is the client's mistake.
type refusal struct {
	code    int
	message string
}

func (r *refusal) Error() string { return r.message }

// answer serves what an endpoint returns as JSON.
func answer[T any](endpoint func(*query) (T, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		body, err := endpoint(newQuery(r))
		if err == nil {
			writeJSON(w, http.StatusOK, body)
			return
		}
		code := http.StatusBadRequest
		if refused, ok := errors.AsType[*refusal](err); ok {
			code = refused.code
		}
		writeError(w, code, err.Error())
	}
}

func writeError(w http.ResponseWriter, code int, message string) {
	writeJSON(w, code, api.Error{Message: message})
}

func writeJSON[T any](w http.ResponseWriter, code int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(body) // It fails only when the client has gone.
}
