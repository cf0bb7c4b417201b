package web

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/testkit/webtest"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/web/api"
	"github.com/lrcd/lrcd/internal/web/feed"
)

type event struct{ id, name, data string }

type eventStream struct {
	t     testing.TB
	body  io.Closer
	lines *bufio.Scanner
}

func (s *site) follow(query string, options ...option) *eventStream {
	response, err := s.send(eventsPath+"?"+query, options...)
	require.NoError(s.t, err)
	s.t.Cleanup(func() { response.Body.Close() })
	require.Equal(s.t, http.StatusOK, response.StatusCode)
	return &eventStream{s.t, response.Body, bufio.NewScanner(response.Body)}
}

func (e *eventStream) read() (got event, ok bool) {
	for e.lines.Scan() {
		switch field, value, _ := strings.Cut(e.lines.Text(), ": "); field {
		case "id":
			got.id = value
		case "event":
			got.name = value
		case "data":
			got.data = value
			return got, true
		}
	}
	require.NoError(e.t, e.lines.Err())
	return event{}, false
}

func (e *eventStream) next() event {
	got, ok := e.read()
	require.True(e.t, ok, "the stream ended")
	return got
}

// rest reads until the server ends the stream.
func (e *eventStream) rest() (events []event) {
	for got, ok := e.read(); ok; got, ok = e.read() {
		events = append(events, got)
	}
	return events
}

// fees reads so many events, and gives their fees.
func (e *eventStream) fees(count int) (fees []htlc.Msat) {
	for range count {
		fees = append(fees, decode[api.HTLC](e.t, e.next().data).Fee)
	}
	return fees
}

// flood reports decisions without the cost of making them.
func (s *site) flood(count int) {
	f := webtest.Forward(1, 2, 1, 0)
	for range count {
		s.server.Decided(f, htlc.Decision{Verdict: htlc.Verdict{Outcome: htlc.OutcomeForward}}, 0)
	}
}

func TestFeedCarriesDecisionsAndResolutions(t *testing.T) {
	s := start(t, config.Web{})
	s.Open(2, 2)
	s.Offer(webtest.Forward(2, 1, 1, 0))
	events := s.follow("")
	paid := s.Offer(webtest.Forward(1, 2, 900, 0))
	s.Offer(webtest.Forward(1, 2, 5, 0))
	s.End(paid, time.Second, true)

	first, second, third := events.next(), events.next(), events.next()
	require.Equal(t, []string{"decision", "decision", "resolution"}, []string{first.name, second.name, third.name})
	require.Equal(t, api.Decision{
		HTLC: api.HTLC{
			In: api.End{ID: webtest.ID(1), SCID: "800001x1x0", Alias: "peer-1"}, Index: 1,
			Out:    api.End{ID: webtest.ID(2), SCID: "800002x1x0", Alias: "peer-2"},
			Amount: 100_000_000, Fee: 900, AddedAt: paid.AddedAt.Time(),
			Verdict: htlc.Verdict{Outcome: htlc.OutcomeForward, Bucket: htlc.BucketGeneral, Reason: htlc.ReasonGeneralRoom, Enforced: true},
		},
		Check: api.Check{HTLCRisk: 1_200_000},
	}, decode[api.Decision](t, first.data))
	require.Contains(t, second.data, `"reason":"slots_full"`)
	resolution := decode[api.Resolution](t, third.data)
	require.True(t, resolution.Settled)
	require.Equal(t, time.Second, resolution.ResolvedAt.Sub(resolution.AddedAt))
}

func TestFeedFiltersAndBacklog(t *testing.T) {
	s := start(t, config.Web{})
	s.Open(3, 2)
	s.Pay(webtest.Forward(1, 3, 1, 0))
	s.Offer(webtest.Forward(3, 2, 2, 0))
	s.Offer(webtest.Forward(3, 2, 3, 0))
	for range 100 {
		s.Pay(webtest.Forward(3, 3, 4, 0))
	}
	s.Offer(webtest.Forward(1, 2, 5, 0))

	for query, fees := range map[string][]htlc.Msat{
		"backlog=3":                      {4, 4, 5},
		"backlog=2&type=decision":        {4, 5},
		"backlog=1000&type=resolution":   {1, 4},
		"backlog=50&outcome=fail&rate=1": {3, 5},
		"backlog=9&channel=800002x1x0":   {2, 3, 5},
		"backlog=9&channel=16000000x0x0": {1, 1, 5},
	} {
		require.Equal(t, fees, s.follow(query).fees(len(fees)), query)
	}
	require.Contains(t, s.get(eventsPath+"?type=all").body, "use one of decision, resolution")
}

