package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/prometheus/procfs"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/itest/regtest"
)

// machine is a new Debian under systemd, on the same loopback as the town. Its
// operator has sudo, lncli and a copy of the router's credentials in ~/.lnd.
type machine struct {
	root   string
	router *regtest.Node
	nspawn *regtest.Process
	// init is systemd's process id, as seen from outside.
	init int
}

const operator, operatorHome = "satoshi", "/home/satoshi"

func newMachine(t *testing.T, town *regtest.Town) *machine {
	m := &machine{root: filepath.Join(t.TempDir(), "debian"), router: town.Router}
	require.NoError(t, os.Mkdir(m.root, 0o755))
	run(t, exec.Command("tar", "-C", m.root, "--numeric-owner", "-xf", builtPath("debian.tar")))
	m.write(t, "etc/hostname", "debian\n", 0o644)
	m.write(t, "etc/hosts", "127.0.0.1 localhost debian\n", 0o644)
	m.write(t, "etc/sudoers.d/operator", operator+" ALL=(ALL) NOPASSWD: ALL\n", 0o440)
	// There is no network to fetch from, and apt's first question is the only one answered.
	m.write(t, "etc/apt/apt.conf.d/test", "APT::Install-Recommends false;\nAPT::Get::Assume-Yes true;\n", 0o644)
	m.write(t, "usr/local/bin/lncli",
		fmt.Sprintf("#!/bin/sh\nexec /opt/lncli --network=regtest --rpcserver=%s \"$@\"\n", m.router.RPCAddress), 0o755)
	run(t, exec.Command("chroot", m.root, "useradd", "--create-home", operator))
	for from, to := range map[string]string{
		town.Tool(t, "lncli"):          "opt/lncli",
		m.router.TLSCertPath():         operatorHome + "/.lnd/tls.cert",
		m.router.MacaroonPath("admin"): operatorHome + "/.lnd/data/chain/bitcoin/regtest/admin.macaroon",
	} {
		run(t, exec.Command("install", "-D", from, m.path(to)))
	}
	run(t, exec.Command("cp", "-rL", builtPath("dist"), builtPath("release"), m.path(operatorHome)))
	run(t, exec.Command("chroot", m.root, "chown", "-R", operator+":", operatorHome))

	t.Cleanup(func() {
		if t.Failed() && m.init != 0 {
			journal, _ := m.try("sudo journalctl --unit lrcd --lines 40")
			t.Logf("the journal ends with:\n%s", journal)
		}
		m.powerOff(t)
	})
	m.boot(t)
	return m
}

func (m *machine) path(name string) string { return filepath.Join(m.root, name) }

func (m *machine) write(t *testing.T, name, text string, mode os.FileMode) {
	t.Helper()
	require.NoError(t, os.WriteFile(m.path(name), []byte(text), mode))
}

// boot joins this program's private network, so that lnd outlives a reboot.
func (m *machine) boot(t *testing.T) {
	t.Helper()
	m.nspawn = regtest.StartProcess(t, exec.Command("systemd-nspawn", "--boot", "--directory="+m.root,
		fmt.Sprintf("--network-namespace-path=/proc/%d/ns/net", os.Getpid()),
		"--register=no", "--keep-unit", "--link-journal=no", "--console=read-only"), m.root+".log")
	m.nspawn.Await(t, "systemd to boot", func() error {
		processes, _ := procfs.AllProcs()
		for _, process := range processes {
			if stat, err := process.Stat(); err == nil && stat.PPID == m.nspawn.PID() && stat.Comm == "systemd" {
				m.init = process.PID
				_, err := m.try("systemctl is-active multi-user.target")
				return err
			}
		}
		return errors.New("it has not started")
	})
}

func (m *machine) powerOff(t *testing.T) {
	t.Helper()
	if m.nspawn != nil && m.nspawn.Running() {
		m.nspawn.Signal(t, syscall.SIGTERM)
		require.Zero(t, m.nspawn.Wait(t), m.nspawn.Tail())
	}
}

// try runs shell commands as the operator, with nobody there to answer a question.
func (m *machine) try(script string) (string, error) {
	command := exec.Command("nsenter", fmt.Sprint("--target=", m.init), "--all",
		"runuser", "--user", operator, "--", "bash", "-e", "-o", "pipefail", "-c", "cd\n"+script)
	command.Env = []string{"PATH=/usr/local/bin:/usr/bin:/usr/sbin"}
	printed, err := output(command)
	return strings.TrimSpace(printed), err
}

func (m *machine) run(t *testing.T, script string) string {
	t.Helper()
	printed, err := m.try(script)
	require.NoError(t, err)
	return printed
}

// follow runs a numbered step of the install page that lies in a folder of packages.
func (m *machine) follow(t *testing.T, folder string, step int) string {
	t.Helper()
	commands := regexp.MustCompile(fmt.Sprintf("(?s)\n## %d\\. .*?```sh\n(.*?)```", step)).
		FindStringSubmatch(readFile(t, builtPath(folder+"/install.md")))
	require.NotNil(t, commands, "the install page has no step %d", step)
	return m.run(t, "cd "+folder+"\n"+commands[1])
}

// install follows the install page, up to a running lrcd.
func (m *machine) install(t *testing.T, folder string) {
	t.Helper()
	require.Contains(t, m.follow(t, folder, 1), "it needs a macaroon")
	require.Equal(t, "inactive", m.unit(t, "ActiveState"))
	m.follow(t, folder, 2)
	m.set(t, "rpcserver", m.router.RPCAddress)
	m.follow(t, folder, 3)
	awaitReady(t, m.status, "monitor")
}

const configPath = "/etc/lrcd/lrcd.yaml"

// set changes a line of the configuration, commented out or not.
func (m *machine) set(t *testing.T, key, value string) {
	t.Helper()
	line := regexp.MustCompile(`(?m)^#?` + key + `:.*$`)
	config := readFile(t, m.path(configPath))
	require.Regexp(t, line, config)
	m.write(t, configPath, line.ReplaceAllLiteralString(config, key+": "+value), 0o644)
}

// unit gives a property of lrcd's service.
func (m *machine) unit(t *testing.T, property string) string {
	t.Helper()
	return m.run(t, "systemctl show lrcd --value --property "+property)
}

func (m *machine) status() (string, error) { return m.try("lrcd status --json") }

func (m *machine) export() (string, error) {
	return m.try("sudo -u lrcd lrcd export --config " + configPath)
}
