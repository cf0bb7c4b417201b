// Package pgtest runs a throwaway Postgres on loopback, for tests and benchmarks.
// It needs Linux and Postgres's server programs, and works as root too.
package pgtest

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"
)

const (
	user         = "lrcd"
	startTimeout = 2 * time.Minute
)

// Server is a Postgres of its own, in a temporary folder. Only NewDatabase may
// be called from several goroutines at once.
type Server struct {
	// Password is random, so that a test can look for it in logs.
	Password string

	programs  string
	folder    string
	port      int
	owner     *syscall.Credential
	databases atomic.Int64

	process *os.Process
	exited  chan struct{}
	frozen  []int
}

// Start creates a server and waits until it answers. Close removes it.
func Start(ctx context.Context) (*Server, error) {
	programs, err := findPrograms()
	if err != nil {
		return nil, err
	}
	owner, err := unprivileged()
	if err != nil {
		return nil, err
	}
	folder, err := os.MkdirTemp("", "lrcd-postgres-")
	if err != nil {
		return nil, err
	}
	s := &Server{Password: rand.Text(), programs: programs, folder: folder, owner: owner}
	if err := s.create(ctx); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	// Another process may take the port between our picking and using it.
	for range 3 {
		if s.port, err = freePort(); err != nil {
			break
		}
		if err = s.Restart(ctx); err == nil {
			return s, nil
		}
	}
	return nil, errors.Join(err, s.Close())
}

// NewDatabase creates an empty database and returns its URL.
func (s *Server) NewDatabase(ctx context.Context) (string, error) {
	conn, err := pgx.Connect(ctx, s.url("postgres"))
	if err != nil {
		return "", err
	}
	name := fmt.Sprintf("lrcd_%d", s.databases.Add(1))
	_, err = conn.Exec(ctx, "CREATE DATABASE "+name)
	return s.url(name), errors.Join(err, conn.Close(ctx))
}

// Program is the path of one of Postgres's programs, such as psql or pg_dump.
func (s *Server) Program(name string) string { return filepath.Join(s.programs, name) }

// Restart starts the server again, with the same port and data.
func (s *Server) Restart(ctx context.Context) error {
	if err := s.Stop(); err != nil {
		return err
	}
	logPath := filepath.Join(s.folder, "log")
	log, err := os.Create(logPath)
	if err != nil {
		return err
	}
	// The server outlives ctx, which only bounds the start.
	cmd := s.command(context.WithoutCancel(ctx), "postgres", "-D", "data", "-p", fmt.Sprint(s.port),
		"-c", "listen_addresses=127.0.0.1", "-c", "unix_socket_directories=", "-c", "fsync=off")
	cmd.Stdout, cmd.Stderr = log, log
	if err := errors.Join(cmd.Start(), log.Close()); err != nil {
		return err
	}
	exited := make(chan struct{})
	s.process, s.exited = cmd.Process, exited
	go func() {
		_ = cmd.Wait() // The log says why it ended.
		close(exited)
	}()
	if err := s.awaitReady(ctx); err != nil {
		output, _ := os.ReadFile(logPath)
		return fmt.Errorf("start Postgres: %w\n%s", err, output)
	}
	return nil
}

// Stop ends every session and shuts the server down, keeping its data.
func (s *Server) Stop() error { return s.end(syscall.SIGINT) }

// Close ends the server and removes its data.
func (s *Server) Close() error { return errors.Join(s.end(syscall.SIGQUIT), os.RemoveAll(s.folder)) }

func (s *Server) url(database string) string {
	return fmt.Sprintf("postgres://%s:%s@127.0.0.1:%d/%s?sslmode=disable", user, s.Password, s.port, database)
}

func (s *Server) create(ctx context.Context) error {
	passwordFile := filepath.Join(s.folder, "password")
	if err := os.WriteFile(passwordFile, []byte(s.Password), 0o600); err != nil {
		return err
	}
	if s.owner != nil {
		uid, gid := int(s.owner.Uid), int(s.owner.Gid)
		if err := errors.Join(os.Chown(s.folder, uid, gid), os.Chown(passwordFile, uid, gid)); err != nil {
			return err
		}
	}
	output, err := s.command(ctx, "initdb", "-D", "data", "-U", user, "--pwfile", passwordFile,
		"--auth=md5", "--no-sync", "--no-locale", "--encoding=UTF8").CombinedOutput()
	if err != nil {
		return fmt.Errorf("initdb: %w\n%s", err, output)
	}
	return nil
}

func (s *Server) command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, s.Program(program), args...)
	cmd.Dir = s.folder
	// A test that is killed must not leave a server behind.
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: s.owner, Pdeathsig: syscall.SIGQUIT}
	return cmd
}

func (s *Server) awaitReady(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	for {
		conn, err := pgx.Connect(ctx, s.url("postgres"))
		if err == nil {
			return conn.Close(ctx)
		}
		select {
		case <-s.exited:
			return errors.New("it exited")
		case <-ctx.Done():
			return err
		case <-time.After(50 * time.Millisecond):
		}
	}
}

func freePort() (int, error) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return 0, err
	}
	return listener.Addr().(*net.TCPAddr).Port, listener.Close()
}
