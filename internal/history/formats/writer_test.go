package formats

import (
	"encoding/csv"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
)

func TestOurCSVReadsBackWhole(t *testing.T) {
	rows := randomRows(2000)
	text := written(t, rows)
	got, _, err := piped(t, text, Options{InFlight: true})
	require.NoError(t, err)
	require.Equal(t, rows, got)

	table, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	require.NoError(t, err)
	require.Equal(t, strings.TrimSpace(ownHeader), strings.Join(table[0][:11], ","))
	require.Contains(t, text, `,"'=a, ""b""; c",`, "a name must not become a formula")
}

// A field added to htlc.Forward fails this until the random rows, and so the
// export and the sorter, carry it.
func TestRandomRowsFillEveryField(t *testing.T) {
	filled := map[string]bool{}
	var visit func(name string, value reflect.Value)
	visit = func(name string, value reflect.Value) {
		filled[name] = filled[name] || !value.IsZero()
		for i := 0; value.Kind() == reflect.Struct && i < value.NumField(); i++ {
			visit(value.Type().Field(i).Name, value.Field(i))
		}
	}
	for _, row := range randomRows(50) {
		visit("Row", reflect.ValueOf(row))
	}
	// No file has these.
	delete(filled, "BalancesEstimated")
	delete(filled, "ExpiryAssumed")
	delete(filled, "part")
	for name, isFilled := range filled {
		require.True(t, isFilled, name)
	}
}

type wholeRows struct{ t *testing.T }

func (w wholeRows) Write(text []byte) (int, error) {
	require.EqualValues(w.t, '\n', text[len(text)-1])
	return len(text), nil
}

func TestOnlyWholeRowsAreWritten(t *testing.T) {
	writeAll(t, NewWriter(wholeRows{t}), randomRows(1000))
}

func dryRun(t *testing.T, rows []Row, step time.Duration) (text string, back []Row) {
	var out strings.Builder
	writeAll(t, NewDryRunWriter(&out, step), rows)
	back, summary, err := piped(t, out.String(), Options{})
	require.NoError(t, err)
	require.Equal(t, FormatDryRun, summary.Format)
	return out.String(), back
}

func TestDryRunHidesIDsConsistently(t *testing.T) {
	rows := threeForwards()
	for i := range rows {
		withPeers(&rows[i])
		rows[i].SlotShare, rows[i].LiquidityShare = 0.25, 0.125
	}
	text, back := dryRun(t, rows, 0)
	header, _, _ := strings.Cut(sample(t, "dry-run.csv"), "\n")
	require.True(t, strings.HasPrefix(text, header+"\n"))
	for channel, peer := range peers {
		require.NotContains(t, text, channel.Decimal())
		require.NotContains(t, text, peer.String())
	}
	for i, row := range back {
		// The three forwards go round in a circle.
		next := back[(i+1)%len(back)]
		require.Equal(t, row.Out, next.In)
		require.Equal(t, row.PeerOut, next.PeerIn)
		require.NotEqual(t, row.In, row.Out)
		require.NotEqual(t, row.PeerIn, row.PeerOut)

		want := rows[i]
		want.Key, want.Out, want.PeerIn, want.PeerOut = htlc.Key{In: row.In, Index: htlc.NoIndex}, row.Out, row.PeerIn, row.PeerOut
		want.AmountIn, want.AmountOut, want.ExpiryIn, want.ExpiryOut = want.Fee(), 0, 0, 0
		require.Equal(t, want, row)
	}
	_, again := dryRun(t, rows, 0)
	require.NotEqual(t, back[0].In, again[0].In)
	require.NotEqual(t, back[0].PeerIn, again[0].PeerIn)
}

func TestDryRunCoarsensTimesAndKeepsUnknownsApart(t *testing.T) {
	rows := threeForwards()
	rows[2].AddedAt = 0
	_, back := dryRun(t, rows, time.Minute)
	require.EqualValues(t, 1750006740e9, back[1].AddedAt)
	require.EqualValues(t, 1750006860e9, back[1].ResolvedAt)
	require.Zero(t, back[2].AddedAt)
	require.NotEqual(t, back[0].PeerIn, back[0].PeerOut, "unknown peers are not one peer")
}
