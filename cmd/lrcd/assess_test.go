package main

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/whatif/assess"
	"github.com/lrcd/lrcd/internal/whatif/replay"
)

// screenLines is the height of a standard terminal.
const screenLines = 24

type assessAnswer struct {
	Advice replay.Advice
	replay.Tally
	Channels []assess.ChannelExposure
	Attacks  []assess.Attack
	Next     string `json:"next_command"`
}

func (d studyDir) assess(args ...string) (answer assessAnswer) {
	d.t.Helper()
	require.NoError(d.t, json.Unmarshal([]byte(d.run(append([]string{"assess", "--json"}, args...)...)), &answer))
	return answer
}

func TestAssessCountsAsReplayDoesAndWritesOnlyItsPage(t *testing.T) {
	d := newStudyDir(t)
	answer := d.assess(vectorHistory, vectorChannels)
	require.Equal(t, d.replay(vectorHistory, vectorChannels, "--scheme", "solo").Tally, answer.Tally)
	require.NotEmpty(t, answer.Attacks)

	screen, progress, err := d.try("", "assess", vectorHistory, vectorChannels, "--html", d.file("page.html"))
	require.NoError(t, err)
	require.True(t, strings.HasPrefix(screen, "Exposed. "), screen)
	require.LessOrEqual(t, strings.Count(screen, "\n"), screenLines, screen)
	require.Contains(t, progress, "playing attacks: 12 of 12 runs")
	for _, shown := range []string{screen, textOf(t, d.file("page.html"))} {
		require.Contains(t, shown, answer.Channels[0].Name)
		require.Contains(t, shown, answer.Channels[0].Alias)
		require.Contains(t, shown, answer.Next)
	}
	left, err := os.ReadDir(d.path)
	require.NoError(t, err)
	require.Len(t, left, 1)
}

func TestAssessHidesPeersEverywhere(t *testing.T) {
	d := newStudyDir(t)
	screen := d.run("assess", vectorHistory, vectorChannels, "--hide-peers", "--rpcserver", "my-host", "--html", d.file("page.html"))
	for _, shown := range []string{screen, textOf(t, d.file("page.html"))} {
		require.Contains(t, shown, "#1")
		require.NotRegexp(t, `\dx\d+x\d|peer-\d|[0-9a-f]{16}|testdata|my-host`, shown)
		require.NotContains(t, shown, d.path)
	}
}

func TestAssessAdvisesTheDaemonOnlyBesideLnd(t *testing.T) {
	d := newStudyDir(t)
	screen := d.run("assess", lndHistory, "--channels", "../../testdata/samples/lncli-0.21-listchannels.json",
		"--lnddir", "/srv/my lnd", "--db", "postgres://lrcd:secret@localhost/lrcd", "--protected-percent", "25")
	require.True(t, strings.HasPrefix(screen, "Too little history to tell"), screen)
	require.Contains(t, screen, "lrcd --mode observe --scheme solo --protected-percent 25 --lnddir '/srv/my lnd' ")
	require.NotContains(t, screen, "secret")
	require.NotContains(t, screen, "%")

	forwards, channels := toolsDir+"cln-rpc-envelope.json", toolsDir+"cln-listpeerchannels.json"
	answer := d.assess(forwards, "--channels", channels)
	require.EqualValues(t, 186_418, answer.Fees)
	require.Len(t, answer.Channels, 3)
	require.Equal(t, "lrcd replay "+forwards+" --channels "+channels+" --scheme solo --attack all", answer.Next)
}

func TestAssessMisuse(t *testing.T) {
	d := newStudyDir(t)
	for want, args := range map[string][]string{
		"--channels goes with a history": {vectorChannels},
		"or name a history file":         {"--lnddir", d.path, "--rpcserver", "unix://" + d.file("lnd.sock")},
		"is an input":                    {d.write("history.csv", textOf(t, vectorHistory)), "--html", d.file("history.csv")},
	} {
		stdout, _, err := d.try("", append([]string{"assess"}, args...)...)
		require.ErrorContains(t, err, want)
		require.True(t, config.IsMisuse(err), want)
		require.Empty(t, stdout)
	}
}

func TestTheREADMEShowsWhatAssessPrints(t *testing.T) {
	var screen, progress strings.Builder
	require.Zero(t, run([]string{"assess", "--synthetic", "hobby"}, &screen, &progress))
	require.Contains(t, textOf(t, "../../README.md"), "```\n"+screen.String()+"```\n")
}

func TestReplayAndTuneLeadWithWhatToDo(t *testing.T) {
	d := newStudyDir(t)
	for want, args := range map[string][]string{
		"too little history to tell":                            {"replay", lndHistory},
		"use solo, not endorsement":                             {"replay", vectorHistory, vectorChannels},
		"replay with --scheme solo":                             {"replay", vectorHistory, "--scheme", "accountability"},
		"so enforce it: lrcd --mode enforce --scheme solo":      {"replay", vectorHistory, vectorChannels, "--scheme", "solo"},
		"with no file: lrcd --mode observe":                     {"replay", vectorHistory, "--scheme", "solo"},
		"too much to enforce":                                   {"replay", vectorHistory, "--scheme", "solo", "--forward-denylist", "800037x101x1"},
		"paste the settings below into the configuration file,": {"tune", vectorHistory, "--scheme", "solo", "--attack", "none"},
	} {
		said := d.run(args...)
		paragraphs := strings.Split(said, "\n\n")
		require.True(t, strings.HasPrefix(paragraphs[2], "What to do: "), said)
		require.Contains(t, unwrapped(paragraphs[2]), want)
		require.NotRegexp(t, "Bucket peaks|lost later", said)
	}
}
