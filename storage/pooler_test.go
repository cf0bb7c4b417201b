package storage

import (
	"database/sql"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/testkit/pgtest"
)

const roomyPool = 20

// behindPooler gives two ways to one empty database.
func behindPooler(t *testing.T, mode pgtest.PoolMode, size int) (direct, pooled database) {
	server := postgres.Server(t)
	url := server.Database(t)
	return database{t, Location{URL: url}}, database{t, Location{URL: server.Pooled(t, url, mode, size)}}
}

// alsoPooled is for tests of locks, migrations and sessions, which a pooler changes.
func alsoPooled(t *testing.T, test func(database)) {
	onBothEngines(t, test)
	t.Run("pgbouncer", func(t *testing.T) {
		_, pooled := behindPooler(t, pgtest.TransactionMode, roomyPool)
		test(pooled)
	})
}

// endLockSession has the server end the session that took a writer's lock.
func (d database) endLockSession(w *Writer) {
	conn := w.conn
	if pooled, is := w.lock.(*pooledLock); is {
		pooled.fallSilent()
		conn = pooled.keeper
	}
	var pid int
	require.NoError(d, conn.QueryRowContext(d.Context(), "SELECT pg_backend_pid()").Scan(&pid))
	_, err := w.store.db.Exec("SELECT pg_terminate_backend($1, 60000)", pid)
	require.NoError(d, err)
}

// fallSilent stops the renewals, and leaves the transaction open.
func (l *pooledLock) fallSilent() {
	// A renewal that is cut short would close the connection.
	_ = l.keeper.Raw(func(any) error { l.stop(); return nil })
	<-l.renewing.Done()
}

func (d database) awaitLock(store *Store) (w *Writer) {
	require.Eventually(d, func() bool {
		w, _ = store.Lock(d.Context(), alice)
		return w != nil
	}, time.Minute, 20*time.Millisecond)
	d.Cleanup(w.Close)
	return w
}

func TestOneWriterWhicheverWayEachConnects(t *testing.T) {
	for _, mode := range []pgtest.PoolMode{pgtest.TransactionMode, pgtest.SessionMode} {
		t.Run(string(mode), func(t *testing.T) {
			direct, pooled := behindPooler(t, mode, roomyPool)
			stores := []*Store{pooled.open(), direct.open(), pooled.open()}
			for i, holder := range stores {
				writer, err := holder.Lock(t.Context(), alice)
				require.NoError(t, err)
				for _, rival := range stores {
					_, err := rival.Lock(t.Context(), alice)
					require.ErrorIs(t, err, ErrLocked)
				}
				direct.append(writer, live(i))
				require.NoError(t, writer.Reclaim(t.Context()))
				writer.Close()
			}
			require.Equal(t, series(live, 0, len(stores)), pooled.forwards(alice))
		})
	}
}

func TestNoRivalGetsAPooledLockUntilTheLastWriteHasEnded(t *testing.T) {
	direct, pooled := behindPooler(t, pgtest.TransactionMode, roomyPool)
	writer, rivals := pooled.lock(alice), []*Store{direct.open(), pooled.open()}
	require.NoError(t, writer.transact(t.Context(), func(tx) error {
		pooled.endLockSession(writer)
		for _, rival := range rivals {
			_, err := rival.Lock(t.Context(), alice)
			require.ErrorIs(t, err, ErrLocked)
		}
		return nil
	}))
	// The server must refuse, even to a writer that has noticed nothing.
	lock := writer.lock.(*pooledLock)
	noticed := lock.renewing
	lock.renewing = t.Context()
	defer func() { lock.renewing = noticed }()
	require.ErrorIs(t, writer.Append(t.Context(), series(live, 0, 1)), ErrLockLost)
	direct.append(pooled.lock(alice), live(1))
	require.ErrorIs(t, writer.Append(t.Context(), series(live, 0, 1)), ErrLockLost)
	require.Equal(t, series(live, 1, 2), direct.forwards(alice))
}

func TestAPooledLockLastsForAsLongAsItIsRenewed(t *testing.T) {
	const lease = 2 * time.Second
	_, pooled := behindPooler(t, pgtest.TransactionMode, roomyPool)
	store, standby := pooled.open(), pooled.open()
	store.engine.(*postgresEngine).lease = lease
	writer := pooled.awaitLock(store)

	time.Sleep(lease * 3 / 2)
	pooled.append(writer, live(0))
	writer.lock.(*pooledLock).fallSilent()
	_, err := standby.Lock(t.Context(), alice)
	require.ErrorIs(t, err, ErrLocked)
	pooled.append(pooled.awaitLock(standby), live(1))
}

