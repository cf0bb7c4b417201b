package ledger

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/bootstrap"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/manager"
	"github.com/lrcd/lrcd/migrations"
)

var writeRelease = flag.Bool("write-release", false, "add a database of the latest schema to testdata")

// releasedSchema is that of the last release. Each release with a new schema
// adds its databases with -write-release, and raises this.
const releasedSchema = 1

var releaseChannel = htlc.Channel{
	ID: synthetic(0).In, Peer: synthetic(0).PeerIn, Alias: "synthetic ⚡", Capacity: 5e9,
	Incoming: htlc.Load{Slots: 483, Liquidity: 4e9}, Outgoing: htlc.Load{Slots: 30, Liquidity: htlc.Unlimited}, PeerInitiated: true,
}

// releaseRows were stored in this order: 20 that were pruned, 20 more in the
// checkpoint, 10 after it, and some from an old lnd's history.
func releaseRows() []htlc.Forward {
	return append(history(0, 50), lndHistory(history(50, 60), false)...)
}

func (s *site) releaseFile(schema int) string {
	name := "postgres.sql"
	if s.config.DB == "" {
		name = "lrcd.db"
	}
	return filepath.Join("..", "..", "testdata", "databases", fmt.Sprint("schema-", schema), name)
}

func TestReleasedDatabasesOpenWhole(t *testing.T) {
	if *writeRelease {
		onBothEngines(t, (*site).writeRelease)
	}
	for schema := 1; schema <= releasedSchema; schema++ {
		onBothEngines(t, func(s *site) {
			s.restoreRelease(schema)
			rows := releaseRows()
			require.Equal(s, rows[20:], s.stored(), "replay and export read it before any migration")
			l := s.acquired()
			held, err := l.LoadHeld(s.Context())
			require.NoError(s, err)
			require.Empty(s, held)
			require.Equal(s, rows[20:], s.stored())
			require.Equal(s, len(rows)-40, s.rowsReadAtStart(l), "the checkpoint is still of use")

			scores, secret, err := l.Load(s.Context())
			require.NoError(s, err)
			s.requireScoresOf(rows, scores)
			wantSecret, err := os.ReadFile(s.releaseFile(schema) + ".secret.txt")
			require.NoError(s, err)
			require.Equal(s, string(wantSecret), fmt.Sprintf("%x\n", secret[:]))

			channels, err := l.store.Channels(s.Context(), node)
			require.NoError(s, err)
			require.Equal(s, []htlc.Channel{releaseChannel}, channels)
			from, err := l.FillFrom(s.Context())
			require.NoError(s, err)
			require.Equal(s, synthetic(60).AddedAt.Add(-fillOverlap), from)
			unseen, err := l.Fill(s.Context(), lndHistory(history(0, 60), false))
			require.NoError(s, err)
			require.Empty(s, unseen)

			s.store(l, history(60, 70))
			l.Close()
			s.config.Params.Scheme = manager.Accountability
			s.requireScoresOf(append(rows, history(60, 70)...), s.restartedScores())
		})
	}
}

// The release kept the sum of its pruned rows under every scheme, in that
// scheme's form of the time.
func TestEverySchemeKeepsTheRevenueThatTheReleasePruned(t *testing.T) {
	for _, scheme := range manager.Schemes() {
		s := newSite(t, "")
		s.restoreRelease(1)
		s.config.Params.Scheme = scheme
		want, err := bootstrap.Scores(s.config.Params, nil, bootstrap.Slice(releaseRows()))
		require.NoError(t, err)
		got := s.restartedScores()
		require.Len(t, got, len(want))
		for i := range want {
			require.Equal(t, want[i].FirstSeenAt, got[i].FirstSeenAt, scheme)
			require.InDelta(t, float64(want[i].Revenue.Value), float64(got[i].Revenue.Value), 1e-6, scheme)
		}
	}
}

func (s *site) restoreRelease(schema int) {
	content, err := os.ReadFile(s.releaseFile(schema))
	require.NoError(s, err)
	if s.config.DB == "" {
		require.NoError(s, os.WriteFile(filepath.Join(s.config.DataDir, "lrcd.db"), content, 0o600))
		return
	}
	conn, err := pgx.Connect(s.Context(), s.config.DB)
	require.NoError(s, err)
	defer conn.Close(s.Context())
	_, err = conn.Exec(s.Context(), string(content))
	require.NoError(s, err)
}

func (s *site) writeRelease() {
	path := s.releaseFile(migrations.Latest)
	require.NoFileExists(s, path, "a released database never changes")
	l, rows := s.acquired(), releaseRows()
	l.SaveChannels([]htlc.Channel{releaseChannel})
	s.store(l, rows[:40])
	s.pruneBefore(l, 20)
	s.store(l, rows[40:50])
	_, err := l.Fill(s.Context(), rows[50:])
	require.NoError(s, err)
	require.NoError(s, l.writer.Load().SetFilledThrough(s.Context(), synthetic(60).AddedAt))
	secret, err := l.store.Secret(s.Context(), node)
	require.NoError(s, err)
	l.Close()

	var content []byte
	if s.config.DB == "" {
		content, err = os.ReadFile(filepath.Join(s.config.DataDir, "lrcd.db"))
	} else {
		content, err = exec.Command(postgres.Server(s).Program("pg_dump"), "--inserts", "--no-owner", s.config.DB).Output()
		// What is left is plain SQL, which any version of Postgres takes.
		content = regexp.MustCompile(`(?m)^(--.*|\\.*|SET .*|)\n`).ReplaceAll(content, nil)
	}
	require.NoError(s, err)
	require.NoError(s, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(s, os.WriteFile(path, content, 0o644))
	require.NoError(s, os.WriteFile(path+".secret.txt", fmt.Appendf(nil, "%x\n", secret[:]), 0o644))
}
