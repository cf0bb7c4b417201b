package formats

import (
	"bytes"
	"compress/gzip"
	"database/sql"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
)

const (
	chanA htlc.ChannelID = 800000<<40 | 1<<16
	chanB htlc.ChannelID = 800037<<40 | 101<<16 | 1
	chanC htlc.ChannelID = 800074<<40 | 201<<16

	ownHeader = "add_time_ns,resolve_time_ns,chan_in,chan_out,htlc_id_in,amt_in_msat,amt_out_msat," +
		"expiry_in_blocks,expiry_out_blocks,signal_in,settled\n"
	ownRow = "1750005420250000000,1750005422500000000,879609302220865536,879649984157646849,4,218851779,218653991,157,77,7,1\n"
)

func key(prefix, digits string) htlc.NodeID {
	id, _ := htlc.ParseNodeID(prefix + strings.Repeat(digits, 32))
	return id
}

var peers = map[htlc.ChannelID]htlc.NodeID{chanA: key("02", "a1"), chanB: key("03", "b2"), chanC: key("02", "c3")}

// threeForwards is what the files in testdata are made of.
func threeForwards() []Row {
	forward := func(added, resolved htlc.Timestamp, in, out htlc.ChannelID, index htlc.Index,
		amountIn, amountOut htlc.Msat, signal htlc.Signal, settled bool) Row {
		return Row{Forward: htlc.Forward{
			Proposed: htlc.Proposed{
				Key: htlc.Key{In: in, Index: index}, Out: out, AmountIn: amountIn, AmountOut: amountOut,
				ExpiryIn: 157, ExpiryOut: 77, SignalIn: signal, AddedAt: added,
			},
			ResolvedAt: resolved, Settled: settled, SignalOut: signal.Relayed(),
		}}
	}
	return []Row{
		forward(1750005420250000000, 1750005422500000000, chanA, chanB, 4, 218851779, 218653991, htlc.SignalSet, true),
		forward(1750006796125000000, 1750006900750000000, chanB, chanC, 0, 3237, 2966, htlc.SignalAbsent, false),
		forward(1750420347000000000, 1750420348125000000, chanC, chanA, 17, 1001001, 1000000, htlc.SignalClear, true),
	}
}

// randomRow fills every field, with values that lrcd could have recorded.
func randomRow(random *rand.Rand) Row {
	number := func() uint64 {
		return []uint64{0, 1, math.MaxUint64, random.Uint64(), random.Uint64N(1e6), random.Uint64() / 1e5 * 1e5}[random.IntN(6)]
	}
	row := Row{Node: []string{"", key("02", "d4").String(), `=a, "b"; c`}[random.IntN(3)]}
	row.In, row.Out, row.Index = htlc.ChannelID(number()), htlc.ChannelID(number()), htlc.Index(number())
	row.AmountIn, row.AmountOut, row.Overpaid = htlc.Msat(number()), htlc.Msat(number()), htlc.Msat(number())
	row.ExpiryIn, row.ExpiryOut = htlc.Blocks(number()), htlc.Blocks(number())
	row.SignalIn, row.SignalOut = htlc.Signal(random.IntN(3)), htlc.Signal(random.IntN(3))
	row.AddedAt, row.ResolvedAt = 1750e15+htlc.Timestamp(random.IntN(50)), 1750e15+htlc.Timestamp(random.IntN(50))
	switch random.IntN(4) {
	case 0:
		row.AddedAt = 0
	case 1:
		row.ResolvedAt = 0
	}
	row.Settled = row.ResolvedAt != 0 && random.IntN(2) == 0
	if random.IntN(2) == 0 {
		row.PeerIn, row.PeerOut = peers[chanA], peers[chanB]
	}
	row.Verdict = htlc.Verdict{
		Outcome: htlc.Outcome(1 + random.IntN(htlc.NumOutcomes-1)), Bucket: htlc.Bucket(random.IntN(htlc.NumBuckets)),
		Reason: htlc.Reason(random.IntN(htlc.NumReasons)), Enforced: random.IntN(2) == 0,
	}
	row.SlotShare, row.LiquidityShare = random.Float64(), random.Float64()/1e9
	row.BalanceIn, row.BalanceOut, row.OutEndedAt = htlc.Msat(number()), htlc.Msat(number()), htlc.Timestamp(number()>>1)
	return row
}

func randomRows(count int) []Row {
	random := rand.New(rand.NewPCG(1, 2))
	rows := make([]Row, count)
	for i := range rows {
		rows[i] = randomRow(random)
	}
	return rows
}

func written(t testing.TB, rows []Row) string {
	var text strings.Builder
	writeAll(t, NewWriter(&text), rows)
	return text.String()
}

func writeAll(t testing.TB, w *Writer, rows []Row) {
	for i := range rows {
		require.NoError(t, w.Write(&rows[i]))
	}
	require.NoError(t, w.Flush())
}

// sample is a file of testdata; a script there stands for the database it builds.
func sample(t testing.TB, name string) string {
	data, err := os.ReadFile(filepath.Join("testdata", name))
	require.NoError(t, err)
	if filepath.Ext(name) == ".sql" {
		data, err = os.ReadFile(buildDatabase(t, string(data)))
		require.NoError(t, err)
	}
	return string(data)
}

func buildDatabase(t testing.TB, script string) (path string) {
	path = filepath.Join(t.TempDir(), "other.db")
	db, err := sql.Open("sqlite", path)
	require.NoError(t, err)
	_, err = db.Exec("PRAGMA synchronous = OFF;" + script)
	require.NoError(t, err)
	require.NoError(t, db.Close())
	return path
}

func saved(t testing.TB, content string) (path string) {
	path = filepath.Join(t.TempDir(), "a history? 100%")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func gzipped(t testing.TB, content string) string {
	var packed bytes.Buffer
	zip := gzip.NewWriter(&packed)
	_, err := zip.Write([]byte(content))
	require.NoError(t, err)
	require.NoError(t, zip.Close())
	return packed.String()
}

func open(t testing.TB, path string, options Options) *Reader {
	r, err := Open(t.Context(), path, options)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, r.Close()) })
	return r
}

func collect(r *Reader) (rows []Row, err error) {
	err = r.Each(func(row *Row) error {
		rows = append(rows, *row)
		return nil
	})
	return rows, err
}

// piped reads content from standard input.
func piped(t testing.TB, content string, options Options) ([]Row, Summary, error) {
	options.Stdin = strings.NewReader(content)
	r, err := Open(t.Context(), Stdin, options)
	if err != nil {
		return nil, Summary{}, err
	}
	defer func() { require.NoError(t, r.Close()) }()
	rows, err := collect(r)
	return rows, r.Summary(), err
}

func mustRead(t testing.TB, content string) ([]Row, Summary) {
	rows, summary, err := piped(t, content, Options{Sorted: true})
	require.NoError(t, err)
	return rows, summary
}

// withCell is a history of one row, in which one column has the given text.
func withCell(column, text string) string {
	cells := strings.Split(strings.TrimSpace(ownRow), ",")
	for i, name := range strings.Split(strings.TrimSpace(ownHeader), ",") {
		if name == column {
			cells[i] = `"` + text + `"`
		}
	}
	return ownHeader + strings.Join(cells, ",") + "\n"
}
