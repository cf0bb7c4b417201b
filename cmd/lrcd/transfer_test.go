package main

import (
	"encoding/json"
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/history/transfer"
	"github.com/lrcd/lrcd/storage"

	"github.com/lrcd/lrcd/internal/config"
)

const historySamples = "../../internal/history/formats/testdata/"

func runTransfer(t *testing.T, datadir, stdin string, args ...string) (stdout, stderr string, err error) {
	var out, log strings.Builder
	root := newRootCommand()
	root.SetArgs(append(args, "--datadir", datadir))
	root.SetIn(strings.NewReader(stdin))
	root.SetOut(&out)
	root.SetErr(&log)
	err = root.ExecuteContext(t.Context())
	return out.String(), log.String(), err
}

func TestExportPipedIntoImport(t *testing.T) {
	from, to := t.TempDir(), t.TempDir()
	out, _, err := runTransfer(t, from, "", "import", historySamples+"lndg.json", "--time-zone", "Europe/Berlin")
	require.NoError(t, err)
	require.Contains(t, out, "2 added")

	history, log, err := runTransfer(t, from, "", "export")
	require.NoError(t, err)
	require.Contains(t, history, ",1749998222000000000,", "16:37:02 in Berlin's summer")
	require.Equal(t, "Exported 2 rows.\n", log)

	out, _, err = runTransfer(t, to, history, "import", "-", "--json")
	require.NoError(t, err)
	var result transfer.Imported
	require.NoError(t, json.Unmarshal([]byte(out), &result))
	require.Equal(t, storage.Merged{Added: 2}, result.Merged)

	path := filepath.Join(t.TempDir(), "research.csv")
	out, log, err = runTransfer(t, to, "", "export", "--format", "dry-run", "--time-step", "1d", "--output", path)
	require.NoError(t, err)
	require.Empty(t, out)
	require.Contains(t, log, "not anonymous")
	require.FileExists(t, path)
}

func TestMistakesInImportAndExportLeaveNothingBehind(t *testing.T) {
	datadir := filepath.Join(t.TempDir(), "data")
	for _, c := range []struct {
		args, cause string
		misuse      bool
	}{
		{"import", "name one file", true},
		{"import - --node 02", "not a public key", true},
		{"import - --time-zone Mars", "not a known zone", true},
		{"import - --db mysql://x", "postgres://", true},
		{"export --format xml", "dry-run", true},
		{"export --time-step 1m", "--format dry-run", true},
		{"import missing.csv", "missing.csv: no such file", false},
		{"import -", "standard input: it is empty", false},
		{"export", "no history yet", false},
	} {
		_, _, err := runTransfer(t, datadir, "", strings.Fields(c.args)...)
		require.ErrorContains(t, err, c.cause, c.args)
		require.Equal(t, c.misuse, errors.As(err, new(*config.Error)), c.args)
		require.NoDirExists(t, datadir)
	}
}
