package formats

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func requireFault(t *testing.T, content string, row int64, column, cause string) {
	t.Helper()
	_, _, err := piped(t, content, Options{Sorted: true, Now: time.Unix(1_800_000_000, 0)})
	var fault *Error
	require.ErrorAs(t, err, &fault, "want %s", cause)
	require.Equal(t, []any{"standard input", row, column}, []any{fault.File, fault.Row, fault.Column}, "%v", err)
	require.ErrorContains(t, fault.Cause, cause)
	require.NotContains(t, err.Error(), "\n")
}

func TestAnErrorGivesFileRowColumnAndCause(t *testing.T) {
	path := saved(t, "Title\n\n"+strings.Replace(withCell("amt_in_msat", "\x1b[2J"), "amt_in_msat", "Amt In msat", 1))
	_, err := collect(open(t, path, Options{Sorted: true}))
	require.EqualError(t, err, path+`, row 4, column Amt In msat: "\x1b[2J" is not a whole number of 0 or more: write plain digits`)
}

func TestBadCells(t *testing.T) {
	for _, c := range []struct{ column, text, cause string }{
		{"chan_in", "8.79609E+17", `channel id "8.79609E+17" has been rounded`},
		{"chan_out", "8,79609E+17", "has been rounded"},
		{"chan_in", "8.796093022208655e+17", "has been rounded"},
		{"chan_in", "879609302220865536.0", "has been rounded"},
		{"chan_in", "879609302220865000", "has been rounded"},
		{"chan_in", "879,609,302,220,865,000", "has been rounded"},
		{"chan_in", "4.96979E+14", "has been rounded"},
		{"chan_in", "1x2", "is not a channel id"},
		{"chan_in", "1x2x65536", "is not a channel id"},
		{"chan_in", "18446744073709551616", "is not a channel id"},
		{"chan_out", "", "missing"},
		{"amt_in_msat", "-5", "not a whole number"},
		{"amt_in_msat", "1.5", "not a whole number"},
		{"amt_in_msat", "1.234", "not a whole number"},
		{"amt_in_msat", "12,34,567", "not a whole number"},
		{"amt_in_msat", "5 sat", "not a whole number"},
		{"amt_in_msat", "1.23457E+11", "has been rounded"},
		{"amt_in_msat", "18446744073709551616", "too large"},
		{"expiry_in_blocks", "4294967296", "too large"},
		{"add_time_ns", "1.75001E+18", "has been rounded"},
		{"add_time_ns", "01/02/2025 10:00", "not a clear time"},
		{"add_time_ns", "9999-01-01", "not a clear time"},
		{"add_time_ns", "9223372036854775808", "not a clear time"},
		{"add_time_ns", "2100-01-01", "in the future"},
		{"resolve_time_ns", "2100-01-01", "in the future"},
		{"resolve_time_ns", "", "a settled HTLC needs"},
		{"signal_in", "-7", "not a signal"},
		{"signal_in", "256", "not a signal"},
		{"settled", "2", "neither true nor false"},
	} {
		requireFault(t, withCell(c.column, c.text), 2, c.column, c.cause)
	}
}

func TestASheetThatRoundedEverythingIsRefusedForItsIDs(t *testing.T) {
	requireFault(t, ownHeader+"1.75001E+18,1.75001E+18,8.79609E+17,8.7965E+17,4,2,1,,,0,1\n", 2, "chan_in", "channel id")
	requireFault(t, ownHeader+"1,2,879609302220866000,879649984157647000,4,2,1,,,0,1\n", 2, "chan_in", "rounded")
}

func TestTrueIDsThatEndInZerosAreRead(t *testing.T) {
	firstOutput := chanA
	for firstOutput%1000 != 0 {
		firstOutput += 1 << 16
	}
	rows, _ := mustRead(t, fmt.Sprintf("%s1,2,%d,%[2]d,4,2,1,,,0,1\n", ownHeader, firstOutput))
	require.Equal(t, firstOutput, rows[0].In)

	// Output 464 is unusual, but the other id shows that no digits were lost.
	rows, _ = mustRead(t, withCell("chan_in", "879609302220866000"))
	require.Equal(t, "800000x1x464", rows[0].In.String())
}

