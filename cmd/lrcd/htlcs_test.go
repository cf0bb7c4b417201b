package main

import (
	"encoding/json"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/testkit/webtest"
	"github.com/lrcd/lrcd/internal/watch"
	"github.com/lrcd/lrcd/internal/web"
	"github.com/lrcd/lrcd/internal/web/api"
	"github.com/lrcd/lrcd/internal/web/status"
	"github.com/lrcd/lrcd/manager"
)

func TestHTLCsListsDeadlinesAndHolds(t *testing.T) {
	node := webtest.NewNode(t, htlc.ModeObserve, manager.Solo)
	server, err := web.Listen(config.Web{Listen: "127.0.0.1:0"}, node, slog.New(slog.DiscardHandler))
	require.NoError(t, err)
	node.Serve(server)
	node.Open(2, 483)
	node.End(node.Offer(webtest.Forward(1, 2, 1000, 3*time.Hour)), 2*time.Hour, false)
	node.Offer(webtest.Forward(1, 2, 1000, time.Hour))
	offline := node.Leg(1, 11)
	offline.Online, offline.Alias = false, webtest.HostileAliases[2]
	node.AddPending(watch.Pending{Kind: watch.KindPayment, Out: offline, Amount: 5000, Since: htlc.At(time.Now())}, watch.Progress{OnOut: true})

	ask := func(flags ...string) (string, error) {
		var out strings.Builder
		root := newRootCommand()
		root.SetOut(&out)
		root.SetArgs(append([]string{"htlcs", "--url", server.URL(), "--config", webtest.Write(t, "lrcd.yaml", "mode: observe\n")}, flags...))
		err := root.ExecuteContext(t.Context())
		return out.String(), err
	}
	answer := func(flags ...string) string {
		out, err := ask(flags...)
		require.NoError(t, err)
		require.NotContains(t, out, "\x1b")
		return out
	}
	require.Regexp(t, `^2 in flight at height 870000\n\n.*\n`+
		` +11 +870011 +own_timeout +5 .* outgoing, OFFLINE +- +800001x1x0 +this node -> 026b86b2 .*\n`+
		` +200 +870200 +timeout +100000 +1h0m\d+s +outgoing, online +800001x1x0 +800002x1x0 +026b86b2 peer-1 -> 02d4735e peer-2\n$`, answer())
	require.Contains(t, answer("--limit=1"), "and 1 more")
	require.Regexp(t, `1 +1 +1 +2h0m0s +2h0m0s +0 +0s +02d4735e peer-2\n$`, answer("--peers"))

	node.Change(func(h *status.Health) { h.Chain.Synced = false })
	require.Regexp(t, "^Warning: lnd is not synced", answer())
	var page api.PendingPage
	require.NoError(t, json.Unmarshal([]byte(answer("--json")), &page))
	require.Equal(t, []any{false, false, 11}, []any{page.Chain.Synced, *page.Items[0].PeerOnline, page.Items[0].BlocksLeft})

	_, err = ask("--limit=0")
	require.ErrorAs(t, err, new(*config.Error))
}
