package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/itest/regtest"
)

// awaitReady waits until status, which runs lrcd status --json, says that the daemon
// is ready in a mode. It gives the daemon's version.
func awaitReady(t *testing.T, status func() (string, error), mode string) string {
	t.Helper()
	var s struct{ State, Mode, Version string }
	regtest.Eventually(t, "lrcd to be ready in the mode "+mode, func() error {
		printed, err := status()
		if err == nil {
			err = json.Unmarshal([]byte(printed), &s)
		}
		if err == nil && (s.State != "ready" || s.Mode != mode) {
			return fmt.Errorf("its status is %s", printed)
		}
		return err
	})
	return s.Version
}

// duringJam jams the shop's channel, and gives the slots that the attackers got and
// the customer's payments that then settled.
func duringJam(t *testing.T, town *regtest.Town) (held, settled int) {
	t.Helper()
	jam := town.Jam(t, htlc.SignalSet)
	settled = town.TryShopping(t, htlc.SignalAbsent)
	regtest.Cancel(t, jam...)
	town.Router.AwaitNoHTLCs(t)
	return len(jam), settled
}

func requireProtected(t *testing.T, town *regtest.Town) {
	t.Helper()
	held, settled := duringJam(t, town)
	require.Less(t, held, regtest.VictimSlots, "slots that the attackers got")
	require.Equal(t, regtest.JamPayments, settled, "the customer's payments that settled")
	t.Logf("the attackers got %d of %d slots, and all %d payments settled", held, regtest.VictimSlots, settled)
}

func requireUnprotected(t *testing.T, town *regtest.Town) {
	t.Helper()
	held, settled := duringJam(t, town)
	require.Equal(t, regtest.VictimSlots, held, "slots that the attackers got")
	require.Zero(t, settled, "the customer's payments that settled")
}

// failedAmount marks an HTLC in an export. lnd's history has no failed HTLC, so one
// is there only if lrcd's own database has kept it.
const failedAmount, failedInExport = 4321 * regtest.Sat, ",4321000,"

func failOnePayment(t *testing.T, town *regtest.Town) {
	t.Helper()
	regtest.Cancel(t, town.ToMarket().Of(failedAmount).Hold(t))
}

// awaitExport waits until export gives the payment of failOnePayment.
func awaitExport(t *testing.T, export func() (string, error)) (history string) {
	t.Helper()
	regtest.Eventually(t, "the failed HTLC to be stored", func() (err error) {
		if history, err = export(); err == nil && !strings.Contains(history, failedInExport) {
			return errors.New("the export does not have it")
		}
		return err
	})
	return history
}
