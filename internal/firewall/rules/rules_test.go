package rules

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/firewall/lists"
	"github.com/lrcd/lrcd/internal/firewall/script"
)

const key = "0279be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798"

// compileFolder lays out a configuration and its rules folder as electronwall has them.
func compileFolder(t *testing.T, settings string, scripts map[string]string) (*Set, error) {
	t.Helper()
	dir := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(dir, "rules"), 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "config.yaml"), []byte(settings), 0o600))
	for name, source := range scripts {
		require.NoError(t, os.WriteFile(filepath.Join(dir, "rules", name), []byte(source), 0o600))
	}
	cfg, err := config.Load(nil, []string{"LRCD_CONFIG=" + filepath.Join(dir, "config.yaml")})
	require.NoError(t, err)
	return Compile(&cfg.Firewall)
}

func TestElectronwallsSampleGivesItsVerdicts(t *testing.T) {
	sample, err := os.ReadFile("../../../testdata/samples/electronwall-config.yaml")
	require.NoError(t, err)
	set, err := compileFolder(t, string(sample), nil)
	require.NoError(t, err)
	for route, want := range map[string]htlc.Reason{
		"800037x101x1->1x1x1": htlc.ReasonDenylist, "1x1x1->800037x101x1": htlc.ReasonNone,
		"800074x102x0->1x1x1": htlc.ReasonDenylist,
		"1x1x1->800111x103x1": htlc.ReasonDenylist, "800111x103x1->1x1x1": htlc.ReasonNone,
		"800148x104x0->800185x105x1": htlc.ReasonDenylist, "800185x105x1->800148x104x0": htlc.ReasonNone, "800148x104x0->1x1x1": htlc.ReasonNone,
	} {
		ends, err := lists.ParseEntry(route)
		require.NoError(t, err)
		got, _ := set.CheckForwardList(&lists.Route{In: lists.End{Channel: ends.In.Channel}, Out: lists.End{Channel: ends.Out.Channel}})
		require.Equal(t, want, got, route)
	}
	listed, err := htlc.ParseNodeID(key)
	require.NoError(t, err)
	require.Equal(t, htlc.ReasonNone, set.CheckChannelList(listed))
	require.Equal(t, htlc.ReasonNotAllowlisted, set.CheckChannelList(htlc.NodeID{2}))
}

func TestOnlyAChannelRuleNeedsTheAcceptor(t *testing.T) {
	for settings, want := range map[string]bool{
		"": false, "forward-denylist: ['*']": false, "channel-allowlist: ['*']": false, "channel-reject-message: no": false,
		"channel-mode: passthrough\nchannel-denylist: ['*']\nrules-apply: true": false,
		"channel-mode: allowlist": true, "channel-denylist: ['*']": true, "channel-zero-conf: " + key: true, "rules-apply: true": true,
	} {
		set, err := compileFolder(t, settings, map[string]string{ForwardFile: "true", ChannelFile: "true"})
		require.NoError(t, err)
		require.Equal(t, want, set.JudgesChannels(), settings)
	}
}

func TestLoadingScripts(t *testing.T) {
	const apply = "rules: {apply: true}"
	set, err := compileFolder(t, apply, map[string]string{ForwardFile: "\xff\xfet\x00r\x00u\x00e\x00\r\x00\n\x00"})
	require.NoError(t, err)
	require.NotNil(t, set.ForwardScript())
	require.False(t, set.JudgesChannels())
	require.Len(t, set.Warnings(), 1)
	require.Contains(t, set.Warnings()[0], ChannelFile)

	for want, scripts := range map[string]map[string]string{
		"has neither HtlcForward.js nor ChannelAccept.js": nil,
		"ChannelAccept.js:2:2: syntax error":              {ForwardFile: "true", ChannelFile: "true &&\r\n )"},
		"is larger than the limit of 1 MiB":               {ForwardFile: "true" + strings.Repeat(" ", script.MaxSize)},
	} {
		_, err := compileFolder(t, apply, scripts)
		require.ErrorContains(t, err, want)
		require.True(t, config.IsMisuse(err))
		_, err = compileFolder(t, "", scripts)
		require.NoError(t, err, "scripts that are switched off are not read")
	}
}

func TestSummary(t *testing.T) {
	set, err := compileFolder(t, "forward-mode: passthrough\nchannel-denylist: ['*']\nrules: {apply: true, amboss: {active: true}}\n"+
		"peer-limits: {default: blocked, "+key+": unlimited}\nunresponsive-after: 30s\ntrusted: "+key, map[string]string{ChannelFile: "true"})
	require.NoError(t, err)
	var out strings.Builder
	require.NoError(t, set.Summary().Print(&out))
	require.Equal(t, "forwards  passthrough\nchannels  denylist of 1, then "+set.ChannelScript().Path()+"\n"+
		"limits    2 on peers, 0 on channels, 0 on pairs\npeers     1 trusted, 0 allowed zero-conf\nlook-ups  Amboss\nalso      unresponsive-after 30s\n", out.String())
}

func TestTheScriptsInTheDocsCompile(t *testing.T) {
	page, err := os.ReadFile("../../../docs/firewall.md")
	require.NoError(t, err)
	examples := regexp.MustCompile("(?s)```js\n(.*?)```").FindAllStringSubmatch(string(page), -1)
	require.NotEmpty(t, examples)
	for _, example := range examples {
		_, err := script.Compile("example", example[1], time.Second)
		require.NoError(t, err)
	}
}
