package web

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/intercept"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/testkit/webtest"
	"github.com/lrcd/lrcd/internal/web/api"
	"github.com/lrcd/lrcd/internal/web/status"
	"github.com/lrcd/lrcd/manager"
)

// jammed has a customer on channel 1, and channel 2 jammed from channel 3.
func jammed(t testing.TB) *site {
	s := start(t, config.Web{})
	s.Open(4, 4)
	s.Pay(webtest.Forward(1, 4, 9_000_000, 3*time.Hour))
	s.Pay(webtest.Forward(1, 2, 600, 2*time.Minute))
	for i := range 3 {
		s.Offer(webtest.Forward(3, 2, 1000, time.Duration(10-i)*time.Minute))
	}
	return s
}

// jammedByBalance runs solo, and has the balance of channel 2 jammed from 3 and 4.
func jammedByBalance(t testing.TB) *site {
	s := startWith(t, manager.Solo, config.Web{})
	s.Open(4, 483)
	s.Pay(webtest.Forward(1, 2, 9_000_000, 3*time.Hour))
	s.JamBalance(2, [2]int{3, 4}, 10*time.Minute)
	return s
}

func TestBalancesAndBudgets(t *testing.T) {
	s := jammedByBalance(t)
	state, _ := s.Engine().Manager().ChannelState(webtest.ID(2), htlc.At(time.Now()))
	victim := fetch[api.Page[api.Channel]](s, "channels?sort=fullness").Items[0]
	require.Equal(t, webtest.ID(2), victim.ID)
	require.True(t, victim.Jammed)
	require.Equal(t, []htlc.Msat{4e9, 6e9}, []htlc.Msat{*victim.Out.Balance, *victim.In.Balance})
	require.Equal(t, []htlc.Msat{state.PendingOut.Liquidity, 0}, []htlc.Msat{victim.Out.Held, victim.In.Held})
	require.Less(t, victim.Out.Common.Left, victim.Out.Common.Size/10)
	require.Equal(t, victim.In.Common.Size, victim.In.Common.Left)
	require.Positive(t, victim.In.Earned.Left)
	require.Nil(t, fetch[api.Channel](s, "channels/800001x1x0").Out.Balance, "an assumption is not shown as a balance")

	samples := webtest.Samples(t, s.get("/metrics").body)
	sample := func(name, labels string) float64 {
		return samples[fmt.Sprintf(`lrcd_channel_%s{chan_id="%s",peer="%s"%s}`, name, victim.ID.Decimal(), victim.Peer, labels)]
	}
	require.EqualValues(t, 1, sample("jammed", ""))
	require.EqualValues(t, 4e9, sample("balance_msat", `,direction="out"`))
	require.EqualValues(t, victim.Out.Held, sample("held_msat", `,direction="out"`))
	const outCommon, inEarned = `,direction="out",budget="common"`, `,direction="in",budget="earned"`
	require.InEpsilon(t, 3.6e6*float64(victim.Out.Common.Size), sample("budget_size_msat_seconds", outCommon), 1e-3)
	require.InEpsilon(t, 3.6e6*float64(victim.Out.Common.Left), sample("budget_left_msat_seconds", outCommon), 1e-3)
	require.InEpsilon(t, 3.6e6*float64(victim.In.Earned.Left), sample("budget_left_msat_seconds", inEarned), 1e-3)

	require.Nil(t, fetch[api.Channel](jammed(t), "channels/800002x1x0").Out.Common, "endorsement has no budgets")
}

func TestStatus(t *testing.T) {
	s := jammed(t)
	// These take the last of the slots that channel 3 has for HTLCs coming in.
	s.Offer(webtest.Forward(3, 1, 1000, 0))
	s.Offer(webtest.Forward(3, 1, 1000, 0))
	got := fetch[api.Status](s, "status")
	require.Equal(t, api.StateReady, got.State)
	require.Equal(t, &api.Node{ID: webtest.Peer(0), Alias: "synthetic-node", Network: "regtest", LndVersion: "0.21.2-beta", Height: 870_000}, got.Node)
	require.Equal(t, map[string]bool{"interceptor": true, "htlc_events": true, "channel_events": true}, got.Streams)
	require.Equal(t, []int{4, 2, 2, 4, 2}, []int{got.Channels, got.FullChannels, got.JammedChannels, got.InFlight, got.Overdue})
	require.EqualValues(t, 90, got.ResolutionPeriod)
	require.Empty(t, got.NotIntercepting)

	s.Change(func(h *status.Health) {
		h.Mode, h.NotIntercepting, h.Lnd.Interceptor = htlc.ModeObserve, "install lnd 0.21.2", false
	})
	got = fetch[api.Status](s, "status")
	require.Equal(t, "install lnd 0.21.2", got.NotIntercepting)
	require.Equal(t, api.StateReady, got.State)
}

