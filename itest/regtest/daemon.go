package regtest

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"syscall"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/doctor"
)

// DaemonSpec describes an lrcd to run beside a node. The zero value is the
// default configuration, on the least macaroon that it needs.
type DaemonSpec struct {
	// Flags come last on the command line, and so override the harness's own.
	Flags []string
	// Config is the content of a configuration file, if there is to be one.
	Config string
	// ConnectByConfig leaves it to Config to say where lnd and its macaroon are.
	ConnectByConfig bool
	// Scripts are the files of the rules folder, by name.
	Scripts map[string]string
	// DataDir is a new folder by default.
	DataDir string
	// DB is a Postgres URL. By default lrcd uses SQLite.
	DB string
	// Needs decides what the macaroon allows. By default that is the interceptor.
	Needs *doctor.Needs
	// Command is how to run lrcd. By default it is built from the checkout.
	Command []string
	// Env is added to the environment.
	Env []string
}

// Daemon is an lrcd beside a node.
type Daemon struct {
	*Process
	Spec DaemonSpec
	Node *Node
	// Address is where it serves HTTP.
	Address string

	dir, macaroonPath string
	runs              int
}

var listeningLine = regexp.MustCompile(`http listening\W+address\W+([^\s"]+)`)

// StartDaemon starts lrcd and waits until it is ready.
func (n *Node) StartDaemon(t T, spec DaemonSpec) *Daemon {
	t.Helper()
	d := n.NewDaemon(t, spec)
	d.Launch(t)
	d.AwaitReady(t)
	return d
}

// NewDaemon prepares lrcd's files and macaroon, and does not start it. If it
// runs at the end of the test, it must stop cleanly.
func (n *Node) NewDaemon(t T, spec DaemonSpec) *Daemon {
	t.Helper()
	d := &Daemon{Spec: spec, Node: n, dir: n.Network.NewDir(t, "lrcd")}
	d.Spec.DataDir = cmp.Or(spec.DataDir, filepath.Join(d.dir, "data"))
	if spec.Command == nil {
		d.Spec.Command = []string{n.Network.Lrcd(t)}
	}
	d.macaroonPath = n.Bake(t, cmp.Or(spec.Needs, &doctor.Needs{Interceptor: true}).Permissions()...)
	if spec.Config != "" {
		d.WriteFile(t, configName, spec.Config)
	}
	for name, script := range spec.Scripts {
		d.WriteFile(t, filepath.Join("rules", name), script)
	}
	t.Cleanup(func() { d.finish(t) })
	return d
}

const configName = "config.yaml"

func (d *Daemon) finish(t T) {
	if d.Process == nil {
		return
	}
	defer d.Kill()
	if t.Failed() {
		t.Logf("%s", d.Tail())
		return
	}
	if d.Running() {
		d.Stop(t)
	}
	d.requireNoRace(t)
}

func (d *Daemon) requireNoRace(t T) {
	t.Helper()
	require.NotContains(t, d.Log(), "DATA RACE")
}

// WriteFile writes a file beside the configuration, and returns its path.
func (d *Daemon) WriteFile(t T, name, content string) string {
	t.Helper()
	path := filepath.Join(d.dir, name)
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// StorageFlags point a subcommand at this daemon's database.
func (d *Daemon) StorageFlags() []string {
	flags := []string{"--datadir=" + d.Spec.DataDir}
	if d.Spec.DB != "" {
		flags = append(flags, "--db="+d.Spec.DB)
	}
	return flags
}

// Flags is the daemon's whole command line.
func (d *Daemon) Flags() []string {
	flags := append(d.StorageFlags(), "--listen=127.0.0.1:0")
	if !d.Spec.ConnectByConfig {
		flags = append(append(flags, d.Node.ConnectionFlags()...), "--macaroonpath="+d.macaroonPath)
	}
	if d.Spec.Config != "" {
		flags = append(flags, "--config="+filepath.Join(d.dir, configName))
	}
	return append(flags, d.Spec.Flags...)
}

func (d *Daemon) command(args []string) *exec.Cmd {
	command := exec.Command(d.Spec.Command[0], slices.Concat(d.Spec.Command[1:], args)...)
	command.Dir = d.dir
	command.Env = append(isolatedEnvironment(d.dir), d.Spec.Env...)
	return command
}

// Spawn starts the process with a new log, and waits for nothing.
func (d *Daemon) Spawn(t T) {
	t.Helper()
	if d.Process != nil {
		require.False(t, d.Running(), "lrcd is running already")
		d.requireNoRace(t)
	}
	d.runs++
	d.Process = d.Node.Network.start(t, d.command(d.Flags()), filepath.Join(d.dir, fmt.Sprintf("run-%d.log", d.runs)))
}

// Launch starts the process, again if it has exited, and waits until it serves HTTP.
func (d *Daemon) Launch(t T) {
	t.Helper()
	d.Spawn(t)
	d.AwaitListening(t)
}

// AwaitListening waits until lrcd serves HTTP, and sets Address.
func (d *Daemon) AwaitListening(t T) {
	t.Helper()
	d.Await(t, "lrcd to listen", func() error {
		match := listeningLine.FindStringSubmatch(d.Log())
		if match == nil {
			return errors.New("it has logged no address")
		}
		d.Address = match[1]
		return nil
	})
}

// Ready reports whether /readyz answers 200.
func (d *Daemon) Ready() bool {
	_, err := d.Get("/readyz")
	return err == nil
}

// AwaitReady waits until lrcd is attached and bootstrapped.
func (d *Daemon) AwaitReady(t T) {
	t.Helper()
	d.Await(t, "lrcd to be ready", func() error {
		_, err := d.Get("/readyz")
		return err
	})
}

// Reload rewrites the configuration file and sends SIGHUP.
func (d *Daemon) Reload(t T, config string) {
	t.Helper()
	d.WriteFile(t, configName, config)
	d.Signal(t, syscall.SIGHUP)
}

// Get fetches a path. Any status but 200 is an error.
func (d *Daemon) Get(path string) ([]byte, error) {
	response, err := (&http.Client{Timeout: patience}).Get("http://" + d.Address + path)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %s: %s", path, response.Status, bytes.TrimSpace(body))
	}
	return body, err
}

// Run runs a subcommand as the daemon is run, and returns its standard output.
// The error includes its standard error.
func (d *Daemon) Run(args ...string) (string, error) {
	var stdout, stderr bytes.Buffer
	command := d.command(args)
	command.Stdout, command.Stderr = &stdout, &stderr
	if err := command.Run(); err != nil {
		return stdout.String(), fmt.Errorf("lrcd %s: %w: %s", args[0], err, &stderr)
	}
	return stdout.String(), nil
}
