package transfer

import (
	"database/sql"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/storage"
)

func key(prefix, digits string) htlc.NodeID {
	id, _ := htlc.ParseNodeID(prefix + strings.Repeat(digits, 32))
	return id
}

// These are the two nodes of the sim-ln sample.
var firstNode, secondNode = key("02", "d4"), key("03", "e5")

func newStore(t *testing.T) *storage.Store {
	store, err := storage.Open(t.Context(), storage.Location{DataDir: t.TempDir()})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, store.Close()) })
	return store
}

// sample is one of the readers' samples, which all hold the same three forwards.
func sample(t *testing.T, name string) string {
	data, err := os.ReadFile(filepath.Join("../formats/testdata", name))
	require.NoError(t, err)
	if filepath.Ext(name) != ".sql" {
		return string(data)
	}
	path := filepath.Join(t.TempDir(), "other.db")
	db, err := sql.Open("sqlite", path)
	require.NoError(t, err)
	_, err = db.Exec(string(data))
	require.NoError(t, err)
	require.NoError(t, db.Close())
	data, err = os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

func tryImport(t *testing.T, store *storage.Store, content string, node htlc.NodeID) (Imported, error) {
	history, err := formats.Open(t.Context(), formats.Stdin, formats.Options{Stdin: strings.NewReader(content), InFlight: true})
	require.NoError(t, err)
	defer history.Close()
	return Import(t.Context(), store, history, ImportOptions{Node: node})
}

func mustImport(t *testing.T, store *storage.Store, content string) Imported {
	result, err := tryImport(t, store, content, htlc.NodeID{})
	require.NoError(t, err)
	return result
}

func exported(t *testing.T, store *storage.Store, options ExportOptions) (text string, rows int64) {
	var out strings.Builder
	counts, err := Export(t.Context(), store, &out, options)
	require.NoError(t, err)
	require.EqualValues(t, strings.Count(out.String(), "\n")-1, counts.Rows)
	return out.String(), counts.Rows
}

func storedRows(t *testing.T, store *storage.Store) int64 {
	_, rows := exported(t, store, ExportOptions{})
	return rows
}
