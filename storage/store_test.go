package storage

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/testkit/pgtest"
	"github.com/lrcd/lrcd/migrations"
)

func TestRowsComeBackWholeAndInOrder(t *testing.T) {
	alsoPooled(t, func(d database) {
		extreme := live(3)
		extreme.Out, extreme.Index = math.MaxUint64, math.MaxUint64-1
		extreme.AmountIn, extreme.AmountOut, extreme.ExpiryOut = math.MaxUint64, math.MaxUint64, math.MaxUint32
		held := live(0)
		held.ResolvedAt = live(9).ResolvedAt
		d.append(d.lock(alice), extreme, live(2), held, logged(1))

		require.Equal(d, []htlc.Forward{held, logged(1), live(2), extreme}, d.forwards(alice))
		require.Equal(d, []htlc.Forward{logged(1), live(2)}, d.between(alice, logged(1).ResolvedAt, extreme.AddedAt))
	})
}

func TestAShareThatIsNoNumberSpoilsNoBatch(t *testing.T) {
	onBothEngines(t, func(d database) {
		f := live(0)
		f.SlotShare = math.NaN()
		d.append(d.lock(alice), f)
		require.Zero(d, d.forwards(alice)[0].SlotShare)
	})
}

func TestAFleetSharesOneDatabase(t *testing.T) {
	alsoPooled(t, func(d database) {
		var starts errgroup.Group
		for _, node := range []htlc.NodeID{alice, bob} {
			starts.Go(func() error {
				store, err := Open(d.Context(), d.location)
				if err != nil {
					return err
				}
				defer store.Close()
				writer, err := store.Lock(d.Context(), node)
				if err != nil {
					return err
				}
				defer writer.Close()
				return writer.Append(d.Context(), series(live, 0, int(node[0])))
			})
		}
		require.NoError(d, starts.Wait())
		require.Equal(d, series(live, 0, 2), d.forwards(alice))
		require.Equal(d, series(live, 0, 3), d.forwards(bob))

		store := d.open()
		first, err := store.Secret(d.Context(), alice)
		require.NoError(d, err)
		second, err := store.Secret(d.Context(), bob)
		require.NoError(d, err)
		require.NotEqual(d, first, second)
		_, err = store.Secret(d.Context(), htlc.NodeID{2, 9})
		require.ErrorIs(d, err, ErrUnknownNode)
	})
}

func TestANodeHasOneWriter(t *testing.T) {
	alsoPooled(t, func(d database) {
		first, standby := d.lock(alice), d.open()
		for _, store := range []*Store{standby, standby, first.store} {
			_, err := store.Lock(d.Context(), alice)
			require.ErrorIs(d, err, ErrLocked)
		}
		d.lock(bob)

		first.Close()
		second, err := standby.Lock(d.Context(), alice)
		require.NoError(d, err)
		defer second.Close()
		require.ErrorIs(d, first.Append(d.Context(), series(live, 0, 1)), ErrLockLost)
		require.Empty(d, d.forwards(alice))
	})
}

func TestAWriterThatLostItsLockNeverWrites(t *testing.T) {
	alsoPooled(t, func(d database) {
		first := d.lock(alice)
		if file, isFile := first.lock.(fileLock); isFile {
			require.NoError(d, os.Remove(file.file.Name()))
		} else {
			d.endLockSession(first)
		}
		d.append(d.lock(alice), live(1))
		for range 2 {
			require.ErrorIs(d, first.Append(d.Context(), series(live, 0, 1)), ErrLockLost)
			require.ErrorIs(d, first.SetFilledThrough(d.Context(), epoch), ErrLockLost)
		}
		require.Equal(d, series(live, 1, 2), d.forwards(alice))
	})
}

func TestOurOwnAbandonedSessionIsNoRival(t *testing.T) {
	direct, pooled := behindPooler(t, pgtest.TransactionMode, roomyPool)
	for node, d := range map[htlc.NodeID]database{alice: direct, bob: pooled} {
		stale := d.lock(node)
		// The store has given the session up, and the server has not heard of it.
		stale.store.engine.(*postgresEngine).locks.Clear()
		fresh, err := stale.store.Lock(t.Context(), node)
		require.NoError(t, err)
		t.Cleanup(fresh.Close)
		require.ErrorIs(t, stale.Append(t.Context(), series(live, 0, 1)), ErrLockLost)
		d.append(fresh, live(1))
	}
}

func TestANewerDatabaseIsRefusedUntouched(t *testing.T) {
	alsoPooled(t, func(d database) {
		writer := d.lock(alice)
		store := writer.store
		_, err := store.db.Exec("INSERT INTO "+versionTable+" (version_id, is_applied) VALUES ($1, true)", migrations.Latest+1)
		require.NoError(d, err)

		require.ErrorIs(d, writer.Append(d.Context(), series(live, 0, 1)), ErrNewerSchema)
		_, err = store.Lock(d.Context(), bob)
		require.ErrorIs(d, err, ErrNewerSchema)
		var rows int
		require.NoError(d, store.db.QueryRow("SELECT count(*) FROM lrcd_forwards").Scan(&rows))
		require.Zero(d, rows)
		writer.Close()
		require.NoError(d, store.Close())

		before := filesIn(d.T, d.location.DataDir)
		require.ErrorIs(d, Check(d.Context(), d.location), ErrNewerSchema)
		_, err = OpenReadOnly(d.Context(), d.location)
		require.ErrorIs(d, err, ErrNewerSchema)
		_, err = Open(d.Context(), d.location)
		require.ErrorIs(d, err, ErrNewerSchema)
		require.ErrorContains(d, err, "upgrade lrcd")
		require.Equal(d, before, filesIn(d.T, d.location.DataDir))
	})
}

