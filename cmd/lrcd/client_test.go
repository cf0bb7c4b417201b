package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/testkit/webtest"
	"github.com/lrcd/lrcd/internal/web"
	"github.com/lrcd/lrcd/internal/web/api"
	"github.com/lrcd/lrcd/internal/web/client"
	"github.com/lrcd/lrcd/manager"
)

func TestStatusAndExplainAskTheDaemon(t *testing.T) {
	node := webtest.NewNode(t, htlc.ModeEnforce, manager.Endorsement)
	keys := webtest.KeysFile(t)
	server, err := web.Listen(config.Web{Listen: "127.0.0.1:0", KeysFile: keys}, node, slog.New(slog.DiscardHandler))
	require.NoError(t, err)
	node.Serve(server)
	node.Open(2, 2)
	node.Offer(webtest.Forward(1, 2, 1000, 0))
	file := webtest.Write(t, "lrcd.yaml", fmt.Sprintf("listen: %s\napi-keys-file: %s\n", server.Addr(), keys))

	ask := func(line string) (string, error) {
		var out strings.Builder
		root := newRootCommand()
		root.SetOut(&out)
		root.SetArgs(append(strings.Fields(line), "--config", file))
		err := root.ExecuteContext(t.Context())
		return out.String(), err
	}
	const question = "explain --in 800001x1x0 --out 800002:1:0 --amount 50000"
	for line, wanted := range map[string]string{
		"status":                     "800002x1x0",
		"status --sort id --limit 1": "peer-1\n  and 1 more",
		question:                     "Verdict  fail (slots_full)",
		question + " --fee 7msat --expiry 40 --signal set": "fee 0.007 sat, 40 blocks to expiry, signal set",
	} {
		out, err := ask(line)
		require.NoError(t, err, line)
		require.Contains(t, out, wanted)
	}

	var report client.Report
	out, err := ask("status --json")
	require.NoError(t, errors.Join(err, json.Unmarshal([]byte(out), &report)))
	require.Equal(t, webtest.ID(2), report.Channels[0].ID)
	var explanation api.Explanation
	out, err = ask(question + " --json")
	require.NoError(t, errors.Join(err, json.Unmarshal([]byte(out), &explanation)))
	require.Equal(t, htlc.ReasonSlotsFull, explanation.Reason)

	for line, misuse := range map[string]bool{
		"status --sort colour": true, "status --limit -1": true, "explain --in 1": true,
		question + " --amount 1.5": true, question + " --in 1x1x1": true, "status --url " + server.URL(): false,
	} {
		out, err := ask(line)
		require.Error(t, err, line)
		require.Empty(t, out)
		require.Equal(t, misuse, errors.As(err, new(*config.Error)), line)
	}
	t.Setenv(client.KeyVariable, webtest.ReadKey)
	_, err = ask("status --url " + server.URL())
	require.NoError(t, err)
}
