package pgtest

import (
	"context"
	"sync"
)

// T is the part of testing.TB that is used here, so that the demo need not
// link the testing package.
type T interface {
	Helper()
	Context() context.Context
	Cleanup(func())
	Fatal(...any)
	Error(...any)
}

// New starts a server that ends with the test.
func New(t T) *Server {
	t.Helper()
	server, err := Start(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := server.Close(); err != nil {
			t.Error(err)
		}
	})
	return server
}

// Database is NewDatabase for a test.
func (s *Server) Database(t T) string {
	t.Helper()
	url, err := s.NewDatabase(t.Context())
	if err != nil {
		t.Fatal(err)
	}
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
func (s *Shared) Server(t T) *Server {
	t.Helper()
	s.once.Do(func() { s.server, s.err = Start(context.WithoutCancel(t.Context())) })
	if s.err != nil {
		t.Fatal(s.err)
	}
	return s.server
}

// Close removes the server, if it was started.
func (s *Shared) Close() {
	if s.server != nil {
		_ = s.server.Close() // The tests are over, and cannot fail any more.
	}
}
