package formats

import (
	"database/sql"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/firewall/limits"
)

func circuitbreakerScript(t *testing.T) string {
	script, err := os.ReadFile("testdata/circuitbreaker.sql")
	require.NoError(t, err)
	return string(script)
}

func TestADatabaseInUseIsReadWithItsLog(t *testing.T) {
	path := buildDatabase(t, "PRAGMA journal_mode = WAL;"+circuitbreakerScript(t))
	rows, err := collect(open(t, path, Options{}))
	require.NoError(t, err)
	require.Len(t, rows, 3)
	files, err := os.ReadDir(filepath.Dir(path))
	require.NoError(t, err)
	require.Len(t, files, 1, "reading leaves nothing in the other program's folder")

	running, err := sql.Open("sqlite", path)
	require.NoError(t, err)
	defer running.Close()
	_, err = running.Exec("INSERT INTO forwarding_history SELECT * FROM forwarding_history")
	require.NoError(t, err)
	rows, err = collect(open(t, path, Options{}))
	require.NoError(t, err)
	require.Len(t, rows, 6)
}

func TestACopiedDatabaseIsRemoved(t *testing.T) {
	content, folder := sample(t, "circuitbreaker.sql"), t.TempDir()
	t.Setenv("TMPDIR", folder)
	mustRead(t, content)
	_, _, err := piped(t, content[:200], Options{})
	require.Error(t, err)
	left, err := os.ReadDir(folder)
	require.NoError(t, err)
	require.Empty(t, left)
}

func TestAnOldCircuitbreakerHasOnlyLimits(t *testing.T) {
	r := open(t, buildDatabase(t, `CREATE TABLE limits (peer, htlc_max_pending, htlc_max_hourly_rate);
		INSERT INTO limits VALUES ('`+strings.Repeat("0", 66)+`', 3, 9223372036854775807)`), Options{Sorted: true})
	rows, err := collect(r)
	require.NoError(t, err)
	require.Empty(t, rows)
	spec, err := r.Limits()
	require.NoError(t, err)
	want := limits.None()
	want.Pending = 3
	require.Equal(t, &want, spec.Peers.Default)
}

func TestFaultsInDatabases(t *testing.T) {
	script := circuitbreakerScript(t)
	for change, want := range map[string]string{
		"UPDATE forwarding_history SET settled = 5 WHERE rowid = 2": "row 2, column settled",
		"ALTER TABLE forwarding_history DROP COLUMN resolved_time":  "column resolved_time: the header lacks",
		"UPDATE limits SET mode = 'SLOW' WHERE rowid = 3":           "row 3, column limits.mode",
		"UPDATE limits SET htlc_max_pending = -1":                   "row 1, column limits.htlc_max_pending",
		"DROP TABLE limits; DROP TABLE forwarding_history":          "neither circuitbreaker's nor LNDg's",
	} {
		r, err := Open(t.Context(), buildDatabase(t, script+change), Options{})
		if err == nil {
			if _, err = r.Limits(); err == nil {
				_, err = collect(r)
			}
			require.NoError(t, r.Close())
		}
		require.ErrorContains(t, err, want)
	}
}
