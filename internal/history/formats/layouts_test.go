package formats

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/lrcd/lrcd/htlc"
)

type source struct {
	file    string
	format  Format
	lacks   []Lack
	skipped map[Skip]int64
	// adjust makes the changes to a row that do not follow from lacks.
	adjust func(*Row)
}

var (
	likeLnd    = []Lack{LackFailures, LackHoldTimes, LackExpiries, LackSignal, LackHTLCIDs}
	withPeers  = func(r *Row) { r.PeerIn, r.PeerOut = peers[r.In], peers[r.Out] }
	toSeconds  = func(r *Row) { r.ResolvedAt -= r.ResolvedAt % 1e9 }
	noSchedule = []Lack{LackExpiries, LackSignal}
)

var sources = []source{
	{file: "lrcd.csv", format: FormatLrcd},
	{file: "lncli-0.7.json", format: FormatLnd, lacks: likeLnd, adjust: func(r *Row) {
		toSeconds(r)
		r.AmountIn, r.AmountOut = r.AmountOut/1000*1000+r.Fee(), r.AmountOut/1000*1000
	}},
	{file: "lncli-0.18.json", format: FormatLnd, lacks: likeLnd},
	{file: "lncli-0.21.json", format: FormatLnd, lacks: likeLnd[:4], adjust: func(r *Row) {
		if r.In == chanA {
			r.Index = htlc.NoIndex
		}
	}},
	{file: "core-lightning.json", format: FormatCoreLightning, lacks: noSchedule,
		skipped: map[Skip]int64{SkipLocalFailure: 1, SkipInFlight: 1}},
	{file: "core-lightning-old.json", format: FormatCoreLightning, lacks: []Lack{LackExpiries, LackSignal, LackHTLCIDs},
		adjust: func(r *Row) {
			if !r.Settled {
				r.AddedAt, r.ResolvedAt = 0, r.AddedAt
			}
		}},
	{file: "circuitbreaker.json", format: FormatCircuitbreaker, lacks: noSchedule, adjust: withPeers},
	{file: "circuitbreaker.sql", format: FormatCircuitbreaker, lacks: noSchedule, adjust: withPeers},
	{file: "ln-data.csv", format: FormatLnData, lacks: likeLnd},
	{file: "sim-ln.csv", format: FormatSimLn, lacks: []Lack{LackFailures, LackSignal, LackHTLCIDs}, adjust: func(r *Row) {
		r.Node = map[htlc.ChannelID]htlc.NodeID{chanA: key("02", "d4"), chanC: key("03", "e5")}[r.In].String()
	}},
	{file: "dry-run.csv", format: FormatDryRun, lacks: []Lack{LackExpiries, LackAmounts, LackHTLCIDs}, adjust: func(r *Row) {
		withPeers(r)
		r.SignalOut, r.LiquidityShare, r.SlotShare = htlc.SignalAbsent, 0.125, 0.25
	}},
	{file: "bos.csv", format: FormatBos, lacks: likeLnd, adjust: func(r *Row) {
		r.AmountIn, r.AmountOut = r.AmountOut/1000*1000+r.Fee()/1000*1000, r.AmountOut/1000*1000
	}},
	{file: "lndg.json", format: FormatLNDg, lacks: likeLnd, adjust: toSeconds},
	{file: "lndg.sql", format: FormatLNDg, lacks: likeLnd, adjust: toSeconds},
}

func (s source) want() (rows []Row) {
	for _, row := range threeForwards() {
		if !row.Settled && slices.Contains(s.lacks, LackFailures) {
			continue
		}
		for _, lack := range s.lacks {
			map[Lack]func(){
				LackFailures:  func() {},
				LackHoldTimes: func() { row.AddedAt = 0 },
				LackExpiries:  func() { row.ExpiryIn, row.ExpiryOut = 0, 0 },
				LackSignal:    func() { row.SignalIn, row.SignalOut = htlc.SignalAbsent, htlc.SignalClear },
				LackAmounts:   func() { row.AmountIn, row.AmountOut = row.Fee(), 0 },
				LackHTLCIDs:   func() { row.Index = htlc.NoIndex },
			}[lack]()
		}
		if s.adjust != nil {
			s.adjust(&row)
		}
		rows = append(rows, row)
	}
	return rows
}

func TestEverySourceIsRecognisedHoweverItArrives(t *testing.T) {
	for _, s := range sources {
		t.Run(s.file, func(t *testing.T) {
			content := sample(t, s.file)
			forms := []string{content, gzipped(t, content)}
			if !strings.HasSuffix(s.file, ".sql") {
				windows := strings.ReplaceAll(content, "\n", "\r\n")
				wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(windows)
				require.NoError(t, err)
				capitals := strings.NewReplacer("TRUE", "true", "FALSE", "false", "NULL", "null").Replace(strings.ToUpper(content))
				forms = append(forms, "\uFEFF"+windows, wide, gzipped(t, wide), capitals, "My forwards, 2025\n\n"+content)
			}
			for i, form := range forms {
				for _, r := range []*Reader{
					open(t, saved(t, form), Options{Sorted: true}),
					open(t, Stdin, Options{Sorted: true, Stdin: strings.NewReader(form)}),
				} {
					rows, err := collect(r)
					require.NoError(t, err, "form %d", i)
					require.Equal(t, s.want(), rows, "form %d", i)
					summary := r.Summary()
					require.Equal(t, s.format, summary.Format)
					require.Equal(t, s.lacks, summary.Lacks())
					require.Len(t, summary.Skipped, len(s.skipped))
					for cause, count := range s.skipped {
						require.Equal(t, count, summary.Skipped[cause])
					}
				}
			}
		})
	}
}

