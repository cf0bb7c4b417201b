package main

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/whatif/attack"
	"github.com/lrcd/lrcd/internal/whatif/replay"
	"github.com/lrcd/lrcd/manager"

	"github.com/lrcd/lrcd/internal/config"
)

const (
	vectorDir      = "../../testdata/vectors/"
	vectorHistory  = vectorDir + "history.csv"
	vectorChannels = "--channels=" + vectorDir + "channels.json"
	lndHistory     = "../../testdata/samples/lncli-0.21-fwdinghistory.json"
)

// studyDir is a folder for a command's files, and its data folder.
type studyDir struct {
	t    *testing.T
	path string
}

func newStudyDir(t *testing.T) studyDir { return studyDir{t, t.TempDir()} }

func (d studyDir) file(name string) string { return filepath.Join(d.path, name) }

func (d studyDir) write(name, text string) string {
	require.NoError(d.t, os.WriteFile(d.file(name), []byte(text), 0o600))
	return d.file(name)
}

func (d studyDir) try(stdin string, args ...string) (stdout, stderr string, err error) {
	var out, errOut bytes.Buffer
	root := newRootCommand()
	root.SetIn(strings.NewReader(stdin))
	root.SetOut(&out)
	root.SetErr(&errOut)
	root.SetArgs(append(args, "--datadir", d.path))
	err = root.ExecuteContext(d.t.Context())
	return out.String(), errOut.String(), err
}

func (d studyDir) run(args ...string) string {
	d.t.Helper()
	stdout, _, err := d.try("", args...)
	require.NoError(d.t, err)
	return stdout
}

// replayAnswer is the part of the JSON that these tests read.
type replayAnswer struct {
	Source        replay.SourceInfo
	Mode          string
	Rows, Skipped int64
	replay.Tally
	Understated bool
	Reasons     []replay.Refusals `json:"by_reason"`
	Nodes       []replay.Node
	Attack      *replay.Attacks
}

func (d studyDir) replay(args ...string) (answer replayAnswer) {
	d.t.Helper()
	require.NoError(d.t, json.Unmarshal([]byte(d.run(append([]string{"replay", "--json"}, args...)...)), &answer))
	return answer
}