func TestAQuietWriterLearnsThatItsPooledLockIsGone(t *testing.T) {
	direct, pooled := behindPooler(t, pgtest.TransactionMode, roomyPool)
	writer := pooled.lock(alice)
	_, err := direct.open().db.Exec(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity
		WHERE datname = current_database() AND xact_start IS NOT NULL AND pid <> pg_backend_pid()`)
	require.NoError(t, err)
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		_, err := writer.Position(t.Context())
		require.ErrorIs(c, err, ErrLockLost)
	}, time.Minute, 20*time.Millisecond)
}

func TestAPooledLockHoldsUpNoVacuum(t *testing.T) {
	direct, pooled := behindPooler(t, pgtest.TransactionMode, roomyPool)
	pooled.lock(alice).lock.(*pooledLock).fallSilent()
	var horizon sql.NullString
	require.NoError(t, direct.open().db.QueryRow(`SELECT coalesce(backend_xmin, backend_xid)::text FROM pg_stat_activity
		WHERE datname = current_database() AND state = 'idle in transaction'`).Scan(&horizon))
	require.False(t, horizon.Valid)
}

func TestThePoolsSessionsAreLeftAsTheyWere(t *testing.T) {
	const leastPool = 2
	_, pooled := behindPooler(t, pgtest.TransactionMode, leastPool)
	pooled.imports(alice, live(0))
	writer := pooled.lock(alice)
	pooled.append(writer, live(1))
	require.Len(t, pooled.forwards(alice), 2)
	writer.Close()

	for range leastPool {
		stranger, err := pgx.Connect(t.Context(), pooled.location.URL+"&default_query_exec_mode=exec")
		require.NoError(t, err)
		defer stranger.Close(t.Context())
		// The open transaction sends the next stranger to the other session.
		_, err = stranger.Exec(t.Context(), "BEGIN")
		require.NoError(t, err)
		var left []string
		require.NoError(t, stranger.QueryRow(t.Context(), `SELECT array(
			SELECT name FROM pg_settings WHERE source = 'session' AND setting <> reset_val AND name <> 'application_name'
			UNION SELECT name FROM pg_prepared_statements
			UNION SELECT mode FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid())`).Scan(&left))
		require.Empty(t, left)
	}
}

func TestAPoolerThatCannotServeIsNamed(t *testing.T) {
	server := pgtest.New(t)
	direct := database{t, Location{URL: server.Database(t)}}
	direct.imports(alice, live(0))
	refuses := func(url, want string) error {
		_, err := Open(t.Context(), Location{URL: url})
		require.ErrorContains(t, err, want)
		require.Regexp(t, `^db: [^\n]+$`, err.Error())
		require.NotContains(t, err.Error(), server.Password)
		return err
	}
	url := server.Pooled(t, direct.location.URL, pgtest.TransactionMode, roomyPool)
	statements := server.Pooled(t, direct.location.URL, pgtest.StatementMode, roomyPool)
	for url, want := range map[string]string{
		statements:              "pool_mode to transaction",
		url + "&pgbouncer=true": "pgbouncer: the pooler refuses it",
		strings.Replace(url, server.Password, "wrong", 1): "check the user, the password",
		strings.Replace(url, "//lrcd:", "//guest:", 1):    "check the user, the password",
		strings.Replace(url, "/lrcd_", "/missing_", 1):    "the pooler's list of databases",
	} {
		require.NotErrorIs(t, refuses(url, want), ErrUnreachable)
	}
	tiny := server.Pooled(t, direct.location.URL, pgtest.TransactionMode, 1)
	require.ErrorIs(t, refuses(tiny, "raise its pool size"), ErrUnreachable)

	for _, url := range []string{statements, tiny} {
		require.Len(t, database{t, Location{URL: url}}.forwards(alice), 1, "reading works")
	}

	for range pgtest.ClientsPerSession {
		client, err := pgx.Connect(t.Context(), tiny)
		require.NoError(t, err)
		defer client.Close(t.Context())
	}
	require.ErrorIs(t, refuses(tiny, "that the pooler has room"), ErrUnreachable)
}
