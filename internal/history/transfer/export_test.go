package transfer

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/storage"
)

func TestExportNeedsANodeThatIsThere(t *testing.T) {
	store := newStore(t)
	require.Zero(t, storedRows(t, store))
	mustImport(t, store, sample(t, "sim-ln.csv"))

	_, err := Export(t.Context(), store, io.Discard, ExportOptions{Node: key("02", "77")})
	require.ErrorIs(t, err, storage.ErrUnknownNode)
	_, err = Export(t.Context(), store, io.Discard, ExportOptions{DryRun: true})
	require.ErrorIs(t, err, storage.ErrAmbiguousNode)

	text, rows := exported(t, store, ExportOptions{DryRun: true, Node: firstNode})
	require.EqualValues(t, 1, rows)
	require.NotContains(t, text, firstNode.String())
}

func TestOnlyOurCSVHoldsAnHTLCWithoutAnEnd(t *testing.T) {
	store := newStore(t)
	mustImport(t, store, sample(t, "lrcd.csv")+"1750005420250000000,,5,6,1,2,1,,,0,0\n")
	require.EqualValues(t, 4, storedRows(t, store))
	counts, err := Export(t.Context(), store, io.Discard, ExportOptions{DryRun: true})
	require.NoError(t, err)
	require.Equal(t, Exported{Rows: 3, Unresolved: 1}, counts)
}

func TestAFileIsPrivateWholeAndNew(t *testing.T) {
	folder, content := t.TempDir(), sample(t, "lrcd.csv")
	path := filepath.Join(folder, "history.csv.gz")
	write := func(out io.Writer) error {
		_, err := io.WriteString(out, content)
		return err
	}
	broken := errors.New("broken")
	require.ErrorIs(t, WriteFile(path, func(out io.Writer) error { return errors.Join(write(out), broken) }), broken)
	left, err := os.ReadDir(folder)
	require.NoError(t, err)
	require.Empty(t, left)

	require.NoError(t, WriteFile(path, write))
	require.ErrorContains(t, WriteFile(path, write), "exists")
	require.ErrorContains(t, WriteFile(filepath.Join(folder, "missing", "a"), write), "missing/a: no such file")
	info, err := os.Stat(path)
	require.NoError(t, err)
	require.EqualValues(t, 0o600, info.Mode().Perm())
	require.Less(t, info.Size(), int64(len(content)))

	history, err := formats.Open(t.Context(), path, formats.Options{})
	require.NoError(t, err)
	defer history.Close()
	result, err := Import(t.Context(), newStore(t), history, ImportOptions{})
	require.NoError(t, err)
	require.EqualValues(t, 3, result.Added)
}
