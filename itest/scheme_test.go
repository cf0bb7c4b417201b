package itest

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/itest/regtest"
	"github.com/stretchr/testify/require"
)

// decayAllowance is far more than a score loses while the tests run.
const decayAllowance = 0.005

func TestSignalArrivesAtTheNextHop(t *testing.T) {
	town := sharedTown(t)
	customer := town.ToShop()
	stranger := town.Attack(1)
	stranger.Via = stranger.Via[:2]
	arrives := func(payment regtest.Payment, sent htlc.Signal) htlc.Signal {
		held := payment.With(sent).Hold(t)
		defer regtest.Cancel(t, held)
		_, received := held.Received(t)
		return received
	}

	d := town.Router.StartDaemon(t, regtest.DaemonSpec{Config: "mode: enforce"})
	require.Equal(t, htlc.SignalSet, arrives(customer, htlc.SignalSet))
	require.Equal(t, htlc.SignalClear, arrives(customer, htlc.SignalAbsent))
	require.Equal(t, htlc.SignalClear, arrives(stranger, htlc.SignalSet), "lnd alone would have relayed it")

	d.Reload(t, "mode: monitor")
	d.AwaitMetric(t, 1, "lrcd_mode", "mode=monitor")
	relayed := htlc.SignalAbsent
	if town.Router.Version(t).RelaysSignal() {
		relayed = htlc.SignalSet
	}
	require.Equal(t, relayed, arrives(stranger, htlc.SignalSet), "monitor leaves the signal to lnd")

	d.Reload(t, "{mode: enforce, trusted: ["+stranger.From.ID.String()+"]}")
	d.AwaitMetric(t, 1, "lrcd_mode", "mode=enforce")
	require.Equal(t, htlc.SignalSet, arrives(stranger, htlc.SignalSet), "a trusted peer needs no reputation")
}

func TestAccountabilityHoldsBackAPeerThatSitsOnHTLCs(t *testing.T) {
	// Scaled down, so that seconds of holding cost what hours would.
	const resolutionPeriod = 200 * time.Millisecond
	town := sharedTown(t)
	d := town.Router.StartDaemon(t,
		enforcing("--scheme=accountability", "--resolution-period="+resolutionPeriod.String(), "--block-time=5ms"))
	sender, in := town.Attackers[1], town.AttackerChannels[1]
	toSink := regtest.Payment{From: sender, Via: []*regtest.Channel{in, town.MarketChannel}, Amount: 1000 * regtest.Sat}
	toShop := regtest.Payment{From: sender, Via: []*regtest.Channel{in, town.ShopChannel}, Amount: 1000 * regtest.Sat}

	// The market's good past gets it an accountable HTLC, and it sits on it.
	large := toSink.Of(300_000 * regtest.Sat).With(htlc.SignalSet)
	periodsAffordable := reputation(t, d, town.MarketChannel) / float64(regtest.Fee(large.Amount))
	abused := large.Hold(t)
	d.AwaitMetric(t, 1, decisions, "bucket=protected")
	time.Sleep(time.Duration((periodsAffordable + 2) * float64(resolutionPeriod)))
	regtest.Cancel(t, abused)
	requireCounts(t, d, 0)
	require.Negative(t, reputation(t, d, town.MarketChannel))

	require.ErrorIs(t, toSink.With(htlc.SignalSet).Offer(t).Arrival(t), regtest.ErrRefused)
	d.AwaitMetric(t, 1, decisions, "outcome=fail", "reason=low_reputation")

	// Of the incoming channel's 483 slots it now gets its pair's 5% of the general
	// bucket, and one of the congestion bucket.
	var held []*regtest.Held
	for {
		offered := toSink.Offer(t)
		if errors.Is(offered.Arrival(t), regtest.ErrRefused) {
			break
		}
		held = append(held, offered)
		require.LessOrEqual(t, len(held), 11)
	}
	d.AwaitMetric(t, len(held)-1, decisions, "bucket=general")
	d.AwaitMetric(t, 1, decisions, "bucket=congestion")

	held = append(held, toShop.With(htlc.SignalSet).Hold(t))
	requireCounts(t, d, len(held))
	regtest.Cancel(t, held...)
	requireAgreesWithLnd(t, d)
}

func TestSwitchingSchemeOnAnExistingDatabase(t *testing.T) {
	town := sharedTown(t)
	d := town.Router.StartDaemon(t, enforcing())
	town.ToMarket().Of(50_000*regtest.Sat).Settle(t, 2)
	requireAgreesWithLnd(t, d)
	feesFromCustomer, _ := feesThrough(t, town.Router, town.CustomerChannel)
	_, feesToMarket := feesThrough(t, town.Router, town.MarketChannel)
	restartWith := func(scheme string) {
		d.Stop(t)
		d.Spec.Flags = enforcing("--scheme=" + scheme).Flags
		d.Launch(t)
		requireAgreesWithLnd(t, d)
		require.Zero(t, d.Metric(t, "lrcd_backfilled_forwards_total"), "the scores come from the database")
	}

	restartWith("accountability")
	require.InEpsilon(t, feesToMarket, reputation(t, d, town.MarketChannel), decayAllowance)
	restartWith("endorsement")
	require.InEpsilon(t, feesFromCustomer, reputation(t, d, town.CustomerChannel), decayAllowance)
}

func TestReplayRepeatsTheDaemonsDecisions(t *testing.T) {
	for _, scheme := range []string{"endorsement", "accountability", "solo"} {
		t.Run(scheme, func(t *testing.T) {
			town := sharedTown(t)
			settings := enforcing("--scheme="+scheme, "--forward-denylist="+town.Attackers[3].ID.String())
			d := town.Router.StartDaemon(t, settings)

			// Whether each of these is refused is the scheme's affair: replay must agree.
			var held []*regtest.Held
			for i := range regtest.VictimSlots {
				if offered := town.Attack(1 + i%3).Offer(t); offered.Arrival(t) == nil {
					held = append(held, offered)
				}
			}
			payments := []regtest.Payment{
				town.ToShop(), town.ToShop().With(htlc.SignalSet),
				town.ToMarket(), town.ToMarket().Of(50_000 * regtest.Sat).With(htlc.SignalSet),
			}
			for _, payment := range payments {
				if err := payment.Send(); err != nil {
					require.ErrorIs(t, err, regtest.ErrRefused)
				}
			}
			regtest.Cancel(t, held...)
			requireCounts(t, d, 0)
			town.ToShop().Settle(t, 1)
			requireAgreesWithLnd(t, d)
			d.Stop(t)

			path := filepath.Join(t.TempDir(), "decisions.csv")
			_, err := d.Run(append(append([]string{"replay", "--decisions=" + path}, d.StorageFlags()...), settings.Flags...)...)
			require.NoError(t, err)
			text, err := os.ReadFile(path)
			require.NoError(t, err)
			rows, err := parseCSV(string(text))
			require.NoError(t, err)
			replayed := verdictsByKey(rows)

			rows, err = export(d)
			require.NoError(t, err)
			live := verdictsByKey(rows)
			require.Len(t, live, regtest.VictimSlots+len(payments)+1)
			require.Subset(t, replayed, live)
		})
	}
}

// verdictsByKey leaves out rows with no verdict, which came from lnd's history.
func verdictsByKey(rows []csvRow) map[string]string {
	verdicts := map[string]string{}
	for _, row := range rows {
		if row["outcome"] == "forward" || row["outcome"] == "fail" {
			verdicts[row.join("chan_in", "htlc_id_in")] = row.join("outcome", "bucket", "reason")
		}
	}
	return verdicts
}
