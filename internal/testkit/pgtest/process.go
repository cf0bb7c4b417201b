package pgtest

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	osuser "os/user"
	"path/filepath"
	"strconv"
	"syscall"

	"github.com/prometheus/procfs"
)

// Freeze makes the server hang: connections stay open and nothing is answered.
func (s *Server) Freeze() error {
	if s.process == nil {
		return errors.New("the server is not running")
	}
	// The parent goes first, so that it starts no new child.
	if err := s.process.Signal(syscall.SIGSTOP); err != nil {
		return err
	}
	s.frozen = append(childrenOf(s.process.Pid), s.process.Pid)
	return signalAll(s.frozen, syscall.SIGSTOP)
}

// Thaw lets a frozen server go on.
func (s *Server) Thaw() error {
	frozen := s.frozen
	s.frozen = nil
	return signalAll(frozen, syscall.SIGCONT)
}

func (s *Server) end(signal syscall.Signal) error {
	if s.process == nil {
		return nil
	}
	if err := s.Thaw(); err != nil {
		return err
	}
	if err := s.process.Signal(signal); err != nil && !errors.Is(err, os.ErrProcessDone) {
		return err
	}
	<-s.exited
	s.process = nil
	return nil
}

func signalAll(pids []int, signal syscall.Signal) error {
	for _, pid := range pids {
		if err := syscall.Kill(pid, signal); err != nil && !errors.Is(err, syscall.ESRCH) {
			return err
		}
	}
	return nil
}

// childrenOf asks /proc, because each of Postgres's children leaves its group.
func childrenOf(parent int) []int {
	var children []int
	processes, _ := procfs.AllProcs()
	for _, process := range processes {
		if stat, err := process.Stat(); err == nil && stat.PPID == parent {
			children = append(children, process.PID)
		}
	}
	return children
}

// findPrograms also looks where Debian keeps the server, which is off the PATH.
func findPrograms() (string, error) {
	if path, err := exec.LookPath("initdb"); err == nil {
		path, err = filepath.EvalSymlinks(path)
		return filepath.Dir(path), err
	}
	paths, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if len(paths) == 0 {
		return "", errors.New("no Postgres server is installed: run apt-get install postgresql")
	}
	return filepath.Dir(paths[len(paths)-1]), nil
}

// unprivileged picks the user to run as, since Postgres refuses root. Nil is us.
func unprivileged() (*syscall.Credential, error) {
	if os.Geteuid() != 0 {
		return nil, nil
	}
	account, err := osuser.Lookup("postgres")
	if err != nil {
		if account, err = osuser.Lookup("nobody"); err != nil {
			return nil, fmt.Errorf("find a user for Postgres, which refuses root: %w", err)
		}
	}
	uid, uidErr := strconv.ParseUint(account.Uid, 10, 32)
	gid, gidErr := strconv.ParseUint(account.Gid, 10, 32)
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}, errors.Join(uidErr, gidErr)
}