func filesIn(t *testing.T, folder string) map[string]string {
	files := map[string]string{}
	entries, _ := os.ReadDir(folder)
	for _, entry := range entries {
		content, err := os.ReadFile(filepath.Join(folder, entry.Name()))
		require.NoError(t, err)
		files[entry.Name()] = string(content)
	}
	return files
}

func TestLookingChangesNothing(t *testing.T) {
	alsoPooled(t, func(d database) {
		for range 2 {
			require.NoError(d, Check(d.Context(), d.location))
			_, err := OpenReadOnly(d.Context(), d.location)
			require.ErrorIs(d, err, ErrNoDatabase)
		}
		require.NoDirExists(d, d.location.DataDir)

		d.imports(alice, live(0))
		reader, err := OpenReadOnly(d.Context(), d.location)
		require.NoError(d, err)
		defer reader.Close()
		_, err = reader.Import(d.Context(), fileOf(alice, series(live, 1, 2)))
		require.Error(d, err)
		require.Len(d, d.forwards(alice), 1)
	})
}

func TestTheSQLiteFileIsPrivate(t *testing.T) {
	d := database{t, Location{DataDir: filepath.Join(t.TempDir(), "new")}}
	d.append(d.lock(alice), live(0))
	require.NoError(t, filepath.Walk(d.location.DataDir, func(path string, info fs.FileInfo, err error) error {
		require.Zero(t, info.Mode().Perm()&0o077, path)
		return err
	}))
}

func TestABadLocationGetsOneLineAndNoPassword(t *testing.T) {
	server := pgtest.New(t)
	url := server.Database(t)
	damaged := t.TempDir()
	file := filepath.Join(damaged, sqliteFile)
	require.NoError(t, os.WriteFile(file, []byte(strings.Repeat("not a database", 100)), 0o600))

	refuses := func(location Location, want string) error {
		err := Check(t.Context(), location)
		require.ErrorContains(t, err, want)
		require.Regexp(t, `^(db|datadir): [^\n]+$`, err.Error())
		require.NotContains(t, err.Error()+location.String(), server.Password)
		return err
	}
	withPassword := func(password string) Location {
		return Location{URL: strings.Replace(url, server.Password, password, 1)}
	}
	for location, want := range map[Location]string{
		{}:                                    "it is empty",
		{DataDir: "~/.lrcd"}:                  "write the whole path",
		{DataDir: file}:                       "not a directory",
		{DataDir: damaged}:                    "damaged or not a database",
		{URL: "password=" + server.Password}:  "not a Postgres URL",
		{URL: url + "d"}:                      "bad port or option",
		withPassword("1/" + server.Password):  "percent-encoded",
		withPassword(server.Password + "%"):   "percent-encoded",
		withPassword(server.Password + "not"): "check the user, the password",
		{URL: strings.Replace(url, "/lrcd_", "/missing_", 1)}: "createdb",
	} {
		require.NotErrorIs(t, refuses(location, want), ErrUnreachable)
	}
	_, err := database{t, Location{URL: url}}.open().db.Exec(`DROP SCHEMA public CASCADE; CREATE SCHEMA public;
		GRANT USAGE ON SCHEMA public TO PUBLIC; CREATE ROLE guest LOGIN PASSWORD '` + server.Password + "'")
	require.NoError(t, err)
	require.NotErrorIs(t, refuses(Location{URL: strings.Replace(url, "//lrcd:", "//guest:", 1)}, "make it the owner"), ErrUnreachable)

	require.NoError(t, server.Stop())
	require.ErrorIs(t, refuses(Location{URL: url}, "start Postgres"), ErrUnreachable)
}

func TestChannelsAreKeptAfterTheyClose(t *testing.T) {
	onBothEngines(t, func(d database) {
		writer := d.lock(alice)
		closed := htlc.UnknownChannel(5)
		open := htlc.Channel{
			ID: aliasID, Peer: bob, Alias: "'); DROP TABLE lrcd_channels;\x00\xff", Capacity: 5e9,
			Incoming: htlc.Load{Slots: 483, Liquidity: 4e9}, Outgoing: htlc.Load{Slots: 30, Liquidity: 3e9}, PeerInitiated: true,
		}
		require.NoError(d, writer.SaveChannels(d.Context(), []htlc.Channel{htlc.UnknownChannel(aliasID), closed}))
		require.NoError(d, writer.SaveChannels(d.Context(), []htlc.Channel{open}))
		channels, err := writer.store.Channels(d.Context(), alice)
		require.NoError(d, err)
		require.Equal(d, []htlc.Channel{closed, open}, channels)
	})
}

func TestAReaderMayStopEarly(t *testing.T) {
	onBothEngines(t, func(d database) {
		d.imports(alice, series(live, 0, 3)...)
		enough, visits := errors.New("enough"), 0
		err := d.open().Forwards(d.Context(), alice, 0, 0, func(*htlc.Forward) error { visits++; return enough })
		require.ErrorIs(d, err, enough)
		require.Equal(d, 1, visits)
	})
}

func TestBothEnginesHaveEveryMigration(t *testing.T) {
	for _, folder := range []string{"postgres", "sqlite"} {
		files, err := migrations.Files.ReadDir(folder)
		require.NoError(t, err)
		require.Len(t, files, migrations.Latest)
	}
}

func TestLockMakesTablesThatWereDropped(t *testing.T) {
	d := database{t, Location{URL: postgres.Server(t).Database(t)}}
	store := d.open()
	_, err := store.db.Exec("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
	require.NoError(t, err)
	writer, err := store.Lock(t.Context(), alice)
	require.NoError(t, err)
	defer writer.Close()
	d.append(writer, live(0))
}
