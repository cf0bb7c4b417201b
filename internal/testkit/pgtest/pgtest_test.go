package pgtest

import (
	"context"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
)

func TestServerHangsStopsAndKeepsItsData(t *testing.T) {
	server := New(t)
	url := server.Database(t)
	conn, err := pgx.Connect(t.Context(), url)
	require.NoError(t, err)
	_, err = conn.Exec(t.Context(), "CREATE TABLE kept AS SELECT 7 AS n")
	require.NoError(t, err)

	require.NoError(t, server.Freeze())
	brief, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	require.ErrorIs(t, conn.Ping(brief), context.DeadlineExceeded)

	require.NoError(t, server.Stop())
	_, err = pgx.Connect(t.Context(), url)
	require.Error(t, err)

	require.NoError(t, server.Restart(t.Context()))
	conn, err = pgx.Connect(t.Context(), url)
	require.NoError(t, err)
	var n int
	require.NoError(t, conn.QueryRow(t.Context(), "SELECT n FROM kept").Scan(&n))
	require.Equal(t, 7, n)

	require.NoError(t, server.Close())
	require.NoDirExists(t, server.folder)
}
