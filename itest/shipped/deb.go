package main

import (
	"encoding/csv"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/itest/regtest"
)

// step is a subtest that those after it depend on.
func step(t *testing.T, name string, test func(*testing.T)) {
	if !t.Run(name, test) {
		t.FailNow()
	}
}

func testPackage(t *testing.T, town *regtest.Town) {
	m := newMachine(t, town)
	step(t, "install", func(t *testing.T) {
		m.install(t, "dist")
		require.Equal(t, "lrcd", m.run(t, "ps -o user= -p "+m.unit(t, "MainPID")))
		_, err := m.try("cat /etc/lrcd/lrcd.macaroon")
		require.ErrorContains(t, err, "Permission denied")
		requireUnprotected(t, town)
	})
	step(t, "enforce", func(t *testing.T) {
		m.set(t, "mode", "enfroce")
		_, err := m.try("sudo systemctl reload lrcd")
		require.Error(t, err, "a reload of a bad file")
		awaitReady(t, m.status, "monitor")

		m.set(t, "mode", "enforce")
		m.run(t, "sudo systemctl reload lrcd")
		awaitReady(t, m.status, "enforce")
		require.Equal(t, "0", m.unit(t, "NRestarts"))
		requireProtected(t, town)
		failOnePayment(t, town)
		awaitExport(t, m.export)
	})
	step(t, "kill", func(t *testing.T) {
		m.requireRestartAfter(t, "KILL")
		requireProtected(t, town)
	})
	step(t, "reboot", func(t *testing.T) {
		m.powerOff(t)
		m.boot(t)
		awaitReady(t, m.status, "enforce")
		requireProtected(t, town)
	})
	step(t, "stall", func(t *testing.T) {
		m.run(t, `sudo mkdir /run/systemd/system/lrcd.service.d
			printf '[Service]\nWatchdogSec=10\n' | sudo tee /run/systemd/system/lrcd.service.d/impatient.conf
			sudo systemctl daemon-reload
			sudo systemctl restart lrcd`)
		m.requireRestartAfter(t, "STOP")
		require.Contains(t, m.run(t, "sudo journalctl --unit lrcd"), "Watchdog timeout")
	})
	step(t, "remove", func(t *testing.T) {
		config := readFile(t, m.path(configPath))
		m.run(t, "sudo apt remove lrcd")
		require.NotContains(t, strings.Fields(m.run(t, "ps -e -o comm=")), "lrcd")
		require.NoFileExists(t, m.path("usr/bin/lrcd"))
		require.Equal(t, config, readFile(t, m.path(configPath)))
		requireUnprotected(t, town)
	})
	step(t, "purge", m.requireCleanPurge)
	step(t, "install again", func(t *testing.T) {
		m.install(t, "dist")
		awaitExport(t, m.export)
	})
}

func (m *machine) requireRestartAfter(t *testing.T, signal string) {
	t.Helper()
	pid := m.unit(t, "MainPID")
	m.run(t, fmt.Sprintf("sudo kill -%s %s", signal, pid))
	regtest.EventuallyEqual(t, "systemd to restart lrcd", true, func() bool {
		now := m.unit(t, "MainPID")
		return now != pid && now != "0"
	})
	awaitReady(t, m.status, "enforce")
}

// requireCleanPurge requires that only the history is left.
func (m *machine) requireCleanPurge(t *testing.T) {
	m.run(t, "sudo apt purge lrcd")
	require.Empty(t, m.run(t, "sudo find /etc /usr -name '*lrcd*'"))
	require.Equal(t, "inactive", m.unit(t, "ActiveState"))
	require.FileExists(t, m.path("var/lib/lrcd/lrcd.db"))
}

func testUpgrade(t *testing.T, town *regtest.Town) {
	m := newMachine(t, town)
	m.install(t, "release")
	m.set(t, "mode", "enforce")
	m.set(t, "scheme", "solo")
	m.run(t, "sudo systemctl restart lrcd")
	released := awaitReady(t, m.status, "enforce")
	failOnePayment(t, town)
	history, config := awaitExport(t, m.export), readFile(t, m.path(configPath))
	held := town.ToShop().Hold(t)

	m.follow(t, "dist", 1)
	upgraded := awaitReady(t, m.status, "enforce")
	require.NotEqual(t, released, upgraded)
	require.Contains(t, m.run(t, "lrcd version"), upgraded)
	require.Equal(t, config, readFile(t, m.path(configPath)))
	after, err := m.export()
	require.NoError(t, err)
	requireSameRows(t, history, after)
	regtest.Settle(t, held)
	m.run(t, "sudo -u lrcd lrcd doctor --config "+configPath)
	requireProtected(t, town)
	m.requireCleanPurge(t)
}

// requireSameRows compares two exports in the columns that the older one has.
func requireSameRows(t *testing.T, older, newer string) {
	t.Helper()
	want, err := csv.NewReader(strings.NewReader(older)).ReadAll()
	require.NoError(t, err)
	rows, err := csv.NewReader(strings.NewReader(newer)).ReadAll()
	require.NoError(t, err)
	got := make([][]string, len(rows))
	for _, name := range want[0] {
		require.Contains(t, rows[0], name)
		for i, row := range rows {
			got[i] = append(got[i], row[slices.Index(rows[0], name)])
		}
	}
	require.Equal(t, want, got)
}
