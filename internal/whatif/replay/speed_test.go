package replay

import (
	"bufio"
	"context"
	"encoding/csv"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/manager"
)

var benchmarkRows = flag.Int("rows", 10_000_000, "rows in the larger history of BenchmarkReplay")

// busyRow makes the rows of a node with 100 channels and about 300 HTLCs in
// flight, of which one in a hundred is slow.
func busyRow(random *rand.Rand, i int) formats.Row {
	row := payment(0, 0)
	row.In, row.Out = chanA+htlc.ChannelID(random.IntN(100))<<16, chanA+htlc.ChannelID(random.IntN(100))<<16
	row.Index, row.AddedAt = htlc.Index(i), beginning.Add(time.Duration(i)*100*time.Millisecond+time.Duration(random.IntN(1e8)))
	hold := random.ExpFloat64() * 5e9
	if random.IntN(100) == 0 {
		hold *= 500
	}
	row.ResolvedAt, row.Settled = row.AddedAt.Add(time.Duration(hold)), random.IntN(3) == 0
	row.AmountOut = htlc.Msat(1000 + random.ExpFloat64()*1e8)
	row.AmountIn, row.SignalIn = row.AmountOut+1+row.AmountOut/2000, htlc.Signal(random.IntN(3))
	return row
}

// writeHistory writes the eleven columns of the test vectors.
func writeHistory(b *testing.B, rows int) string {
	path := filepath.Join(b.TempDir(), "history.csv")
	file, err := os.Create(path)
	require.NoError(b, err)
	out, random := bufio.NewWriter(file), rand.New(rand.NewPCG(1, 1))
	fmt.Fprintln(out, "add_time_ns,resolve_time_ns,chan_in,chan_out,htlc_id_in,amt_in_msat,amt_out_msat,expiry_in_blocks,expiry_out_blocks,signal_in,settled")
	for i := range rows {
		r := busyRow(random, i)
		fmt.Fprintf(out, "%d,%d,%d,%d,%d,%d,%d,%d,%d,%d,%s\n", r.AddedAt, r.ResolvedAt, r.In, r.Out, r.Index,
			r.AmountIn, r.AmountOut, r.ExpiryIn, r.ExpiryOut, r.SignalIn.Number(), bit(r.Settled))
	}
	require.NoError(b, errors.Join(out.Flush(), file.Close()))
	return path
}

func timeCSV(b *testing.B, path string, reuse bool) time.Duration {
	start := time.Now()
	file, err := os.Open(path)
	require.NoError(b, err)
	defer file.Close()
	reader := csv.NewReader(file)
	reader.ReuseRecord = reuse
	for err == nil {
		_, err = reader.Read()
	}
	require.ErrorIs(b, err, io.EOF)
	return time.Since(start)
}

func timeReplay(b *testing.B, path string, rows int, beside manager.Scheme) time.Duration {
	start := time.Now()
	source, err := OpenFile(b.Context(), path, nil, nil)
	require.NoError(b, err)
	defer source.Close()
	options := DefaultOptions()
	options.Beside = beside
	result, err := Run(b.Context(), source, options)
	require.NoError(b, err)
	require.EqualValues(b, rows, result.Replayed)
	return time.Since(start)
}

// peakMegabytes is the process's largest resident size or, where the system
// does not tell, all that Go has asked it for.
func peakMegabytes() float64 {
	status, _ := os.ReadFile("/proc/self/status")
	if _, rest, found := strings.Cut(string(status), "VmHWM:"); found {
		if kilobytes, err := strconv.ParseFloat(strings.Fields(rest)[0], 64); err == nil {
			return kilobytes * 1024 / 1e6
		}
	}
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.Sys) / 1e6
}

// BenchmarkReplay has three targets: x-csv at most 5, peak-MB under 200, and
// x-tenth at most 11. x-csv-reused is against encoding/csv with ReuseRecord, and
// x-csv-beside has solo replayed beside the default scheme.
func BenchmarkReplay(b *testing.B) {
	rows := *benchmarkRows
	large, small := writeHistory(b, rows), writeHistory(b, rows/10)
	var read, reused, replayed, compared, tenths time.Duration
	for b.Loop() {
		read += timeCSV(b, large, false)
		reused += timeCSV(b, large, true)
		replayed += timeReplay(b, large, rows, "")
		compared += timeReplay(b, large, rows, manager.Solo)
		// Ten runs meet as much of the machine's noise as the long one.
		for range 10 {
			tenths += timeReplay(b, small, rows/10, "")
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(replayed)/float64(b.N*rows), "ns/row")
	b.ReportMetric(float64(replayed)/float64(read), "x-csv")
	b.ReportMetric(float64(replayed)/float64(reused), "x-csv-reused")
	b.ReportMetric(float64(compared)/float64(read), "x-csv-beside")
	b.ReportMetric(10*float64(replayed)/float64(tenths), "x-tenth")
	b.ReportMetric(peakMegabytes(), "peak-MB")
}

func TestMemoryDoesNotGrowWithRows(t *testing.T) {
	const warm, rows = 40_000, 120_000
	source := &Source{summary: func() formats.Summary { return formats.Summary{} }}
	source.rows = func(_ context.Context, visit func(*formats.Row) error) (err error) {
		random := rand.New(rand.NewPCG(1, 1))
		for i := 0; i < rows && err == nil; i++ {
			err = visit(new(busyRow(random, i)))
		}
		return err
	}
	var live []int64
	options := DefaultOptions()
	options.Observe = func(d *Decided) error {
		if d.Row.Index == warm || d.Row.Index == rows-1 {
			var stats runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&stats)
			live = append(live, int64(stats.HeapAlloc))
		}
		return nil
	}
	_, err := Run(t.Context(), source, options)
	require.NoError(t, err)
	require.Less(t, live[1]-live[0], int64(4*(rows-warm)), "less than 4 bytes a row")
}
