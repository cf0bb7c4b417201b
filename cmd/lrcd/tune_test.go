package main

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/whatif/tune"
)

func TestTunePrintsYAMLThatGivesItsFigures(t *testing.T) {
	d := newStudyDir(t)
	args := []string{"tune", vectorHistory, vectorChannels, "--scheme", "endorsement", "--resolution-period", "90s", "--attack", "none", "--max-loss", "20"}
	text, progress, err := d.try("", append(args, "--details", "--report", d.file("page.html"))...)
	require.NoError(t, err)
	require.Contains(t, progress, "tuning: 25 of 25 runs")
	for _, want := range []string{"lost later", "pick  endorsement", "* the pick"} {
		require.Contains(t, text, want)
	}
	require.Contains(t, textOf(t, d.file("page.html")), "<circle")

	var answer struct {
		SplitAt time.Time `json:"split_at"`
		YAML    string
		Pick    struct{ Later tune.Part }
	}
	require.NoError(t, json.Unmarshal([]byte(d.run(append(args, "--json")...)), &answer))
	require.True(t, strings.HasSuffix(text, "\n\n"+answer.YAML))
	require.Positive(t, answer.Pick.Later.Refused)
	replayed := d.replay(vectorHistory, vectorChannels, "--config", d.write("pick.yaml", answer.YAML), "--from", answer.SplitAt.Format(time.RFC3339Nano))
	require.Equal(t, replayed.Tally, answer.Pick.Later.Tally)
}

func TestTuneWeighsAttacksAndLabelsSyntheticTraffic(t *testing.T) {
	text := newStudyDir(t).run("tune", "--details", "--synthetic", "small", "--attack", "slots", "--attack-duration", "30d",
		"--revenue-window", "14d", "--reputation-multiplier", "12", "--resolution-period", "90s", "--protected-percent", "50")
	for _, want := range []string{"Under attack", "Fees that survive attack, against fees lost in the later part (synthetic)", "# Tuned on synthetic traffic"} {
		require.Contains(t, unwrapped(text), want)
	}
}
