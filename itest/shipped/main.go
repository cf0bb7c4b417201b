// Shipped runs what make dist and make image build, as an operator would, beside
// real lnd. Run it with make test-packages.
//
// It is a program and not a test file, so that go test ./... needs no root.
package main

import (
	"errors"
	"flag"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/itest/regtest"
)

// built is the folder that run.sh fills.
var built = flag.String("built", "", "the `folder` that run.sh has filled")

func builtPath(name string) string { return filepath.Join(*built, name) }

func main() {
	testing.Init()
	flag.Parse()
	// The package's service listens on its usual port, which must not be the machine's.
	if interfaces, _ := net.Interfaces(); *built == "" || len(interfaces) == 0 || interfaces[0].Flags&net.FlagUp != 0 {
		fmt.Fprintln(os.Stderr, "shipped: run make test-packages, which gives this program a network of its own")
		os.Exit(2)
	}
	testing.Main(regexp.MatchString, []testing.InternalTest{{Name: "Shipped", F: testShipped}}, nil, nil)
}

func testShipped(t *testing.T) {
	run(t, exec.Command("ip", "link", "set", "lo", "up"))
	network, err := regtest.NewNetwork()
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, network.Close()) })
	town := regtest.NewTown(t, network)

	t.Run("package", func(t *testing.T) { testPackage(t, town) })
	t.Run("upgrade", func(t *testing.T) { testUpgrade(t, town) })
	t.Run("arm64", func(t *testing.T) { testArm64(t, town) })
	t.Run("image", func(t *testing.T) { testImage(t, town) })
	t.Run("pgbouncer", func(t *testing.T) { testPooler(t, town) })
}

// output gives a command's standard output. The error includes all that it printed.
func output(command *exec.Cmd) (string, error) {
	printed, err := command.Output()
	if exit, failed := errors.AsType[*exec.ExitError](err); failed {
		err = fmt.Errorf("%s: %w\n%s%s", command, err, printed, exit.Stderr)
	}
	return string(printed), err
}

func run(t *testing.T, command *exec.Cmd) string {
	t.Helper()
	printed, err := output(command)
	require.NoError(t, err)
	return printed
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}
