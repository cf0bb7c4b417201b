package itest

import (
	"fmt"
	"testing"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/testkit/pgtest"
	"github.com/lrcd/lrcd/itest/regtest"
	"github.com/stretchr/testify/require"
)

// generalSlots is the victim channel's general bucket under the default settings.
const generalSlots = regtest.VictimSlots / 2

func enforcing(flags ...string) regtest.DaemonSpec {
	return regtest.DaemonSpec{Flags: append([]string{"--mode=enforce"}, flags...)}
}

func TestEndorsedCustomerGetsThroughAJam(t *testing.T) {
	for _, database := range []string{"SQLite", "Postgres"} {
		t.Run(database, func(t *testing.T) {
			town := sharedTown(t)
			spec := enforcing()
			if database == "Postgres" {
				spec.DB = pgtest.New(t).Database(t)
			}
			d := town.Router.StartDaemon(t, spec)

			held := town.Jam(t, htlc.SignalSet)
			require.Len(t, held, generalSlots)
			require.Equal(t, regtest.JamPayments, town.TryShopping(t, htlc.SignalSet))
			require.ErrorIs(t, town.ToShop().Send(), regtest.ErrRefused, "this scheme protects only what is endorsed")

			refused := len(town.Attackers) + 1
			d.AwaitMetric(t, regtest.JamPayments, decisions, "outcome=forward", "bucket=protected", "reason=reputation")
			d.AwaitMetric(t, refused, decisions, "outcome=fail", "reason=slots_full", "enforced=true")
			d.AwaitMetric(t, regtest.JamPayments*int(regtest.Fee(town.ToShop().Amount)), "lrcd_fees_earned_msat_total")
			victim := channelLabel(town.ShopChannel.ID(town.Router))
			d.AwaitMetric(t, generalSlots, "lrcd_channel_slots_used", victim, "bucket=general")
			d.AwaitMetric(t, generalSlots, "lrcd_channel_slots_limit", victim, "bucket=general")
			requireCounts(t, d, generalSlots)
			requireJamIsShown(t, town, d)

			regtest.Cancel(t, held...)
			requireAgreesWithLnd(t, d)
			regtest.EventuallyEqual(t, "the refusals to be stored", refused, func() int {
				return storedWithReason(t, d, htlc.ReasonSlotsFull)
			})
		})
	}
}

func TestMonitorOnlyCountsTheSchemesRefusals(t *testing.T) {
	town := sharedTown(t)
	d := town.Router.StartDaemon(t, regtest.DaemonSpec{})

	held := town.Attack(1).HoldMany(t, generalSlots+1)
	town.ToShop().Settle(t, 1)
	d.AwaitMetric(t, 2, decisions, "outcome=fail", "reason=slots_full", "enforced=false")
	d.AwaitMetric(t, int(regtest.Fee(town.ToShop().Amount)), "lrcd_would_refuse_fees_msat_total")
	d.AwaitMetric(t, generalSlots, "lrcd_channel_slots_used")
	requireCounts(t, d, len(held))

	regtest.Cancel(t, held...)
	requireAgreesWithLnd(t, d)
}

// requireJamIsShown asks the running daemon what an operator would.
func requireJamIsShown(t *testing.T, town *regtest.Town, d *regtest.Daemon) {
	t.Helper()
	victim := town.ShopChannel.ID(town.Router)
	table, err := d.Run("status", "--listen="+d.Address)
	require.NoError(t, err)
	require.Regexp(t, fmt.Sprintf(`%s.* %[2]d/%[2]d .*shop`, victim, generalSlots), table)

	explanation, err := d.Run("explain", "--listen="+d.Address, "--json",
		"--in="+town.AttackerChannels[0].ID(town.Router).String(), "--out="+victim.String(), "--amount=10")
	require.NoError(t, err)
	require.Contains(t, explanation, htlc.ReasonSlotsFull.String())
}
