package pgtest

import (
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// PoolMode says for how long pgbouncer lends a client one of the server's sessions.
type PoolMode string

// The values of pgbouncer's pool_mode.
const (
	SessionMode     PoolMode = "session"
	TransactionMode PoolMode = "transaction"
	StatementMode   PoolMode = "statement"
)

// ClientsPerSession bounds the clients that a pooler takes.
const ClientsPerSession = 5

// With round robin, a client's next transaction is likely to get another session.
const poolerConfig = `[databases]
%s = host=127.0.0.1 port=%d
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %d
unix_socket_dir =
auth_type = scram-sha-256
auth_file = %s
pool_mode = %s
default_pool_size = %d
max_client_conn = %d
server_round_robin = 1
`

// Pooled starts a pgbouncer that ends with the test, with size sessions on one of
// the server's databases. It returns the URL of that database through it.
func (s *Server) Pooled(t testing.TB, database string, mode PoolMode, size int) string {
	t.Helper()
	address, err := url.Parse(database)
	require.NoError(t, err)
	port, err := freePort()
	require.NoError(t, err)
	address.Host = fmt.Sprint("127.0.0.1:", port)

	// The server's folder is closed to other users.
	files := filepath.Join(s.folder, fmt.Sprint("pgbouncer-", port))
	require.NoError(t, os.WriteFile(files+".users", fmt.Appendf(nil, "%q %q\n", user, s.Password), 0o644))
	config := fmt.Appendf(nil, poolerConfig, address.Path[1:], s.port, port, files+".users", mode, size, size*ClientsPerSession)
	require.NoError(t, os.WriteFile(files+".ini", config, 0o644))
	log, err := os.Create(files + ".log")
	require.NoError(t, err)
	defer log.Close()

	program, err := exec.LookPath("pgbouncer")
	if err != nil {
		program = "/usr/sbin/pgbouncer" // Debian keeps it off a user's PATH.
	}
	cmd := exec.Command(program, files+".ini")
	cmd.Stdout, cmd.Stderr = log, log
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: s.owner, Pdeathsig: syscall.SIGKILL}
	require.NoError(t, cmd.Start(), "run apt-get install pgbouncer")
	t.Cleanup(func() {
		_ = cmd.Process.Kill() // It fails only if pgbouncer has exited.
		_ = cmd.Wait()         // The error is our own signal.
		if output, err := os.ReadFile(log.Name()); err == nil && t.Failed() {
			t.Logf("pgbouncer's log ends with:\n%s", output[max(0, len(output)-2000):])
		}
	})
	require.Eventually(t, func() bool {
		conn, err := net.Dial("tcp", address.Host)
		return err == nil && conn.Close() == nil
	}, startTimeout, 10*time.Millisecond, "pgbouncer does not listen")
	return address.String()
}
