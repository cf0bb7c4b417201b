package replay

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/firewall/rules"
	"github.com/lrcd/lrcd/internal/history/formats"
)

const (
	vectors                   = "../../../testdata/vectors/"
	chanA      htlc.ChannelID = 800_000<<40 | 1<<16
	chanB      htlc.ChannelID = 800_000<<40 | 2<<16
	chanC      htlc.ChannelID = 800_000<<40 | 3<<16
	beginning  htlc.Timestamp = 1_750_000_000e9
	usualFee   htlc.Msat      = 1000
	usualValue htlc.Msat      = 1_000_000
)

func second(n int) htlc.Timestamp { return beginning.Add(time.Duration(n) * time.Second) }

// payment goes from A to B between two seconds, settles, and has no HTLC id.
func payment(from, to int, changes ...func(*formats.Row)) formats.Row {
	var row formats.Row
	row.Proposed = htlc.Proposed{
		Key: htlc.Key{In: chanA, Index: htlc.NoIndex}, Out: chanB, AmountIn: usualValue + usualFee, AmountOut: usualValue,
		ExpiryIn: 120, ExpiryOut: 80, AddedAt: second(from),
	}
	row.ResolvedAt, row.Settled = second(to), true
	for _, change := range changes {
		change(&row)
	}
	return row
}

func failed(row *formats.Row)    { row.Settled = false }
func noAddTime(row *formats.Row) { row.AddedAt = 0 }

func fileOf(t *testing.T, rows ...formats.Row) *Source {
	t.Helper()
	var text bytes.Buffer
	writer := formats.NewWriter(&text)
	for i := range rows {
		require.NoError(t, writer.Write(&rows[i]))
	}
	require.NoError(t, writer.Flush())
	return sourceOf(t, &text)
}

func sourceOf(t *testing.T, text *bytes.Buffer) *Source {
	t.Helper()
	source, err := OpenFile(t.Context(), "-", text, nil)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, source.Close()) })
	return source
}

func vectorSource(t *testing.T) *Source {
	t.Helper()
	history, err := os.ReadFile(vectors + "history.csv")
	require.NoError(t, err)
	source := sourceOf(t, bytes.NewBuffer(history))
	source.Listed, err = formats.ReadChannels(t.Context(), vectors+"channels.json", nil)
	require.NoError(t, err)
	require.NoError(t, source.Spool(t.Context()))
	return source
}

// oneSlot leaves strangers a single slot of each channel.
func oneSlot() Options {
	options := DefaultOptions()
	options.Assumptions.Slots = 2
	return options
}

// rulesOf compiles a configuration, with the forward script if it is not empty.
func rulesOf(t *testing.T, settings, script string) *rules.Set {
	t.Helper()
	dir := t.TempDir()
	if script != "" {
		settings += "\nrules-apply: true\nrules-dir: .\n"
		require.NoError(t, os.WriteFile(filepath.Join(dir, rules.ForwardFile), []byte(script), 0o600))
	}
	path := filepath.Join(dir, "lrcd.yaml")
	require.NoError(t, os.WriteFile(path, []byte(settings), 0o600))
	cfg, err := config.Load(nil, []string{"LRCD_CONFIG=" + path, "LRCD_DATADIR=" + dir, "LRCD_LNDDIR=" + dir, "LRCD_RULES_TIMEOUT=2s"})
	require.NoError(t, err)
	set, err := rules.Compile(&cfg.Firewall)
	require.NoError(t, err)
	return set
}

// observed is a result and the decisions behind it, in the order they became final.
type observed struct {
	*Result
	rows      []formats.Row
	decisions []htlc.Decision
}

func observe(t *testing.T, source *Source, options Options) (o observed) {
	t.Helper()
	options.Observe = func(d *Decided) error {
		o.rows, o.decisions = append(o.rows, *d.Row), append(o.decisions, d.Decision)
		return nil
	}
	var err error
	o.Result, err = Run(t.Context(), source, options)
	require.NoError(t, err)
	return o
}

func (o observed) reasons() (words []string) {
	for _, d := range o.decisions {
		words = append(words, d.Reason.String())
	}
	return words
}

const (
	room = "general_room"
	full = "slots_full"
)