func textOf(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

func recordsOf(t *testing.T, path string) (records []map[string]string) {
	t.Helper()
	lines, err := csv.NewReader(strings.NewReader(textOf(t, path))).ReadAll()
	require.NoError(t, err)
	for _, line := range lines[1:] {
		record := map[string]string{}
		for i, name := range lines[0] {
			record[name] = line[i]
		}
		records = append(records, record)
	}
	return records
}

func numberIn(t *testing.T, record map[string]string, column string) float64 {
	t.Helper()
	number, err := strconv.ParseFloat(record[column], 64)
	require.NoError(t, err, column)
	return number
}

func unwrapped(text string) string {
	return strings.Join(strings.Fields(strings.ReplaceAll(text, "\n! ", " ")), " ")
}

func TestReplayReproducesTheVectors(t *testing.T) {
	for scheme, c := range map[string]struct {
		mode      string
		tolerance float64
	}{"endorsement": {"enforce", 1}, "accountability": {"monitor", 100}} {
		t.Run(scheme, func(t *testing.T) {
			d := newStudyDir(t)
			d.run("replay", vectorHistory, vectorChannels, "--scheme", scheme, "--mode", c.mode, "--decisions", d.file("out.csv"))
			want, got := recordsOf(t, vectorDir+scheme+".csv"), recordsOf(t, d.file("out.csv"))
			require.Len(t, got, len(want))
			for i := range want {
				for column, value := range want[i] {
					if slices.Contains([]string{"reputation", "threshold", "in_flight_risk", "htlc_risk"}, column) {
						require.InDelta(t, numberIn(t, want[i], column), numberIn(t, got[i], column), c.tolerance, "row %d, %s", i, column)
					} else {
						require.Equal(t, value, got[i][column], "row %d, %s", i, column)
					}
				}
			}
		})
	}
}

func TestReplayTotalsFollowFromTheVectors(t *testing.T) {
	var refused, fees, lost float64
	verdicts := recordsOf(t, vectorDir+"endorsement.csv")
	for i, row := range recordsOf(t, vectorHistory) {
		fee := numberIn(t, row, "settled") * (numberIn(t, row, "amt_in_msat") - numberIn(t, row, "amt_out_msat"))
		if fees += fee; verdicts[i]["outcome"] == "fail" {
			refused, lost = refused+1, lost+fee
		}
	}
	d := newStudyDir(t)
	var got map[string]json.RawMessage
	require.NoError(t, json.Unmarshal([]byte(d.run("replay", vectorHistory, vectorChannels, "--json")), &got))
	for name, want := range map[string]float64{"rows": 1203, "replayed": 1203, "skipped": 0, "refused": refused, "fees_msat": fees, "fees_lost_msat": lost} {
		require.Equal(t, strconv.FormatFloat(want, 'f', 0, 64), string(got[name]), name)
	}
	text := d.run("replay", vectorHistory, vectorChannels, "--details")
	for _, want := range []string{"90 of 1,203 HTLCs", "slots_full", "Refusals by channel", "peer-5", "Bucket peaks", "8 of 8", "sufficient reputation"} {
		require.Contains(t, text, want)
	}
	left, err := os.ReadDir(d.path)
	require.NoError(t, err)
	require.Empty(t, left, "a file needs no database")
}

func TestReplayGivesTheSameOutputForTheSameInput(t *testing.T) {
	for _, scheme := range manager.Schemes() {
		outputs := func() []string {
			d := newStudyDir(t)
			args := []string{"replay", vectorHistory, vectorChannels, "--scheme", scheme.String(), "--attack", "sink", "--attack-duration", "2d"}
			return []string{
				d.run(append(args, "--decisions", d.file("d"), "--pairs", d.file("p"), "--report", d.file("r"))...), d.run(append(args, "--json")...),
				textOf(t, d.file("d")), textOf(t, d.file("p")), textOf(t, d.file("r")),
			}
		}
		require.Equal(t, outputs(), outputs(), scheme)
	}
}

func TestReplayOfTheDatabaseOrAShuffledPipeEqualsTheFile(t *testing.T) {
	d := newStudyDir(t)
	d.run("replay", vectorHistory, vectorChannels, "--decisions", d.file("file.csv"))
	_, _, err := d.try("", "replay")
	require.ErrorContains(t, err, "or name a file")

	d.run("import", vectorHistory)
	d.run("replay", vectorChannels, "--decisions", d.file("database.csv"))
	require.Equal(t, textOf(t, d.file("file.csv")), textOf(t, d.file("database.csv")))

	lines := strings.Split(strings.TrimSpace(textOf(t, vectorHistory)), "\n")
	slices.Reverse(lines[1:])
	_, _, err = d.try(strings.Join(lines, "\n"), "replay", "-", vectorChannels, "--decisions", d.file("pipe.csv"))
	require.NoError(t, err)
	require.Equal(t, textOf(t, d.file("file.csv")), textOf(t, d.file("pipe.csv")))
}

func TestReplayOfLndsHistoryIsNoProof(t *testing.T) {
	d := newStudyDir(t)
	text := unwrapped(d.run("replay", lndHistory, "--details", "--report", d.file("page.html")))
	for _, want := range []string{"no proof that enforcing is free", "lacks: failures, hold times, expiries", "--assume-hold", "--assume-expiry", "--assume-slots", "--assume-capacity"} {
		require.Contains(t, text, want)
		require.Contains(t, textOf(t, d.file("page.html")), want)
	}
	answer := d.replay(lndHistory)
	require.True(t, answer.Understated)
	require.Zero(t, answer.Refused)

	require.EqualValues(t, 9, d.replay(lndHistory, "--assume-slots", "2", "--assume-hold", "1h").Refused)
	require.Zero(t, d.replay(lndHistory, "--assume-slots", "2", "--assume-hold", "0").Refused)
	require.EqualValues(t, 10, d.replay(lndHistory, "--assume-capacity", "1000").Refused)
}

func TestReplayEnforcesTheConfiguredRulesWhateverTheConfiguredMode(t *testing.T) {
	d := newStudyDir(t)
	settings := d.write("lrcd.yaml", "mode: observe\nforward-denylist: [800037x101x1]\n")
	answer := d.replay(vectorHistory, "--config", settings)
	require.Equal(t, "enforce", answer.Mode)
	require.Equal(t, "denylist", answer.Reasons[0].Reason.String())
	require.EqualValues(t, strings.Count(textOf(t, vectorDir+"endorsement.csv"), "\n879649984157646849,"), answer.Reasons[0].Refused)
}

func TestReplayWindowAndPairs(t *testing.T) {
	d := newStudyDir(t)
	answer := d.replay(vectorHistory, "--from", "2025-07-01", "--to", "2025-08-01", "--pairs", d.file("pairs.csv"))
	july := slices.DeleteFunc(recordsOf(t, vectorHistory), func(row map[string]string) bool {
		at := numberIn(t, row, "add_time_ns")
		return at < 1751328000e9 || at >= 1754006400e9
	})
	require.EqualValues(t, len(july), answer.Replayed)
	require.EqualValues(t, 1203-len(july), answer.Skipped)

	pairs := recordsOf(t, d.file("pairs.csv"))
	require.Len(t, pairs, 8*7)
	for _, pair := range pairs {
		margin := numberIn(t, pair, "reputation") - numberIn(t, pair, "threshold") - numberIn(t, pair, "in_flight_risk")
		require.Equal(t, margin > 0, pair["sufficient"] == "1", pair)
	}
}

func TestReplayOfManyNodes(t *testing.T) {
	d := newStudyDir(t)
	const header = "incoming_amt,incoming_expiry,incoming_add_ts,incoming_remove_ts,outgoing_amt,outgoing_expiry,outgoing_add_ts,outgoing_remove_ts," +
		"forwarding_node,forwarding_alias,chan_in,chan_out\n"
	const times = "1750000000000000000,1750000001000000000"
	history := d.write("network.csv", header+
		"1100,120,"+times+",1000,80,"+times+",=1+1,\x1b[2Jann,1x1x1,1x2x1\n"+
		"1200,120,"+times+",1000,80,"+times+",node-b,bob,1x2x1,1x3x1\n")
	answer := d.replay(history, "--decisions", d.file("out.csv"))
	require.Len(t, answer.Nodes, 2)
	require.EqualValues(t, []uint64{200, 100, 300}, []uint64{uint64(answer.Nodes[0].Fees), uint64(answer.Nodes[1].Fees), uint64(answer.Fees)})
	require.Equal(t, "'=1+1", recordsOf(t, d.file("out.csv"))[0]["node"])
	text := d.run("replay", history, "--details")
	require.Contains(t, text, "Bucket peaks, on node-b (bob)")
	require.NotContains(t, text, "\x1b")
}

func TestReplayAttacks(t *testing.T) {
	d := newStudyDir(t)
	args := []string{vectorHistory, vectorChannels, "--attack", "all", "--attack-duration", "3d", "--attack-channels", "4",
		"--attack-budget", "50", "--victim", "800111x103x1", "--victim-slots", "20"}
	got := d.replay(append(args, "--report", d.file("page.html"))...).Attack
	require.Equal(t, 4, got.AttackerChannels)
	require.Equal(t, "72h0m0s", got.To.Since(got.From).String())
	require.Len(t, got.Attacks, 2*len(attack.Kinds()))
	for _, outcome := range got.Attacks {
		require.Equal(t, "800111x103x1", outcome.Victim.String())
		require.Equal(t, 20, outcome.VictimLimit.Slots)
		require.Len(t, outcome.Results, 2+len(manager.Schemes()))
		for _, result := range outcome.Results {
			require.LessOrEqual(t, uint64(result.Paid), uint64(50_000))
		}
		require.Contains(t, textOf(t, d.file("page.html")), "Attack: "+string(outcome.Attack))
	}
	undefended := got.Attacks[0].Results[0].Honest
	require.Positive(t, undefended.Payments)
	require.Zero(t, undefended.PaymentsSurvived)

	text := unwrapped(d.run(slices.Concat([]string{"replay"}, args, []string{"--attack", "slots", "--details"})...))
	require.Contains(t, text, "Attack: slots, no fee")
	require.Contains(t, text, "attacker paid none 0 of "+strconv.Itoa(undefended.Payments))
}

func TestReplayAttackCapital(t *testing.T) {
	args := []string{"--synthetic", "hobby", "--attack", "everywhere", "--attack-duration", "7d"}
	d := newStudyDir(t)
	usual, small := d.replay(args...).Attack.Attacks[0], d.replay(append(args, "--attack-capital", "1%")...).Attack.Attacks[0]
	require.InEpsilon(t, uint64(usual.Capital), 10*uint64(small.Capital), 0.001)
	require.InEpsilon(t, uint64(usual.VictimLimit.Liquidity), 20*uint64(usual.Capital), 0.02)
}

func TestSyntheticFiguresSaySo(t *testing.T) {
	d := newStudyDir(t)
	args := []string{"--synthetic", "small", "--seed", "3", "--attack", "slots", "--attack-duration", "60d"}
	lines := strings.Split(d.run(append([]string{"replay", "--details", "--decisions", d.file("d.csv"), "--pairs", d.file("p.csv")}, args...)...), "\n")
	headings := 0
	for i, line := range lines {
		if strings.HasPrefix(line, "---") {
			headings++
			require.Contains(t, lines[i-1], "(synthetic)")
		}
	}
	require.Greater(t, headings, 4)
	for _, name := range []string{"d.csv", "p.csv"} {
		require.Equal(t, "synthetic small node, seed 3", recordsOf(t, d.file(name))[0]["node"])
	}
	answer := d.replay(args...)
	require.True(t, answer.Source.Synthetic && answer.Attack.Synthetic)
	require.NotEqual(t, answer.Fees, d.replay("--synthetic", "small").Fees)
}

func TestReplayMisuse(t *testing.T) {
	d := newStudyDir(t)
	history, channels := d.write("history.csv", textOf(t, vectorHistory)), d.write("channels.json", textOf(t, vectorDir+"channels.json"))
	for want, args := range map[string][]string{
		"is not a time":            {history, "--from", "01/02/2025"},
		"later than --from":        {history, "--from", "2025-07-01", "--to", "2025-07-01"},
		"not a known zone":         {history, "--time-zone", "Mars"},
		"not a known attack":       {history, "--attack", "flood"},
		"add --attack":             {history, "--victim", "1x1x1"},
		"no channel 1x1x1":         {history, "--attack", "slots", "--victim", "1x1x1"},
		"must be above 0":          {history, "--attack", "all", "--attack-budget", "0"},
		"such as 10%":              {history, "--attack", "all", "--attack-capital", "0"},
		"leave out the files":      {history, "--synthetic", "small"},
		"both come from standard":  {"-", "--channels", "-"},
		"not a known scheme":       {history, "--scheme", "best"},
		"is an input":              {history, "--channels", channels, "--pairs", channels},
		"holds a history":          {vectorHistory, "--decisions", history},
		"is named for two outputs": {history, "--decisions", d.file("x"), "--pairs", d.file("x")},
		"is a database":            {history, "--report", d.write("some.db", "SQLite format 3\x00")},
		"- is not a file":          {history, "--decisions", "-"},
	} {
		stdout, _, err := d.try("", append([]string{"replay"}, args...)...)
		require.ErrorContains(t, err, want)
		require.ErrorAs(t, err, new(*config.Error), want)
		require.NotContains(t, err.Error(), "\n")
		require.Empty(t, stdout)
	}
	require.Equal(t, textOf(t, vectorHistory), textOf(t, history))
}

func TestAFailedReplayLeavesEarlierOutputAsItWas(t *testing.T) {
	d := newStudyDir(t)
	broken := d.write("broken.csv", textOf(t, vectorHistory)+"1760000000000000000,1760000001000000000,8.79609E+17,1x1x1,0,2,1,9,9,0,1\n")
	earlier := d.write("out.csv", "earlier")
	_, _, err := d.try("", "replay", broken, "--decisions", earlier, "--report", d.file("page.html"))
	require.ErrorContains(t, err, "row 1205, column chan_in")
	require.False(t, errors.As(err, new(*config.Error)))
	require.Equal(t, "earlier", textOf(t, earlier))
	left, err := os.ReadDir(d.path)
	require.NoError(t, err)
	require.Len(t, left, 2)

	_, _, err = d.try("", "replay", vectorHistory, "--decisions", d.file("none/out.csv"))
	require.ErrorContains(t, err, "cannot write "+d.file("none/out.csv"))
	d.run("replay", vectorHistory, "--decisions", earlier)
	require.Len(t, recordsOf(t, earlier), 1203)
}

func TestReplayOfNothingClaimsNothing(t *testing.T) {
	d := newStudyDir(t)
	text := unwrapped(d.run("replay", d.write("empty.json", `{"forwarding_events": []}`), "--report", d.file("page.html")))
	require.Contains(t, text, "says nothing of what enforcing costs")
	require.NotContains(t, text, "0%")
}

func TestReplayWithoutASchemeShowsSoloBeside(t *testing.T) {
	d := newStudyDir(t)
	const heading = "solo beside endorsement"
	require.Contains(t, d.run("replay", vectorHistory, vectorChannels, "--report", d.file("page.html")), heading)
	require.Contains(t, textOf(t, d.file("page.html")), heading)
	require.NotContains(t, d.run("replay", vectorHistory, vectorChannels, "--scheme", "endorsement"), heading)

	var answer struct{ Beside replay.Tally }
	require.NoError(t, json.Unmarshal([]byte(d.run("replay", vectorHistory, vectorChannels, "--json")), &answer))
	require.Equal(t, d.replay(vectorHistory, vectorChannels, "--scheme", "solo").Tally, answer.Beside)
}

func TestReplaySaysWhereItsBalancesCameFrom(t *testing.T) {
	d := newStudyDir(t)
	recorded := d.write("recorded.csv", "resolve_time_ns,chan_in,chan_out,amt_in_msat,amt_out_msat,settled,balance_in_msat,balance_out_msat\n"+
		"1750000000000000000,1x1x1,1x2x1,2,1,1,5000,5000\n")
	for source, args := range map[string][]string{
		"recorded":  {"replay", recorded},
		"estimated": {"replay", lndHistory, "--channels", "../../testdata/samples/lncli-0.21-listchannels.json"},
		"assumed":   {"replay", lndHistory},
	} {
		text := unwrapped(d.run(append(args, "--report", d.file("page.html"))...))
		require.Regexp(t, "Balances are (the )?"+source, text)
		require.Regexp(t, "Balances are (the )?"+source, textOf(t, d.file("page.html")))
		var answer struct {
			Replayed int64
			Balances map[string]int64
		}
		require.NoError(t, json.Unmarshal([]byte(d.run(append(args, "--json")...)), &answer))
		require.Equal(t, answer.Replayed, answer.Balances[source], source)
	}
}
