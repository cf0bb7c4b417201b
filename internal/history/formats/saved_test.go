package formats

import (
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
)

func TestTablesAsPeopleSaveThem(t *testing.T) {
	content := sample(t, "lrcd.csv")
	swap := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(content) }
	for name, form := range map[string]string{
		"semicolons":           "sep=;\n" + swap(",", ";"),
		"tabs":                 swap(",", "\t"),
		"bars":                 swap(",", " | "),
		"CR":                   swap("\n", "\r"),
		"no final line end":    strings.TrimSpace(content),
		"blank rows":           "\n" + swap("\n", "\n\n,,,\n  \n"),
		"titles":               "\"Forwards; all, \"\"of\"\" them\",,\nnode,chan_in\n,,\n" + content,
		"words in the header":  swap("chan_in", "Chan In", "amt_in_msat", " AMT-IN (msat) "),
		"padding":              swap(",", "\u00a0 , "),
		"all quoted":           `"` + strings.TrimSuffix(swap(",", `", "`, "\n", "\"\n\""), `"`),
		"spaces round quotes":  `"` + strings.TrimSuffix(swap(",", `" , "`, "\n", "\" \n\""), `"`),
		"stray quotes":         swap("settled\n", "settled,a,b\n", "\n", `,"Bob" node,5" disk`+"\n"),
		"quotes as content":    swap(",879609302220865536,", `," ""879609302220865536""",`),
		"ids kept as text":     swap(",879609302220865536,", `,="879609302220865536",`, ",879649984157646849,", ",'879649984157646849,"),
		"ids for people":       swap("879609302220865536", "800000x1x0", "879649984157646849", "800037:101:1"),
		"trailing separator":   swap("\n", ",\n"),
		"an index column":      "," + strings.TrimSuffix(swap("\n", "\n9,"), "9,"),
		"an unknown column":    swap("settled\n", "settled,memo\n", "\n", ",\"a,\n\"\"b\"\" \xe9\"\n"),
		"a long unknown cell":  swap("settled\n", "settled,memo\n", "\n", ","+strings.Repeat("x", MaxRowBytes/2)+"\n"),
		"words for flags":      swap(",1\n", ",TRUE\n", ",0\n", ",no\n"),
		"thousands":            swap("218851779", `"218,851,779"`, "3237", `"3,237"`, "1001001", "1 001 001"),
		"continental":          swap(",", ";", "218851779", "218.851.779", "3237", "3.237", "2966", "2966,00"),
		"a data frame's types": swap(",157,77,-1,", ",157.0,77.0,-1.0,", ",1000000,", ",1e+06,"),
		"another minus":        swap(",-1,", ",−1,"),
	} {
		rows, summary, err := piped(t, form, Options{})
		require.NoError(t, err, name)
		require.Equal(t, threeForwards(), rows, name)
		require.Empty(t, summary.Skipped, name)
	}
}

func TestColumnsAreFoundByName(t *testing.T) {
	rows, _ := mustRead(t, "settled,amt_out_msat,amt_in_msat,chan_out,chan_in,resolve_time_ns\n1,10,12,6,5,99\n")
	require.Equal(t, []Row{{Forward: htlc.Forward{
		Proposed:   htlc.Proposed{Key: htlc.Key{In: 5, Index: htlc.NoIndex}, Out: 6, AmountIn: 12, AmountOut: 10},
		ResolvedAt: 99, Settled: true, SignalOut: htlc.SignalClear,
	}}}, rows)
}

func TestTimes(t *testing.T) {
	const whole = 1750005420_000000000
	for text, want := range map[string]htlc.Timestamp{
		"2025-06-15T16:37:00.123456789Z": whole + 123456789,
		"2025-06-15T18:37:00+02:00":      whole,
		"2025-06-15 22:07:00 +0530":      whole,
		"2025-06-15 16:37:00,5+00":       whole + 5e8,
		"2025-06-15 16:37:00 +0000 UTC":  whole,
		"2025-06-15 16:37:00 UTC":        whole,
		"2025-06-15t16:37z":              whole,
		"20250615T163700Z":               whole,
		"2025/6/15 16:37":                whole,
		"15.06.2025 16:37:00":            whole,
		"15 Jun 2025 16:37":              whole,
		"2025-06-15":                     whole - (16*60+37)*60e9,
		"1.750005420250e+18":             whole + 25e7,
		"1,750,005,420,000,000,000":      whole,
		"":                               0,
		"NULL":                           0,
	} {
		rows, _, err := piped(t, withCell("add_time_ns", text), Options{})
		require.NoError(t, err, text)
		require.Equal(t, want, rows[0].AddedAt, text)
	}
	for _, text := range []string{"1750005420", "1750005420.000", "1750005420000", "1750005420000000", "1750005420000000000"} {
		rows, _ := mustRead(t, "Date & Time,From ID,To ID,Amount,Notes\n"+text+",5,6,1.25,10\n")
		require.EqualValues(t, whole, rows[0].ResolvedAt, text)
		require.EqualValues(t, 1250, rows[0].Fee())
	}
}

func TestShapesOfJSON(t *testing.T) {
	const record = `{"chanIdIn":879649984157646849,"chanIdOut":"6","x":[{"fee":[1]}],"amtInMsat":2,"amtOutMsat":"\u0031",` +
		"\"timestampNs\":\"9\",\"peerAliasIn\":\"\xff]}\"}"
	for name, form := range map[string]string{
		"wrapped": `{"before":{"a":[1]},"forwardingEvents":[R,R],"after":2}`,
		"pages":   `{"forwarding_events":[R]} {"forwarding_events":[]}` + "\n" + `{"forwarding_events":[R]}`,
		"bare":    "[R,R]",
		"lines":   "R\nR\n",
		"pasted":  "$ lncli fwdinghistory\n```json\n[R,R]\n```\n",
	} {
		bytewise := iotest.OneByteReader(strings.NewReader(strings.ReplaceAll(form, "R", record)))
		rows, err := collect(open(t, Stdin, Options{Stdin: bytewise}))
		require.NoError(t, err, name)
		require.Len(t, rows, 2, name)
		require.Equal(t, htlc.Proposed{Key: htlc.Key{In: chanB, Index: htlc.NoIndex}, Out: 6, AmountIn: 2, AmountOut: 1}, rows[1].Proposed)
	}
}