func TestBeforeLndIsReached(t *testing.T) {
	s := start(t, config.Web{})
	s.Detached.Store(true)
	s.Change(func(h *status.Health) {
		*h = status.Health{Scheme: h.Scheme, Lnd: intercept.Status{Problem: "locked\x1b"}}
	})
	got := fetch[api.Status](s, "status")
	require.Nil(t, got.Node)
	require.Equal(t, "locked\ufffd", got.Problem)
	for _, list := range []string{"channels", "htlcs", "peers", "activity"} {
		require.JSONEq(t, `{"items": [], "total": 0}`, s.get(api.Root+list).body, list)
	}
	require.Equal(t, http.StatusServiceUnavailable, s.get(api.Root+"explain?in=1&out=2&amount=3").code)
}

// walk follows a list's links to its end.
func walk[T any](s *site, endpoint, query string) (all []T, pages int) {
	for ; query != ""; pages++ {
		page := fetch[api.Page[T]](s, endpoint+query)
		all, query = append(all, page.Items...), page.Next
	}
	return all, pages
}

func TestChannels(t *testing.T) {
	s := jammed(t)
	for query, wanted := range map[string]string{
		"?limit=1":                                 "1234",
		"?limit=3&order=desc":                      "4321",
		"?limit=2&sort=fullness":                   "2134",
		"?sort=threshold":                          "4213",
		"?sort=reputation&order=asc":               "2341",
		"?sort=overdue":                            "2314",
		"?search=PEER-3":                           "3",
		"?search=800002x":                          "2",
		"?search=800004:1:0":                       "4",
		"?search=16000000x0x0":                     "1",
		"?search=" + webtest.Peer(2).String()[:10]: "2",
		"?offset=99":                               "",
	} {
		channels, _ := walk[api.Channel](s, "channels", query)
		got := ""
		for _, channel := range channels {
			got += channel.Alias[len("peer-"):]
		}
		require.Equal(t, wanted, got, query)
	}

	require.Equal(t, []api.Bucket{
		{Name: htlc.BucketGeneral, SlotsUsed: 2, SlotsLimit: 2, LiquidityUsed: 200_000_000, LiquidityLimit: new(htlc.Msat(5e9))},
		{Name: htlc.BucketProtected, SlotsLimit: 2, LiquidityLimit: new(htlc.Msat(5e9))},
	}, fetch[api.Channel](s, "channels/800002x1x0").Buckets)

	s.Engine().SetChannel(htlc.UnknownChannel(1<<64 - 1))
	body := s.get(api.Root + "channels/18446744073709551615").body
	require.Contains(t, body, `"chan_id":"18446744073709551615"`)
	require.Contains(t, body, `"liquidity_limit_msat":null`)
}

func TestHeldHTLCs(t *testing.T) {
	s := jammed(t)
	s.Offer(webtest.Forward(1, 4, 7, 0))
	undated := webtest.Forward(1, 4, 8, 0)
	undated.AddedAt = 0
	s.Offer(undated)

	held, pages := walk[api.Held](s, "htlcs", "?limit=3")
	require.Equal(t, []int{4, 2}, []int{len(held), pages})
	require.Nil(t, held[0].Age)
	require.InDelta(t, 600, float64(*held[1].Age), webtest.Patience.Seconds())
	require.Equal(t, []bool{false, true, true, false}, []bool{held[0].Overdue, held[1].Overdue, held[2].Overdue, held[3].Overdue})
	require.Equal(t, "peer-3", held[1].In.Alias)

	held, pages = walk[api.Held](s, "htlcs", "?limit=1&channel=800004x1x0")
	require.Equal(t, 2, pages)
	require.Equal(t, []htlc.Msat{8, 7}, []htlc.Msat{held[0].Fee, held[1].Fee})
}

func TestPeersAndActivity(t *testing.T) {
	s := jammed(t)
	peers, _ := walk[api.Peer](s, "peers", "?sort=refused&limit=1")
	require.Equal(t, []api.Peer{
		{ID: webtest.Peer(3), Alias: "peer-3", Hour: api.Counts{Refused: 1}, Day: api.Counts{Refused: 1}},
		{ID: webtest.Peer(1), Alias: "peer-1", Hour: api.Counts{Settled: 1}, Day: api.Counts{Settled: 2}},
	}, peers)

	points := fetch[api.Page[api.Point]](s, "activity").Items
	require.Len(t, points, 96)
	var earned, refused htlc.Msat
	for _, point := range points {
		earned, refused = earned+point.FeesEarned, refused+point.FeesRefused
	}
	require.Equal(t, []htlc.Msat{9_000_600, 1000}, []htlc.Msat{earned, refused})
}

