package formats

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestReadingCSVAllocatesOnlyEachRowsText(t *testing.T) {
	const rows = 2000
	exported := threeForwards()[0]
	withPeers(&exported)
	exported.Node, exported.Verdict, exported.SlotShare = peers[chanC].String(), randomRows(1)[0].Verdict, 1.0/3
	header, row, _ := strings.Cut(written(t, []Row{exported}), "\n")
	for name, content := range map[string]string{
		"short":    ownHeader + strings.Repeat(ownRow, rows),
		"exported": header + "\n" + strings.Repeat(row, rows),
		"quoted":   ownHeader + strings.Repeat(withCell("chan_in", chanA.Decimal())[len(ownHeader):], rows),
	} {
		r := open(t, saved(t, content), Options{})
		var row Row
		var err error
		allocations := testing.AllocsPerRun(rows-1, func() { err = r.Read(&row) })
		require.NoError(t, err)
		require.LessOrEqual(t, allocations, 1.0, name)
	}
}

// encoding/json allocates for each key and value: 20 times for this record in a
// list, and 85 outside one, where it has to be read token by token.
func TestReadingJSONAllocatesABoundedNumberOfTimes(t *testing.T) {
	const rows = 2000
	const record = `{"timestamp_ns":"9","chan_id_in":"5","chan_id_out":"6","amt_in_msat":2,"amt_out_msat":1}`
	for content, most := range map[string]float64{
		`{"forwarding_events":[` + strings.Repeat(record+",", rows) + record + "]}": 24,
		strings.Repeat(record, rows): 100,
	} {
		r := open(t, saved(t, content), Options{})
		var row Row
		var err error
		allocations := testing.AllocsPerRun(rows-1, func() { err = r.Read(&row) })
		require.NoError(t, err)
		require.LessOrEqual(t, allocations, most)
	}
}

// BenchmarkRead reports the time to read a history in order, as a multiple of
// the time that encoding/csv takes only to split it. It compares the best round
// of each, which other work on the machine disturbs least.
func BenchmarkRead(b *testing.B) {
	const rows = 100_000
	for _, order := range []string{"sorted", "shuffled"} {
		b.Run(order, func(b *testing.B) {
			var text strings.Builder
			text.WriteString(ownHeader)
			random := rand.New(rand.NewPCG(1, 2))
			for i := range rows {
				added := 1750e15 + i*1e9
				if order == "shuffled" {
					added = 1750e15 + random.IntN(rows)*1e9
				}
				amount := random.IntN(1e9)
				fmt.Fprintf(&text, "%d,%d,%d,%d,%d,%d,%d,157,77,7,1\n", added, added+2e9, chanA, chanB, i, amount+1000, amount)
			}
			path := saved(b, text.String())
			ours, standard := time.Hour, time.Hour
			for b.Loop() {
				standard = min(standard, timed(func() { splitWithStandardLibrary(b, path) }))
				ours = min(ours, timed(func() {
					require.NoError(b, open(b, path, Options{Sorted: true}).Each(func(*Row) error { return nil }))
				}))
			}
			b.ReportMetric(float64(ours)/float64(standard), "x-encoding/csv")
			b.ReportMetric(float64(ours)/rows, "ns/row")
		})
	}
}

func timed(work func()) time.Duration {
	start := time.Now()
	work()
	return time.Since(start)
}

func splitWithStandardLibrary(b *testing.B, path string) {
	file, err := os.Open(path)
	require.NoError(b, err)
	defer file.Close()
	table := csv.NewReader(file)
	table.ReuseRecord = true
	for err == nil {
		_, err = table.Read()
	}
	require.True(b, errors.Is(err, io.EOF), err)
}
