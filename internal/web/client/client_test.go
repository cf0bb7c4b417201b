package client

import (
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/testkit/webtest"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/web"
	"github.com/lrcd/lrcd/internal/web/api"
	"github.com/lrcd/lrcd/manager"
)

// serve returns the settings with the port that the server took.
func serve(t *testing.T, settings config.Web) (*webtest.Node, config.Web) {
	node := webtest.NewNode(t, htlc.ModeEnforce, manager.Endorsement)
	settings.Listen = "127.0.0.1:0"
	server, err := web.Listen(settings, node, slog.New(slog.DiscardHandler))
	require.NoError(t, err)
	node.Serve(server)
	settings.Listen = server.Addr().String()
	return node, settings
}

func report(t *testing.T, options Options, limit int) (*Report, error) {
	client, err := New(options)
	if err != nil {
		return nil, err
	}
	return client.Report(t.Context(), api.ChannelOrders["fullness"], limit)
}

func TestReportAsATable(t *testing.T) {
	node, daemon := serve(t, config.Web{})
	node.OpenDatabase()
	node.Open(3, 4)
	node.Pay(webtest.Forward(1, 2, 2_000_000, time.Second))
	for range 3 {
		node.Offer(webtest.Forward(3, 2, 1000, 5*time.Minute))
	}
	got, err := report(t, Options{Daemon: daemon}, 2)
	require.NoError(t, err)
	got.OldestAge = 300

	var text strings.Builder
	require.NoError(t, got.Print(&text))
	require.Equal(t, `lrcd test is ready, in enforce mode with the endorsement scheme
Node      025feceb synthetic-node on regtest, lnd 0.21.2-beta, height 870000
Database  up; 2 rows waiting, 0 dropped
Channels  3 open, 1 full, 1 jammed
HTLCs     2 held, the oldest for 5m0s; 2 overdue, 0 queued

     CHANNEL  REPUTATION (sat)  THRESHOLD  AT RISK   GENERAL  PROTECTED  IN  OUT  OVERDUE  PEER
  800002x1x0                 0       2000        0  2/2   4%   0/2   0%   0    2        2  02d4735e peer-2
  800001x1x0              2000          0        0  0/2   0%   0/2   0%   0    0        0  026b86b2 peer-1
  and 1 more

  SETTLED (hour/day)  FAILED  REFUSED  WOULD REFUSE  SENT BY
                 0/0     0/0      1/1           0/0  024e0740 peer-3
                 1/1     0/0      0/0           0/0  026b86b2 peer-1
`, text.String())
}

func TestSidesInSatsAndHours(t *testing.T) {
	balance := new(htlc.Msat(5e9))
	channel := &api.Channel{
		End: api.End{SCID: "800001x1x0", Alias: "shop"}, Peer: webtest.Peer(1),
		Out: api.Side{
			Balance: balance, Held: 1e9, Own: 2e8,
			Common: &api.Budget{Left: 24e5, Size: 3e8}, Earned: &api.Budget{Size: 1e6},
		},
		In: api.Side{Balance: balance, Common: &api.Budget{Left: 3e8, Size: 3e8}, Earned: &api.Budget{}},
	}
	require.Equal(t, [][]string{
		{"800001x1x0", "out", "5000000", "1200000", "100000 x 24 h", "spent", "026b86b2 shop"},
		{"800001x1x0", "in", "5000000", "0", "5000000 x 60 h", "-", "026b86b2 shop"},
	}, sideRows([]*api.Channel{channel, {}})[1:])
}

func TestReportReadsEveryPage(t *testing.T) {
	node, daemon := serve(t, config.Web{})
	node.Open(2001, 4)
	node.Offer(webtest.Forward(1, 2001, 1000, 0))
	got, err := report(t, Options{Daemon: daemon}, 0)
	require.NoError(t, err)
	require.Len(t, got.Channels, 2001)
	require.Equal(t, webtest.ID(2001), got.Channels[0].ID)
}