func TestExplain(t *testing.T) {
	s := jammed(t)
	before := s.scrape()

	stranger := fetch[api.Explanation](s, "explain?in=800003x1x0&out=800002x1x0&amount=5000&fee=9msat&expiry=30")
	require.Equal(t, htlc.Verdict{Outcome: htlc.OutcomeFail, Reason: htlc.ReasonSlotsFull, Enforced: true}, stranger.Verdict)
	require.Equal(t, []htlc.Msat{5_000_000, 9}, []htlc.Msat{stranger.Amount, stranger.Fee})
	require.InDelta(t, 600+9*30*600/90, float64(stranger.Shortfall), 1.5)
	require.Contains(t, stranger.Summary, "2 of 2 slots")
	require.Nil(t, stranger.OtherSignal)

	customer := fetch[api.Explanation](s, "explain?in=16000000x0x0&out=800002x1x0&amount=5000")
	require.Equal(t, webtest.ID(1), customer.In.ID)
	require.EqualValues(t, 1005, customer.Fee)
	require.Equal(t, htlc.OutcomeFail, customer.Outcome)
	require.Equal(t, htlc.BucketProtected, customer.OtherSignal.Bucket)
	require.Zero(t, customer.Shortfall)

	s.SetRules(fmt.Sprintf("forward-denylist: [%q]", webtest.ID(1)))
	denied := fetch[api.Explanation](s, "explain?in=800001x1x0&out=800004x1x0&amount=1&signal=set")
	require.Equal(t, htlc.ReasonDenylist, denied.Reason)
	require.Contains(t, denied.Rule, "forward-denylist: 800001x1x0")

	const series = "lrcd_decision_duration_seconds_count"
	require.Equal(t, webtest.Samples(t, before)[series], webtest.Samples(t, s.scrape())[series], "asking is not deciding")
	require.Equal(t, 2, s.Engine().Manager().InFlight())
}

var mistakes = map[string]string{
	"status?verbose=1":                       "400 \"verbose\" is not a parameter: this endpoint takes none",
	"channels?limt=5":                        "400 \"limt\" is not a parameter: use search, sort, order, offset, limit",
	"channels?limit=1001":                    "400 limit: \"1001\" will not do: write a whole number from 1 to 1000",
	"channels?offset=-1":                     "400 offset: ",
	"channels?limit=1&limit=2":               "400 limit is given twice",
	"channels?sort=colour":                   "400 sort: \"colour\" will not do: use one of alias, ",
	"channels?search=%zz":                    "400 the query is not well formed",
	"channels/abc":                           "400 \"abc\" is not a channel id",
	"channels/1x1x1":                         "404 1x1x1 is not an open channel",
	"htlcs?after=1":                          "400 after: ",
	"explain?in=1x1x1":                       "400 out is missing",
	"explain?in=1&out=2&amount=0":            "400 amount: an HTLC carries at least 1msat",
	"explain?in=1&out=2&amount=1.5":          "400 amount: \"1.5\" is not an amount",
	"explain?in=1&out=2&amount=1&signal=yes": "400 signal: ",
	"explain?in=800001x1x0&out=2&amount=1":   "404 0x0x2 is not an open channel",
	"nothing":                                "404 no such endpoint",
}

func TestMistakesGetOneClearLine(t *testing.T) {
	s := jammed(t)
	for request, wanted := range mistakes {
		got := s.get(api.Root + request)
		require.Contains(t, fmt.Sprint(got.code, " ", decode[api.Error](t, got.body).Message), wanted)
	}
}

func FuzzAPI(f *testing.F) {
	for request := range mistakes {
		f.Add(request)
	}
	f.Add("explain?in=800001x1x0&out=800002x1x0&amount=2100000000000000&fee=2100000000000000&expiry=10000&signal=set")
	f.Add("htlcs?after=1.2.3&limit=1&channel=800002x1x0")
	routes := jammed(f).server.routes()
	f.Fuzz(func(t *testing.T, target string) {
		request, err := http.NewRequest(http.MethodGet, "http://localhost"+api.Root+target, nil)
		if err != nil {
			return
		}
		recorder := httptest.NewRecorder()
		routes.ServeHTTP(recorder, request)
		require.Less(t, recorder.Code, http.StatusInternalServerError)
		if recorder.Header().Get("Content-Type") == "application/json" {
			require.NotEmpty(t, decode[map[string]any](t, recorder.Body.String()))
		}
	})
}
