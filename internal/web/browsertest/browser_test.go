package browsertest

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	cdplog "github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/testkit/webtest"
	"github.com/lrcd/lrcd/internal/web"
)

// browser is shared, as it is slow to start.
var browser context.Context

func TestMain(m *testing.M) { os.Exit(withBrowser(m)) }

func withBrowser(m *testing.M) int {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		chromedp.Flag("font-render-hinting", "none"), chromedp.WSURLReadTimeout(webtest.Patience))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	allocator, stopAllocator := chromedp.NewExecAllocator(context.Background(), options...)
	defer stopAllocator()
	var stop context.CancelFunc
	browser, stop = chromedp.NewContext(allocator)
	defer stop()
	if err := chromedp.Do(browser, chromedp.Navigate("about:blank")); err != nil {
		fmt.Fprintln(os.Stderr, "Chromium did not start; install it, or run make test-short:", err)
		return 1
	}
	return m.Run()
}

func serve(t *testing.T, node *webtest.Node, settings config.Web) (url string, stop func()) {
	if settings.Listen == "" {
		settings.Listen = "127.0.0.1:0"
	}
	server, err := web.Listen(settings, node, slog.New(slog.DiscardHandler))
	require.NoError(t, err)
	return server.URL(), node.Serve(server)
}

// tab is a page, with what it asked for and what it complained of.
type tab struct {
	t   *testing.T
	ctx context.Context

	mu                   sync.Mutex
	requests, complaints []string
}

func open(t *testing.T, url string) *tab {
	ctx, cancel := chromedp.NewContext(browser)
	t.Cleanup(cancel)
	page := &tab{t: t, ctx: ctx}
	require.NoError(t, chromedp.Listen(ctx, page.note))
	page.resize(desktop)
	page.do(chromedp.Navigate(url))
	page.await(`document.querySelectorAll("#tiles dt").length`, "4")
	return page
}

func (p *tab) note(event any) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch event := event.(type) {
	case *network.EventRequestWillBeSent:
		p.requests = append(p.requests, event.Request.URL)
	case *runtime.EventExceptionThrown:
		p.complaints = append(p.complaints, event.ExceptionDetails.Text+" "+event.ExceptionDetails.Exception.Description)
	case *cdplog.EventEntryAdded:
		if event.Entry.Level == "error" {
			p.complaints = append(p.complaints, event.Entry.Text)
		}
	}
}

func (p *tab) seen() (requests, complaints []string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.requests), slices.Clone(p.complaints)
}

func (p *tab) requireNoComplaint() {
	p.t.Helper()
	_, complaints := p.seen()
	require.Empty(p.t, complaints)
}

func (p *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, webtest.Patience)
	defer cancel()
	require.NoError(p.t, chromedp.Do(ctx, steps...))
}

func (p *tab) click(selector string) { p.t.Helper(); p.do(chromedp.Click(chromedp.CSS(selector))) }

func (p *tab) typeInto(selector, text string) {
	p.t.Helper()
	p.eval(fmt.Sprintf(`document.querySelector(%q).value = ""`, selector))
	p.do(chromedp.SendKeys(chromedp.CSS(selector), text))
}

func (p *tab) try(expression string) (string, error) {
	return chromedp.Run(p.ctx, chromedp.Evaluate[string]("String(("+expression+"))"))
}

func (p *tab) eval(expression string) string {
	p.t.Helper()
	value, err := p.try(expression)
	require.NoError(p.t, err)
	return value
}

// await waits until the expression's value contains wanted.
func (p *tab) await(expression, wanted string) {
	p.t.Helper()
	require.EventuallyWithT(p.t, func(c *assert.CollectT) {
		value, err := p.try(expression)
		_, complaints := p.seen()
		require.NoError(c, err, complaints)
		require.Contains(c, strings.Join(strings.Fields(value), " "), wanted, complaints)
	}, webtest.Patience, 50*time.Millisecond, expression)
}

// awaitText waits until the element shows wanted.
func (p *tab) awaitText(selector, wanted string) {
	p.t.Helper()
	p.await(fmt.Sprintf(`document.querySelector(%q)?.innerText`, selector), wanted)
}

type screen struct {
	name          string
	width, height int64
}

var (
	desktop = screen{"desktop", 1320, 900}
	tablet  = screen{"tablet", 800, 1000}
	phone   = screen{"phone", 360, 760}
)

func (p *tab) resize(to screen) { p.do(chromedp.EmulateViewport(to.width, to.height)) }

func (p *tab) prefer(scheme string) {
	_, err := chromedp.Call(p.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
	})
	require.NoError(p.t, err)
}

func (p *tab) explain(in, out, amount string) {
	p.t.Helper()
	p.typeInto(`[name="in"]`, in)
	p.typeInto(`[name="out"]`, out)
	p.typeInto(`[name="amount"]`, amount)
	p.click("#explain button")
}

// requireFits checks that nothing makes the page, or one of its cards, scroll sideways.
func (p *tab) requireFits() {
	p.t.Helper()
	require.Empty(p.t, p.eval(`[document.documentElement, ...document.querySelectorAll("section, ol")]
		.filter((e) => e.scrollWidth > e.clientWidth).map((e) => e.id || e.tagName)`))
}
