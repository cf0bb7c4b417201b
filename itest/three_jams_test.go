package itest

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/itest/regtest"
)

// This file's name puts it last, as its attackers gain a history that other tests
// must not see, and a new town takes a while.
func TestSoloGetsACustomerThroughJamsThatStopBareLnd(t *testing.T) {
	town := sharedTown(t)
	shared.spoilt = true
	for _, jam := range town.Jams() {
		t.Run(jam.Name, func(t *testing.T) {
			held := jam.Play(t)
			require.Equal(t, jam.Name != "balance jam", len(held) == regtest.VictimSlots, "%d slots are held", len(held))
			require.Zero(t, town.TryShopping(t, htlc.SignalSet))
			regtest.Cancel(t, held...)
			town.Router.AwaitNoHTLCs(t)

			d := town.Router.StartDaemon(t, enforcing("--scheme=solo"))
			held = jam.Play(t)
			require.Equal(t, regtest.JamPayments, town.TryShopping(t, htlc.SignalAbsent))
			requireCounts(t, d, len(held))
			regtest.Cancel(t, held...)
			requireAgreesWithLnd(t, d)
		})
	}
}
