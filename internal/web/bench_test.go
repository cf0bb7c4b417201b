package web

import (
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/testkit/webtest"
	"github.com/lrcd/lrcd/internal/web/api"
	"github.com/lrcd/lrcd/internal/web/status"
)

const (
	largeChannels = 2000
	largeHTLCs    = 100_000
)

func large(b *testing.B) *site {
	s := start(b, config.Web{})
	s.Open(largeChannels, htlc.MaxSlots)
	for i := range largeHTLCs {
		f := webtest.Forward(1+i%largeChannels, 1+i/7%largeChannels, 1, time.Duration(i)*time.Second)
		f.AmountIn, f.AmountOut = 1001, 1000
		s.Offer(f)
	}
	for i := range largeChannels {
		s.Pay(webtest.Forward(1+i, largeChannels-i, 1000, time.Minute))
	}
	require.Equal(b, largeHTLCs, s.Engine().Manager().InFlight())
	b.ReportAllocs()
	return s
}

// BenchmarkReport is what metrics and the feed add to one HTLC.
func BenchmarkReport(b *testing.B) {
	s := large(b)
	f := webtest.Forward(1, 2, 1000, 0)
	s.Pay(f)
	for b.Loop() {
		s.server.Decided(f, htlc.Decision{Verdict: f.Verdict}, time.Microsecond)
		s.server.Resolved(f)
	}
}

// BenchmarkSurvey is the work that all watchers of a large node share. Its time,
// like a scrape's, is mostly the sleeps between its turns.
func BenchmarkSurvey(b *testing.B) {
	s := large(b)
	for b.Loop() {
		status.NewSurveyor(s.Node, time.Now).Survey()
	}
}

// BenchmarkScrape is what one scrape adds to the survey.
func BenchmarkScrape(b *testing.B) {
	s := large(b)
	for b.Loop() {
		require.NoError(b, s.server.metrics.Write(io.Discard))
	}
}

// BenchmarkPageRefresh is what one refresh of the status page adds to the survey.
func BenchmarkPageRefresh(b *testing.B) {
	routes := large(b).server.routes()
	for b.Loop() {
		for _, endpoint := range []string{"status", "activity", "channels?sort=fullness&limit=10", "htlcs?limit=10", "peers?sort=total&limit=8"} {
			recorder := httptest.NewRecorder()
			routes.ServeHTTP(recorder, httptest.NewRequest(http.MethodGet, api.Root+endpoint, nil))
			require.Equal(b, http.StatusOK, recorder.Code)
		}
	}
}