func TestBadRowsAndFiles(t *testing.T) {
	lnd, packed := sample(t, "lncli-0.18.json"), gzipped(t, ownHeader+ownRow)
	database := sample(t, "circuitbreaker.sql")
	for _, c := range []struct {
		content       string
		row           int64
		column, cause string
	}{
		{ownHeader + ownRow + ownRow[:70], 3, "htlc_id_in", "ends after 4 of 11 columns"},
		{ownHeader + strings.Replace(ownRow, "218851779", "218,851,779", 1), 2, "12", "only 11 columns"},
		{ownHeader + `"` + ownRow, 2, "", "quote is not closed"},
		{"memo," + ownHeader + `"a,` + ownRow + `"b",` + ownRow, 2, "", "quote is not closed"},
		{ownHeader + ",,5,6,1,2,1,,,0,0\n", 2, "resolve_time_ns", "no time"},
		{strings.Replace(ownHeader, "chan_out", "other", 1), 1, "chan_out", "lacks this column"},
		{"Chan In," + ownHeader, 1, "chan_in", "twice"},
		{"node," + ownHeader + "02a1a1a1a1a1," + ownRow, 2, "node", "cut short"},
		{"peer_in," + ownHeader + "02a1," + ownRow, 2, "peer_in", "not a public key"},
		{strings.Replace(sample(t, "dry-run.csv"), "\n1,", "\n2,", 1), 2, "version", "only version 1"},
		{"1,5,6,ab,cd,9,0,0,10,0,1,-1,-1\n", 1, "ts_removed_ns", "a settled HTLC needs"},
		{"Date & Time,From ID,To ID,Amount,Notes\n45823.69,5,6,1,10\n", 2, "Date & Time", "not a clear time"},
		{"Date & Time,From ID,To ID,Amount,Notes\n2025-06-15,5,6,\"1,234\",10\n", 2, "Amount", "not a clear number"},
		{strings.Replace(lnd, `"1001001"`, `"x"`, 1), 2, "amt_in_msat", "not a whole number"},
		{strings.Replace(lnd, `"chan_id_out"`, `"other"`, 1), 1, "chan_id_out", "missing"},
		{strings.Replace(lnd, `"fee": "1",`, `"fee": "1";`, 1), 2, "", "broken on line 23"},
		{lnd[:len(lnd)-100], 2, "", "cut short"},
		{lnd[:strings.LastIndex(lnd, "]")], 3, "", "cut short"},
		{lnd + "oops", 3, "", "broken on line"},
		{lnd[2:], 0, "", "no known columns"},
		{`{"forwards":[5]}`, 1, "", "where a record"},
		{strings.Replace(sample(t, "core-lightning.json"), "offered", "lost", 1), 5, "status", "is not settled"},
		{" \n", 0, "", "empty"},
		{"a,b,c\n1,2,3\n", 0, "", "no known columns"},
		{"┌───────┐\n│ Alias │ Earned In │ Earned Out │ Inbound │ Outbound │\n", 0, "", "bos accounting forwards --csv"},
		{"peers:\n  -\n    alias: a\n    earned_inbound_fees: 5\n", 0, "", "bos accounting forwards --csv"},
		{`{"peers":[{"alias":"a","earned_inbound_fees":5}]}`, 0, "", "bos accounting forwards --csv"},
		{sample(t, "../../../../testdata/vectors/channels.json"), 0, "", "--channels"},
		{"PK\x03\x04....", 0, "", "save the sheet as CSV"},
		{packed[:len(packed)-4], 0, "", "gzip data is damaged"},
		{gzipped(t, packed), 0, "", "gzipped twice"},
		{database[:200], 0, "", "database cannot be read"},
	} {
		requireFault(t, c.content, c.row, c.column, c.cause)
	}
}

func TestPathsThatCannotBeRead(t *testing.T) {
	folder := t.TempDir()
	_, err := Open(t.Context(), folder, Options{})
	require.EqualError(t, err, folder+": is a directory")
	missing := filepath.Join(folder, "missing")
	_, err = Open(t.Context(), missing, Options{})
	require.EqualError(t, err, missing+": no such file or directory")
}

func TestLimitsOnInput(t *testing.T) {
	long := strings.Repeat("9", MaxRowBytes+2*headBytes)
	requireFault(t, ownHeader+ownRow+long, 3, "", "longer than")
	requireFault(t, ownHeader+`"`+strings.Repeat(ownRow, 20_000), 2, "", "longer than")
	requireFault(t, `{"forwards":[{"a":"`+long+`"}]}`, 1, "", "longer than")
	requireFault(t, `{"forwards":[{"a":`+strings.Repeat("[", 20_000), 1, "", "depth")
	requireFault(t, strings.Repeat("title\n", maxTitleRows)+ownHeader, 0, "", "no known columns")

	_, err := collect(open(t, saved(t, ownHeader+strings.Repeat("\n", MaxBlankRows+2)), Options{Sorted: true}))
	require.ErrorContains(t, err, "rows in a run are blank")

	padding := gzipped(t, strings.Repeat(strings.Repeat(" ", 100_000)+"\n", 10))
	_, _, err = piped(t, gzipped(t, ownHeader)+strings.Repeat(padding, 1000), Options{})
	require.ErrorContains(t, err, "expands more than 200 times")

	r := open(t, saved(t, ownHeader+strings.Repeat(ownRow, 5)), Options{})
	r.maxRows = 3
	_, err = collect(r)
	require.ErrorContains(t, err, "more than 3 rows")

	var nodes strings.Builder
	nodes.WriteString("node," + ownHeader)
	for i := range MaxNodes + 1 {
		fmt.Fprintf(&nodes, "n%d,1,2,5,6,,2,1,,,,1\n", i)
	}
	r = open(t, Stdin, Options{Stdin: strings.NewReader(nodes.String())})
	require.ErrorContains(t, r.Each(func(*Row) error { return nil }), "more than 100000 nodes")
}

func TestCancellingEndsTheReading(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	r, err := Open(ctx, saved(t, ownHeader+strings.Repeat(ownRow, 5000)), Options{})
	require.NoError(t, err)
	defer r.Close()
	cancel()
	_, err = collect(r)
	require.ErrorIs(t, err, context.Canceled)
}

func TestCancellingEndsAWaitForStandardInput(t *testing.T) {
	silent, writer := io.Pipe()
	defer writer.Close()
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	_, err := Open(ctx, Stdin, Options{Stdin: silent})
	require.ErrorIs(t, err, context.DeadlineExceeded)
}
