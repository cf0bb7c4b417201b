// Package browsertest opens the reports in Chromium. It stands apart so that
// the quick tests need no browser.
package browsertest

import (
	"context"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/internal/whatif/assess"
	"github.com/lrcd/lrcd/internal/whatif/attack"
	"github.com/lrcd/lrcd/internal/whatif/replay"
	"github.com/lrcd/lrcd/internal/whatif/report"
	"github.com/lrcd/lrcd/internal/whatif/tune"
	"github.com/lrcd/lrcd/manager"
)

const (
	vectors  = "../../../../testdata/vectors/"
	patience = 5 * time.Minute
)

var hostileAliases = []string{
	`<script>document.title="x"</script>`, `"><img src=x.png>`, `</td></table><h1>x</h1>`, `<style>*{display:none}</style>`,
	`{{.Title}} &amp; <!--`, `<svg onload=alert(1)>`, "\u202eevil\x00", "WWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWW",
}

func hostileSource(t *testing.T) *replay.Source {
	source, err := replay.OpenFile(t.Context(), vectors+"history.csv", nil, nil)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, source.Close()) })
	source.Listed, err = formats.ReadChannels(t.Context(), vectors+"channels.json", nil)
	require.NoError(t, err)
	for i, alias := range hostileAliases {
		source.Listed.Channels[i].Alias = alias
	}
	return source
}

type tab struct {
	t   *testing.T
	ctx context.Context
}

func (p tab) read(expression string) string {
	p.t.Helper()
	value, err := chromedp.Run(p.ctx, chromedp.Evaluate[string]("String("+expression+")"))
	require.NoError(p.t, err, expression)
	return value
}

func (p tab) count(selector string) int {
	p.t.Helper()
	count, err := strconv.Atoi(p.read("document.querySelectorAll(" + strconv.Quote(selector) + ").length"))
	require.NoError(p.t, err)
	return count
}

// show opens a document, and checks what must hold of every page.
func show(t *testing.T, browser context.Context, document *report.Document) tab {
	file, err := os.Create(filepath.Join(t.TempDir(), "report.html"))
	require.NoError(t, err)
	require.NoError(t, document.WriteHTML(file))
	require.NoError(t, file.Close())

	ctx, cancel := chromedp.NewContext(browser)
	t.Cleanup(cancel)
	var mu sync.Mutex
	var events []string
	require.NoError(t, chromedp.Listen(ctx, func(event any) {
		mu.Lock()
		defer mu.Unlock()
		switch event := event.(type) {
		case *network.EventRequestWillBeSent:
			if event.Request.URL != "data:," {
				events = append(events, event.Request.URL)
			}
		case *log.EventEntryAdded:
			events = append(events, event.Entry.Text)
		}
	}))
	page, url := tab{t, ctx}, "file://"+file.Name()
	require.NoError(t, chromedp.Do(ctx, chromedp.Navigate(url)))

	require.Zero(t, page.count("script, img, body style, [onload], iframe, a"))
	require.Equal(t, 1, page.count("h1"))
	for _, width := range []int64{1200, 375} {
		require.NoError(t, chromedp.Do(ctx, chromedp.EmulateViewport(width, 800)))
		require.Equal(t, "true", page.read("document.documentElement.scrollWidth <= innerWidth"), "at %d px", width)
		require.Equal(t, "true", page.read(`[...document.querySelectorAll("svg rect, svg circle")].every(mark => {
			const box = mark.getBoundingClientRect(), chart = mark.ownerSVGElement.getBoundingClientRect();
			return box.width > 0 && box.height > 0 && getComputedStyle(mark).fill != "rgb(0, 0, 0)" &&
				box.left >= chart.left && box.right <= chart.right && box.top >= chart.top && box.bottom <= chart.bottom;
		})`), "every mark is drawn, in colour, inside its chart")
	}
	mu.Lock()
	defer mu.Unlock()
	require.Equal(t, []string{url}, events, "the page fetches nothing, and the browser has no complaint")
	return page
}

func TestReportsInChromium(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.DisableGPU, chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	allocator, stopAllocator := chromedp.NewExecAllocator(ctx, options...)
	defer stopAllocator()
	browser, stop := chromedp.NewContext(allocator)
	defer stop()
	require.NoError(t, chromedp.Do(browser, chromedp.Navigate("about:blank")), "Chromium must be installed")

	t.Run("replay", func(t *testing.T) {
		settings := replay.DefaultOptions()
		result, err := replay.RunAttacked(t.Context(), hostileSource(t), settings,
			attack.Options{Kinds: []attack.Kind{attack.Slots}}, attack.Defences(settings.Params))
		require.NoError(t, err)
		result.Source.Name = `</title><script>document.title="x"</script>`
		page := show(t, browser, report.Replay(result, report.ForPage))

		require.Equal(t, "lrcd replay of "+result.Source.Name, page.read("document.title"))
		text := page.read("document.body.innerText")
		for _, want := range append([]string{"90 of 1,203 HTLCs", "Attack: slots, no fee", "\ufffdevil\ufffd"}, hostileAliases[:6]...) {
			require.Contains(t, text, want)
		}
		require.Equal(t, 2, page.count("svg"))
		require.Greater(t, page.count("svg rect.bad"), 10)
		require.Equal(t, "7", page.read(`(bar => Math.round(100 * bar.firstChild.getBoundingClientRect().width / bar.getBoundingClientRect().width))(
			document.querySelector(".bar"))`), "the first bar is the 7.2% of the fees that slots_full costs")
	})

	t.Run("assess", func(t *testing.T) {
		settings := assess.Options{Replay: replay.DefaultOptions()}
		settings.Replay.Params.Scheme = manager.Recommended
		result, err := assess.Run(t.Context(), hostileSource(t), settings)
		require.NoError(t, err)
		page := show(t, browser, report.AssessPage(result))

		text := page.read("document.body.innerText")
		for _, alias := range hostileAliases[:6] {
			require.Contains(t, text, alias)
		}
		require.Equal(t, 2, page.count("svg"))
		require.Equal(t, len(result.Channels), page.count("section:first-of-type svg rect"))
	})

	t.Run("tune", func(t *testing.T) {
		settings := tune.DefaultOptions()
		settings.Fixed = []string{"revenue-window", "reputation-multiplier", "resolution-period"}
		settings.Attacks.Kinds = []attack.Kind{attack.Slots}
		result, err := tune.Run(t.Context(), hostileSource(t), settings)
		require.NoError(t, err)
		page := show(t, browser, report.Tune(result, report.ForPage))

		require.Equal(t, 2*len(result.Candidates), page.count("svg circle"))
		require.Equal(t, 2, page.count("svg circle.picked"))
		require.Equal(t, result.YAML, page.read(`document.querySelector("pre").textContent`))
	})
}
