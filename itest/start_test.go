package itest

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/testkit/pgtest"
	"github.com/lrcd/lrcd/itest/regtest"
)

func TestRulesHoldWhileTheDatabaseIsDownAtTheStart(t *testing.T) {
	town, postgres := sharedTown(t), pgtest.New(t)
	spec := enforcing()
	spec.DB, spec.Config = postgres.Database(t), fmt.Sprintf("forward-denylist: [%q]", town.Attackers[1].ID)
	require.NoError(t, postgres.Stop())
	d := town.Router.NewDaemon(t, spec)
	d.Launch(t)
	d.AwaitMetric(t, 1, "lrcd_stream_up", "stream=interceptor")

	require.ErrorIs(t, town.Attack(1).Offer(t).Arrival(t), regtest.ErrRefused)
	town.ToMarket().Settle(t, 1)
	d.AwaitMetric(t, 1, decisions, "outcome=forward", "enforced=false")
	require.False(t, d.Ready())

	require.NoError(t, postgres.Restart(t.Context()))
	requireAgreesWithLnd(t, d)
	require.Equal(t, 1, storedWithReason(t, d, htlc.ReasonDenylist))
	fees, _ := feesThrough(t, town.Router, town.CustomerChannel)
	require.InEpsilon(t, fees, reputation(t, d, town.CustomerChannel), decayAllowance)
	require.NotContains(t, d.Log(), postgres.Password)
}
