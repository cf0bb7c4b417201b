package main

import (
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/itest/regtest"
)

// outcome counts the customer's payments that settled during a jam.
type outcome struct {
	jam             regtest.NamedJam
	bare, protected int
}

// compare plays a jam on bare lnd, and then with a new lrcd, which knows only lnd's
// forwarding history.
func compare(t regtest.T, town *regtest.Town, jam regtest.NamedJam) outcome {
	play := func(defence string) int {
		held := jam.Play(t)
		settled := town.TryShopping(t, htlc.SignalAbsent)
		t.Logf("  %s: %d HTLCs are held, and %d payments get through", defence, len(held), settled)
		regtest.Cancel(t, held...)
		town.Router.AwaitNoHTLCs(t)
		return settled
	}
	t.Logf("%s: %s", jam.Name, jam.Method)
	bare := play("without lrcd")
	defer startLrcd(t, town).Stop(t)
	return outcome{jam: jam, bare: bare, protected: play("with lrcd --mode enforce --scheme solo")}
}

func startLrcd(t regtest.T, town *regtest.Town) *regtest.Daemon {
	return town.Router.StartDaemon(t, regtest.DaemonSpec{Flags: []string{"--mode=enforce", "--scheme=solo"}})
}

type comparison []outcome

func (c comparison) asPromised() bool {
	return !slices.ContainsFunc(c, func(o outcome) bool { return o.bare != 0 || o.protected != regtest.JamPayments })
}

func (c comparison) String() string {
	var text strings.Builder
	text.WriteString("\nA customer's payments that settle over a jammed 20-slot channel, on real lnd:\n\n")
	table := tabwriter.NewWriter(&text, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "\t\twithout lrcd\twith lrcd")
	for _, o := range c {
		fmt.Fprintf(table, "%s\t%s\t%2d of %[5]d\t%2[4]d of %[5]d\n", o.jam.Name, o.jam.Method, o.bare, o.protected, regtest.JamPayments)
	}
	table.Flush()
	return text.String() + "\n"
}