func TestFeedResumes(t *testing.T) {
	s := start(t, config.Web{})
	s.Open(2, 483)
	for fee := range htlc.Msat(3) {
		s.Offer(webtest.Forward(1, 2, fee, 0))
	}
	id := s.follow("backlog=3").next().id
	require.Equal(t, []htlc.Msat{1, 2}, s.follow("backlog=3", header("Last-Event-ID", id)).fees(2))
	for _, foreign := range []string{"earlier-1", s.server.run + "-99", "-"} {
		require.Equal(t, []htlc.Msat{2}, s.follow("backlog=1", header("Last-Event-ID", foreign)).fees(1))
	}

	s.flood(feed.Size)
	late := s.follow("", header("Last-Event-ID", id))
	require.Equal(t, event{name: "skipped", data: `{"count":2}`}, late.next())
	require.Equal(t, "decision", late.next().name)
}

func TestASampledFeedAccountsForEveryEvent(t *testing.T) {
	const flood = 3 * feed.Size
	s := start(t, config.Web{})
	events := s.follow("rate=5")
	s.flood(flood)
	// A gap is reported with the next event that is sent, so more must follow.
	done := make(chan struct{})
	defer close(done)
	go func() {
		for {
			select {
			case <-done:
				return
			case <-time.After(feedPoll):
				s.flood(1)
			}
		}
	}()
	var sent, accounted uint64
	for accounted <= flood {
		got := events.next()
		if got.name == "skipped" {
			accounted += decode[api.Gap](t, got.data).Count
			continue
		}
		sent++
		accounted++
		require.Equal(t, fmt.Sprintf("%s-%d", s.server.run, accounted), got.id)
	}
	require.Less(t, sent, uint64(flood/10))
}

func TestAReaderThatStopsReadingIsDropped(t *testing.T) {
	s := start(t, config.Web{}, func(s *Server) { s.limits.feedTimeout = 100 * time.Millisecond })
	s.dial(rawRequest("GET " + eventsPath))
	s.awaitMetric("lrcd_feed_clients", 1)
	// Were a decision to wait for the reader, this would never end.
	require.Eventually(t, func() bool {
		s.flood(feed.Size / 8)
		return s.server.readers.taken.Load() == 0
	}, webtest.Patience, feedPoll)
	s.awaitMetric("lrcd_feed_clients_dropped_total", 1)
}

// slowWriter is a connection so slow that the feed laps it during each write.
type slowWriter struct {
	*httptest.ResponseRecorder
	site *site
}

func (slowWriter) SetWriteDeadline(time.Time) error { return nil }

func (w slowWriter) Flush() { w.site.flood(feed.Size + 7) }

func TestAReaderThatFallsBehindIsTold(t *testing.T) {
	s := start(t, config.Web{})
	w := slowWriter{httptest.NewRecorder(), s}
	s.server.serveEvents(w, httptest.NewRequest(http.MethodGet, eventsPath, nil))
	require.Equal(t, "retry: 2000\n\nevent: dropped\ndata: {\"count\":7}\n\n", w.Body.String())
	s.awaitMetric("lrcd_feed_clients_dropped_total", 1)
}

func TestAQuietFeedOutlivesTheTimeouts(t *testing.T) {
	certificate := webtest.NewCertificate(t, "127.0.0.1")
	for _, webConfig := range []string{"", certificate.Serving()} {
		s := start(t, config.Web{ConfigFile: webtest.Write(t, "web.yaml", webConfig)}, func(s *Server) {
			s.limits.writeTimeout, s.limits.feedTimeout, s.limits.heartbeat = time.Second, time.Second, 1500*time.Millisecond
		})
		s.trust(certificate)
		events := s.follow("")
		for events.lines.Text() != ": alive" {
			require.True(t, events.lines.Scan(), events.lines.Err())
		}
	}
}

func TestHostileAliasesStayInTheirEvent(t *testing.T) {
	s := start(t, config.Web{})
	events := s.follow("")
	for i, alias := range webtest.HostileAliases {
		s.Engine().SetChannel(webtest.Channel(i+1, alias, 483))
		s.Offer(webtest.Forward(i+1, 1, 1000, 0))
	}
	for _, alias := range webtest.HostileAliases {
		require.Equal(t, text.Printable(alias), decode[api.Decision](t, events.next().data).In.Alias)
	}
}
