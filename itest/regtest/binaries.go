package regtest

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"

	"github.com/stretchr/testify/require"
)

// RepositoryRoot is the checkout that the program runs in.
func RepositoryRoot(t T) string {
	t.Helper()
	return filepath.Dir(output(t, exec.Command("go", "env", "GOMOD")))
}

// defaultTools is the module under tools/ with btcd and the newest lnd.
const defaultTools = "lnd"

// toolFolders maps a module under tools/ to the folder of its programs.
var toolFolders sync.Map

// Tool is the path of btcd, lnd or lncli, which are built on first use. The
// variable LRCD_TEST_LND names another module under tools/ for lnd and lncli.
func (n *Network) Tool(t T, name string) string {
	t.Helper()
	module := defaultTools
	if name != "btcd" {
		module = cmp.Or(os.Getenv("LRCD_TEST_LND"), defaultTools)
	}
	folder, built := toolFolders.Load(module)
	if !built {
		folder = output(t, exec.Command(filepath.Join(RepositoryRoot(t), "tools", "path.sh"), module))
		toolFolders.Store(module, folder)
	}
	return filepath.Join(folder.(string), name)
}

// Lrcd is the path of an lrcd built from the checkout.
func (n *Network) Lrcd(t T) string {
	t.Helper()
	if n.lrcd == "" {
		n.lrcd = n.Build(t, "./cmd/lrcd")
	}
	return n.lrcd
}

// Build builds a program of the checkout, with the race detector if this one has it.
func (n *Network) Build(t T, pkg string) string {
	t.Helper()
	path := filepath.Join(n.Dir, filepath.Base(pkg))
	build := exec.Command("go", "build", "-o", path)
	if raceDetectorOn() {
		build.Args = append(build.Args, "-race")
	}
	build.Args = append(build.Args, pkg)
	build.Dir = RepositoryRoot(t)
	output(t, build)
	return path
}

func raceDetectorOn() bool {
	info, known := debug.ReadBuildInfo()
	return known && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// output runs a build step, letting its progress and errors through.
func output(t T, command *exec.Cmd) string {
	t.Helper()
	command.Stderr = os.Stderr
	printed, err := command.Output()
	require.NoError(t, err, "running %s", command)
	return strings.TrimSpace(string(printed))
}