func TestWaysToAuthenticate(t *testing.T) {
	certificate := webtest.NewCertificate(t, "127.0.0.1")
	_, daemon := serve(t, config.Web{
		ConfigFile: webtest.Write(t, "web.yaml", certificate.Serving()+webtest.Users(t)), KeysFile: webtest.KeysFile(t),
	})
	address, ca := "https://"+daemon.Listen, certificate.File
	for name, test := range map[string]struct {
		Options
		refusal string
	}{
		"the daemon's own files": {Options{Daemon: daemon}, ""},
		"a key":                  {Options{URL: address, CAFile: ca, Key: webtest.ReadKey}, ""},
		"a key in a file":        {Options{URL: address + "/", CAFile: ca, KeyFile: webtest.Write(t, "key", "\ufeff"+webtest.ReadKey+"\r\n")}, ""},
		"a password":             {Options{URL: address, CAFile: ca, User: webtest.User, Password: webtest.Password}, ""},

		"the local key stays local": {Options{Daemon: daemon, URL: address, CAFile: ca}, "wants a valid key or password"},
		"a wrong scope":             {Options{Daemon: daemon, Key: webtest.MetricsKey}, "lacks the scope read"},
		"an unknown certificate":    {Options{URL: address, Key: webtest.ReadKey}, "--cacert"},
		"plain HTTP":                {Options{URL: daemon.Listen}, "--url https://"},
		"no password":               {Options{URL: address, User: webtest.User}, PasswordVariable},
		"a password in the address": {Options{URL: "https://a:b@" + daemon.Listen}, "other users could read"},
		"not an address":            {Options{URL: "ftp://" + daemon.Listen}, "--url: this is not an address"},
		"the whole keys file":       {Options{URL: address, KeyFile: daemon.KeysFile}, "one key and nothing else"},
		"half a certificate":        {Options{URL: address, CertFile: ca}, "give both"},
		"port 0":                    {Options{Daemon: config.Web{Listen: "127.0.0.1:0"}}, "which port"},
	} {
		_, err := report(t, test.Options, 0)
		if test.refusal == "" {
			require.NoError(t, err, name)
		} else {
			require.ErrorContains(t, err, test.refusal, name)
		}
	}
}

func TestTheDaemonsCertificateIsPinned(t *testing.T) {
	server, client := webtest.NewCertificate(t, "lrcd.example.com"), webtest.NewCertificate(t, "client")
	_, daemon := serve(t, config.Web{ConfigFile: webtest.Write(t, "web.yaml", server.Serving()+client.Required())})
	options := Options{Daemon: daemon}
	_, err := report(t, options, 0)
	require.ErrorContains(t, err, "--cert and --cert-key")

	options.CertFile, options.CertKeyFile = client.File, client.KeyFile
	_, err = report(t, options, 0)
	require.NoError(t, err)

	options.Daemon.ConfigFile = webtest.Write(t, "web.yaml", webtest.NewCertificate(t, "lrcd.example.com").Serving())
	_, err = report(t, options, 0)
	require.ErrorContains(t, err, "not the one in web-config-file")
}

func TestSomethingElseAtTheAddress(t *testing.T) {
	for body, wanted := range map[string]string{"<html>": "does not answer as", "{}": "does not answer as", "": "answered 302"} {
		other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if body == "" {
				http.Redirect(w, r, "/login", http.StatusFound)
			}
			_, _ = io.WriteString(w, body)
		}))
		_, err := report(t, Options{URL: other.URL}, 0)
		require.ErrorContains(t, err, wanted)

		other.Close()
		_, err = report(t, Options{URL: other.URL}, 0)
		require.ErrorContains(t, err, "connection refused: start lrcd")
	}
}

func TestExplanationAsText(t *testing.T) {
	node, daemon := serve(t, config.Web{})
	node.Open(3, 2)
	node.Pay(webtest.Forward(1, 3, 9_000_000, time.Second))
	node.Offer(webtest.Forward(3, 2, 1000, 0))
	client, err := New(Options{Daemon: daemon})
	require.NoError(t, err)
	explanation, err := client.Explain(t.Context(), url.Values{"in": {"800001x1x0"}, "out": {"800002x1x0"}, "amount": {"50000"}})
	require.NoError(t, err)

	var text strings.Builder
	require.NoError(t, PrintExplanation(&text, &explanation))
	require.Equal(t, `In       800001x1x0 peer-1
Out      800002x1x0 peer-2
HTLC     50000 sat, fee 1.05 sat, 200 blocks to expiry, signal absent
Verdict  fail (slots_full)

`+explanation.Summary+`

With the signal set: forward in the protected bucket (reputation).
`, text.String())
}

func TestHostileTextCannotReachTheTerminal(t *testing.T) {
	render := func(alias string) string {
		var out strings.Builder
		end := api.End{SCID: alias, Alias: alias}
		report := Report{
			Status:   api.Status{Version: alias, Problem: alias, ReloadProblem: alias, Node: &api.Node{Alias: alias}},
			Channels: []*api.Channel{{End: end}}, Peers: []*api.Peer{{Alias: alias}},
		}
		require.NoError(t, report.Print(&out))
		require.NoError(t, PrintExplanation(&out, &api.Explanation{In: end, Out: end, Answer: api.Answer{Rule: alias, Summary: alias}}))
		return out.String()
	}
	for _, alias := range webtest.HostileAliases {
		lines := strings.Split(render(alias), "\n")
		require.Len(t, lines, strings.Count(render("harmless"), "\n")+1)
		for _, line := range lines {
			require.Equal(t, text.Printable(line), line)
		}
	}
}

func TestReportAsJSONListsChannels(t *testing.T) {
	_, daemon := serve(t, config.Web{})
	got, err := report(t, Options{Daemon: daemon}, 0)
	require.NoError(t, err)
	encoded, err := json.Marshal(got)
	require.NoError(t, err)
	require.Contains(t, string(encoded), `"state":"ready"`)
	require.Contains(t, string(encoded), `"channels":[],"peers":[]`)
}
