package pgtest

import (
	"context"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// New starts a server that ends with the test.
func New(t testing.TB) *Server {
	t.Helper()
	server, err := Start(t.Context())
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, server.Close()) })
	return server
}

// Database is NewDatabase for a test.
func (s *Server) Database(t testing.TB) string {
	t.Helper()
	url, err := s.NewDatabase(t.Context())
	require.NoError(t, err)
	return url
}

// Shared is one server for all the tests of a package. It starts when it is
// first used; close it in TestMain.
type Shared struct {
	once   sync.Once
	server *Server
	err    error
}

// Server returns the server. Tests that stop or freeze one should use New.
func (s *Shared) Server(t testing.TB) *Server {
	t.Helper()
	s.once.Do(func() { s.server, s.err = Start(context.WithoutCancel(t.Context())) })
	require.NoError(t, s.err)
	return s.server
}

// Close removes the server, if it was started.
func (s *Shared) Close() {
	if s.server != nil {
		_ = s.server.Close() // The tests are over, and cannot fail any more.
	}
}
