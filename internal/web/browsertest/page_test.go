package browsertest

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/intercept"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/testkit/webtest"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/watch"
	"github.com/lrcd/lrcd/internal/web/status"
	"github.com/lrcd/lrcd/manager"
)

const firstChannel = "#channels tbody tr"

func TestHostileAliasesStayText(t *testing.T) {
	node := webtest.NewNode(t, htlc.ModeMonitor, manager.Accountability)
	url, _ := serve(t, node, config.Web{})
	markup := webtest.HostileAliases[0]
	node.Change(func(h *status.Health) { h.Lnd.Alias, h.ReloadProblem, h.NotIntercepting = markup, markup, markup })
	for i, alias := range webtest.HostileAliases {
		node.Engine().SetChannel(webtest.Channel(i+1, alias, 483))
	}
	for i := range webtest.HostileAliases {
		node.Pay(webtest.Forward(i+1, 1, 1000, time.Minute))
		node.Offer(webtest.Forward(i+1, 2, 1000, time.Hour))
	}

	page := open(t, url)
	page.explain(webtest.ID(1).String(), webtest.ID(2).String(), "1000")
	page.typeInto(`[name="in"]`, "onerror")
	for _, place := range []string{"h1", "#notices", "#answer", "#channel-ids"} {
		page.await(fmt.Sprintf(`document.querySelector(%q).textContent`, place), markup)
	}
	for _, place := range []string{"#channels", "#held", "#feed", "#peers"} {
		for _, alias := range webtest.HostileAliases {
			page.awaitText(place, strings.Join(strings.Fields(text.Printable(alias)), " "))
		}
	}
	page.awaitText("#pending", markup)
	page.awaitText("#holds", markup)
	page.awaitText("#channels thead", "Congestion")
	require.Equal(t, "undefined", page.eval(`window.hacked`))
	require.Equal(t, "2", page.eval(`document.querySelectorAll("img, script").length`), "the logo and main.js")
	for _, size := range []screen{desktop, tablet, phone} {
		page.resize(size)
		if *screenshots != "" {
			page.screenshot(size.name + "-hostile.png")
		}
		page.requireFits()
	}

	requests, complaints := page.seen()
	require.Empty(t, complaints)
	require.Contains(t, requests, url+"/main.js")
	for _, request := range requests {
		require.True(t, strings.HasPrefix(request, url+"/"), request)
	}
	_, err := page.try(`document.body.innerHTML = "<b>"`)
	require.ErrorContains(t, err, "TrustedHTML", "the browser itself must refuse markup")
}

func TestTwoThousandChannels(t *testing.T) {
	node := webtest.NewNode(t, htlc.ModeEnforce, manager.Endorsement)
	url, _ := serve(t, node, config.Web{})
	node.Open(2000, 483)
	node.Pay(webtest.Forward(1234, 77, 9_000_000, time.Minute))
	for i := range 4000 {
		node.Offer(webtest.Forward(1+i%2000, 1+i%1000, 1000, 2*time.Hour-time.Duration(i)*time.Second))
	}
	node.Offer(webtest.Forward(5, 900, 1000, 50*time.Hour))

	page := open(t, url)
	page.awaitText("#channels .foot", "1–10 of 2,000")
	page.awaitText(firstChannel, "peer-900 ")
	page.awaitText("#held li", "2d 2h peer-5 → peer-900")
	page.awaitText("#held .foot", "1–10 of 4,001")
	require.Equal(t, "true", page.eval(`document.querySelectorAll("*").length < 2000`), "only what is in view is on the page")

	page.click(`#channels [data-sort="reputation"] button`)
	page.awaitText(firstChannel, "peer-1234 ")
	page.awaitText(firstChannel, "9,000 sat")
	page.click(`#channels [data-sort="threshold"] button`)
	page.awaitText(firstChannel, "peer-77 ")
	page.click(`#channels [data-sort="alias"] button`)
	page.awaitText(firstChannel, "peer-1 ")
	page.click(`#channels [data-sort="alias"] button`)
	page.awaitText(firstChannel, "peer-999 ")
	require.Equal(t, "descending", page.eval(`document.querySelector('#channels [data-sort="alias"]').ariaSort`))

	page.click("#channels .next")
	page.awaitText("#channels .foot", "11–20 of 2,000")
	page.awaitText(firstChannel, "peer-99 ")
	page.click("#channels .previous")
	page.awaitText(firstChannel, "peer-999 ")
	page.click("#held .next")
	page.awaitText("#held li", "peer-10 → peer-10")

	page.typeInto("#search", "PEER-1999")
	page.awaitText("#channels .foot", "1–1 of 1")
	page.typeInto("#search", "nobody")
	page.awaitText("#channels .foot", "No channel matches.")
	page.requireNoComplaint()
}

