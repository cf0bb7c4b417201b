package formats

import (
	"encoding/csv"
	"math/big"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
)

func requireOneSafeLine(t *testing.T, err error) {
	var fault *Error
	require.ErrorAs(t, err, &fault)
	require.Equal(t, text.Printable(err.Error()), err.Error())
}

// fuzzHistory holds that any input is either refused in one safe line, or gives
// rows in order which an export keeps.
func fuzzHistory(f *testing.F, files ...string) {
	for _, file := range files {
		f.Add(sample(f, file))
	}
	f.Fuzz(checkHistory)
}

func checkHistory(t *testing.T, content string) {
	rows, summary, err := piped(t, content, everyRowSorted)
	if err != nil {
		requireOneSafeLine(t, err)
		return
	}
	require.EqualValues(t, len(rows), summary.Rows)
	require.Equal(t, byStart(rows), rows)
	back, _, err := piped(t, written(t, rows), Options{InFlight: true})
	require.NoError(t, err)
	require.Len(t, back, len(rows))
	for i := range rows {
		require.Positive(t, rows[i].Start())
		require.Equal(t, rows[i].Forward, back[i].Forward)
	}
}

func FuzzLrcd(f *testing.F) {
	f.Add(written(f, randomRows(3)))
	fuzzHistory(f, "lrcd.csv")
}

func FuzzGzip(f *testing.F) {
	f.Add(gzipped(f, ownHeader+ownRow))
	f.Fuzz(checkHistory)
}

func FuzzLnd(f *testing.F) { fuzzHistory(f, "lncli-0.7.json", "lncli-0.18.json", "lncli-0.21.json") }
func FuzzCoreLightning(f *testing.F) {
	fuzzHistory(f, "core-lightning.json", "core-lightning-old.json")
}
func FuzzCircuitbreaker(f *testing.F) { fuzzHistory(f, "circuitbreaker.json") }
func FuzzDatabase(f *testing.F)       { fuzzHistory(f, "circuitbreaker.sql", "lndg.sql") }
func FuzzLnData(f *testing.F)         { fuzzHistory(f, "ln-data.csv") }
func FuzzSimLn(f *testing.F)          { fuzzHistory(f, "sim-ln.csv") }
func FuzzDryRun(f *testing.F)         { fuzzHistory(f, "dry-run.csv") }
func FuzzBos(f *testing.F)            { fuzzHistory(f, "bos.csv") }
func FuzzLNDg(f *testing.F)           { fuzzHistory(f, "lndg.json") }

func FuzzChannels(f *testing.F) {
	f.Add(`{"channels":[{"scid":"5","capacity":"9","peer_alias":"a","alias_scids":["6"],"local_constraints":{"max_accepted_htlcs":3}}]}`)
	f.Fuzz(func(t *testing.T, content string) {
		list, err := channelsOf(t, content)
		if err != nil {
			requireOneSafeLine(t, err)
			return
		}
		for _, channel := range list.Channels {
			require.NotZero(t, channel.ID)
			require.Equal(t, text.Printable(channel.Alias), channel.Alias)
			require.LessOrEqual(t, max(channel.Incoming.Slots, channel.Outgoing.Slots), htlc.MaxSlots)
			require.Positive(t, min(channel.Incoming.Slots, channel.Outgoing.Slots))
		}
	})
}

// FuzzCells compares the readers of single values with the standard library's.
func FuzzCells(f *testing.F) {
	for _, seed := range []string{
		"0", "12345678", "1234567:", "/2345678", "18446744073709551615", "18446744073709551616",
		"1.50e3", "1,234.0", "1x2x3", "2025-06-15T16:37:00.5Z",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, cell string) {
		want, err := strconv.ParseUint(cell, 10, 64)
		got, ok := parseDigits(cell)
		require.Equal(t, err == nil, ok)
		require.True(t, !ok || got == want)

		if whole, err := (numberStyle{}).whole(cell); err == nil {
			if exact, isNumber := new(big.Rat).SetString(cell); isNumber {
				require.Equal(t, exact.RatString(), strconv.FormatUint(whole, 10))
			}
		}
		if id, err := (numberStyle{}).channel(cell); err == nil && strings.ContainsAny(cell, "x:X") {
			want, err := htlc.ParseChannelID(cell)
			require.NoError(t, err)
			require.Equal(t, want, id)
		}
		if moment, _, ok := text.ParseDate(cell, time.UTC); ok {
			require.GreaterOrEqual(t, moment, htlc.Timestamp(0))
		}
	})
}

// FuzzQuoting holds that no text in a column that is ignored disturbs the others.
func FuzzQuoting(f *testing.F) {
	f.Add("a,\"b\"\r\n", " =\"")
	f.Fuzz(func(t *testing.T, before, after string) {
		var text strings.Builder
		text.WriteString("before," + strings.TrimSpace(ownHeader) + ",after\n")
		cells := append(append([]string{before}, strings.Split(strings.TrimSpace(ownRow), ",")...), after)
		require.NoError(t, csv.NewWriter(&text).WriteAll([][]string{cells, cells}))
		rows, _, err := piped(t, text.String(), Options{})
		require.NoError(t, err)
		require.Equal(t, []Row{threeForwards()[0], threeForwards()[0]}, rows)
	})
}