func TestRealLncliOutput(t *testing.T) {
	rows, err := collect(open(t, "../../../testdata/samples/lncli-0.21-fwdinghistory.json", Options{}))
	require.NoError(t, err)
	require.Len(t, rows, 10)
	require.Equal(t, htlc.Forward{
		Proposed: htlc.Proposed{
			Key: htlc.Key{In: 496979256213504, Index: 0}, Out: 496979256147968, AmountIn: 202000010, AmountOut: 200000000,
		},
		ResolvedAt: 1797824101340582306, Settled: true, SignalOut: htlc.SignalClear,
	}, rows[0].Forward)
}

func TestDryRunNeedsNoHeaderAndNoRealKeys(t *testing.T) {
	content := sample(t, "dry-run.csv")
	want, _ := mustRead(t, content)
	_, body, _ := strings.Cut(content, "\n")
	rows, _ := mustRead(t, body)
	require.Equal(t, want, rows)

	rows, _ = mustRead(t, "1,5,6,ab,cd,9,0,0,10,20,1,-1,-1\n1,6,5,CD,ab,9,0,0,10,20,1,1,7\n")
	require.Equal(t, rows[0].PeerIn, rows[1].PeerOut)
	require.Equal(t, rows[0].PeerOut, rows[1].PeerIn)
	require.NotEqual(t, rows[0].PeerIn, rows[0].PeerOut)
	require.Equal(t, htlc.SignalClear, rows[1].SignalIn, "only 7 is set")
}

func TestSimLnNodesAndExpiries(t *testing.T) {
	content := strings.Replace(sample(t, "sim-ln.csv"), "first", "f\x1b[2Jrst\xe9", 1)
	rows, summary := mustRead(t, strings.Replace(content, ",157,", ",850157,", 1))
	require.Equal(t, map[string]string{key("02", "d4").String(): "f�[2Jrsté", key("03", "e5").String(): "second"}, summary.NodeAliases)
	require.Zero(t, rows[0].ExpiryIn+rows[0].ExpiryOut, "a height is no distance")
	require.EqualValues(t, 157, rows[1].ExpiryIn)
}

func TestOldestLndHasOnlySatoshis(t *testing.T) {
	rows, _ := mustRead(t, `{"forwarding_events":[{"timestamp":1520000000,"chan_id_in":5,"chan_id_out":6,"amt_in":1002,"amt_out":1000,"fee":2}]}`)
	require.EqualValues(t, 1_002_000, rows[0].AmountIn)
	require.EqualValues(t, 1_000_000, rows[0].AmountOut)
}

func TestDatesWithoutAZone(t *testing.T) {
	content := sample(t, "lndg.json")
	utc, summary := mustRead(t, content)
	require.Equal(t, []string{"Dates without a time zone were read as UTC."}, summary.Notes)

	rows, summary, err := piped(t, content, Options{Sorted: true, Zone: time.FixedZone("", 2*3600)})
	require.NoError(t, err)
	require.Equal(t, utc[0].ResolvedAt.Add(-2*time.Hour), rows[0].ResolvedAt)
	require.Empty(t, summary.Notes)
}

func TestNotesOnHistoriesThatLookWrong(t *testing.T) {
	event := `{"timestamp_ns":"1750005422500000000","chan_id_in":"5","chan_id_out":"6","amt_in_msat":"2","amt_out_msat":"1"}`
	for content, note := range map[string]string{
		`{"forwarding_events": [], "last_offset_index": 0}`: "--start_time",
		strings.Repeat(event, 100):                          "--max_events",
		ownHeader + "1750005420,1750005422,5,6,,2,1,,,,1\n": "1970",
		sample(t, "bos.csv"):                                "whole satoshis",
	} {
		_, summary := mustRead(t, content)
		said := slices.Concat(summary.Warnings, summary.Notes)
		require.Len(t, said, 1)
		require.Contains(t, said[0], note)
	}
}

func TestSkippedRowsAreCountedByCause(t *testing.T) {
	content := ownHeader + "ns,ns,,,,msat,msat,,,,\n" + ownRow + "\n,,,,,,,,,,\n# a comment, 2025\n---,---\n" + ownHeader +
		"10,,5,6,1,2,1,,,0,\n" + "10,20,5,6,2,1,2,,,0,1\n" + "10,20,5,6,3,1,2,,,0,0\n" + "Total,,,,,9,9,,,,2\n"
	rows, summary := mustRead(t, content)
	require.Len(t, rows, 2, "a failed HTLC may have asked for more than it brought")
	require.Equal(t, map[Skip]int64{SkipText: 2, SkipInFlight: 1, SkipImpossible: 1}, summary.Skipped)
	require.EqualValues(t, 4, summary.SkippedRows())

	rows, summary, err := piped(t, content, Options{InFlight: true})
	require.NoError(t, err)
	require.Len(t, rows, 3)
	require.NotContains(t, summary.Skipped, SkipInFlight)

	_, summary = mustRead(t, `{"forwards":[{"in_channel":"1x2x3","in_msat":5,"status":"failed","received_time":9}]}`)
	require.Equal(t, map[Skip]int64{SkipIncomplete: 1}, summary.Skipped)
}