func TestLiveFeedChartAndExplain(t *testing.T) {
	node := webtest.NewNode(t, htlc.ModeMonitor, manager.Endorsement)
	url, _ := serve(t, node, config.Web{})
	node.Open(3, 2)
	page := open(t, url)
	page.awaitText("#badges", "ready monitor mode endorsement")
	page.awaitText("#chart", "No HTLC ended in the last day.")
	page.awaitText("#feed-state", "live")

	node.Offer(webtest.Forward(1, 2, 1000, 0))
	page.awaitText("#feed li", "peer-1 → peer-2 100,000 sat general general_room")
	node.Pay(webtest.Forward(3, 2, 7_000_000, time.Minute))
	page.awaitText("#feed li", "would refuse slots_full")
	page.awaitText("#tiles", "Cost of enforcing, 24 h 7,000 sat 100% of fees, 1 HTLC")
	page.awaitText("#legend", "1 settled 0 failed 1 would refuse 0 refused")
	page.awaitText("#peers tbody", "peer-3 1 / 1 0 / 0 0 / 0")
	require.Equal(t, "96,50%", page.eval(`[document.querySelectorAll(".columns div").length, document.querySelector(".columns .good").style.height]`))

	page.click("#refusals-only")
	page.await(`document.querySelectorAll("#feed li").length === 1`, "true")
	page.click("#pause")
	page.awaitText("#feed-state", "paused")
	node.Offer(webtest.Forward(2, 2, 1000, 0))
	page.click("#pause")
	page.awaitText("#feed li", "peer-2 → peer-2")

	page.explain(webtest.ID(3).String(), webtest.ID(1).Decimal(), "5000")
	page.awaitText("#answer", "It would be forwarded in the general bucket")
	page.awaitText("#answer", "With the signal set: protected reputation")
	page.requireNoComplaint()
	page.explain("nonsense", webtest.ID(1).String(), "5000")
	page.awaitText("#answer", `in: "nonsense" is not a channel id`)
}

func TestTroubleAndRecovery(t *testing.T) {
	node := webtest.NewNode(t, htlc.ModeEnforce, manager.Endorsement)
	node.Detached.Store(true)
	healthy := node.Health()
	node.Change(func(h *status.Health) {
		*h = status.Health{Scheme: h.Scheme, Lnd: intercept.Status{Problem: "lnd is locked"}}
	})
	url, stop := serve(t, node, config.Web{})

	page := open(t, url)
	page.awaitText("#notices", "Not attached to lnd, so HTLCs are not being judged. lnd is locked")
	page.awaitText("#channels", "No channel is known yet.")
	page.awaitText("#tiles", "Held now – not known")
	page.awaitText("#chart", "History is not loaded yet.")
	if *screenshots != "" {
		page.screenshot("desktop-detached.png")
	}
	page.requireNoComplaint()

	stop()
	page.awaitText("#notices", "These figures are out of date")
	node.Detached.Store(false)
	node.Change(func(h *status.Health) { *h = healthy })
	node.Open(2, 10)
	serve(t, node, config.Web{Listen: strings.TrimPrefix(url, "http://")})
	node.Offer(webtest.Forward(1, 2, 1000, 0))
	page.awaitText("#badges", "ready")
	page.awaitText("#notices", "The database is failing")
	page.awaitText("#feed li", "peer-1 → peer-2")

	node.Change(func(h *status.Health) { h.Mode, h.NotIntercepting = htlc.ModeObserve, "install lnd 0.21.2" })
	page.awaitText("#notices", "The node is not protected: lrcd only observes. install lnd 0.21.2")
}

func TestDeadlinesAndHolds(t *testing.T) {
	node := webtest.NewNode(t, htlc.ModeObserve, manager.Solo)
	url, _ := serve(t, node, config.Web{})
	node.OpenDatabase()
	node.Open(3, 483)
	node.End(node.Offer(webtest.Forward(1, 2, 1000, 3*time.Hour)), 2*time.Hour, false)
	node.Offer(webtest.Forward(1, 2, 1000, time.Hour))
	since, offline, closing := htlc.At(time.Now().Add(-5*time.Hour)), node.Leg(3, 11), node.Leg(2, 3)
	offline.Online, closing.Closing = false, true
	node.AddPending(watch.Pending{Kind: watch.KindPayment, Out: offline, Amount: 5e6, Since: since, Found: true}, watch.Progress{OnOut: true})
	node.AddPending(watch.Pending{In: node.Leg(1, 80), Out: closing, Amount: 7e7, Since: since}, watch.Progress{OnIn: true, OnOut: true})

	page := open(t, url)
	page.awaitText("#pending tbody tr", "11 blocks at 870,011")
	page.awaitText("#pending tbody tr", "this node → peer-3 peer-3 offline 5,000 sat for over 5h")
	page.awaitText("#pending tbody tr:nth-child(2)", "the chain channel closing")
	page.awaitText("#holds tbody tr", "peer-2 1 of 1 2h")
	require.Empty(t, page.eval(`document.querySelector("#chain").textContent`))
	node.Change(func(h *status.Health) { h.Chain.Synced = false })
	page.awaitText("#pending", "These deadlines cannot be trusted: lnd is not synced")
	for _, size := range []screen{desktop, phone} {
		page.resize(size)
		if *screenshots != "" {
			page.screenshot(size.name + "-deadlines.png")
		}
		page.requireFits()
	}
	page.requireNoComplaint()
}

func TestKeyAsPassword(t *testing.T) {
	node := webtest.NewNode(t, htlc.ModeEnforce, manager.Endorsement)
	url, _ := serve(t, node, config.Web{KeysFile: webtest.KeysFile(t)})
	node.Open(2, 10)
	node.Offer(webtest.Forward(1, 2, 1000, 0))

	page := open(t, strings.Replace(url, "//", "//full:"+webtest.FullKey+"@", 1))
	page.awaitText(firstChannel, "peer-2")
	page.awaitText("#feed li", "peer-1 → peer-2")
}
