package replay

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/internal/whatif/synth"
	"github.com/lrcd/lrcd/manager"
)

// asLndLogsIt keeps of a synthetic node what lncli fwdinghistory and listchannels show.
func asLndLogsIt(t *testing.T, options synth.Options) (rows []formats.Row, listed formats.ChannelList) {
	node, err := synth.New(options)
	require.NoError(t, err)
	listed = formats.ChannelList{Channels: node.Channels(), Balances: map[htlc.ChannelID]formats.Balance{}}
	spendable := map[htlc.ChannelID]htlc.Msat{}
	for _, c := range listed.Channels {
		spendable[c.ID] = c.Capacity - c.Capacity/50
	}
	for f, err := range node.History() {
		require.NoError(t, err)
		if !f.Settled {
			continue
		}
		ours, theirs := min(f.BalanceOut-f.AmountOut, spendable[f.Out]), min(f.BalanceIn-f.AmountIn, spendable[f.In])
		listed.Balances[f.Out] = formats.Balance{Outgoing: ours, Incoming: spendable[f.Out] - ours}
		listed.Balances[f.In] = formats.Balance{Outgoing: spendable[f.In] - theirs, Incoming: theirs}
		rows = append(rows, formats.Row{Forward: htlc.Forward{
			Proposed:   htlc.Proposed{Key: f.Key, Out: f.Out, AmountIn: f.AmountIn, AmountOut: f.AmountOut},
			ResolvedAt: f.ResolvedAt, Settled: true,
		}})
	}
	return rows, listed
}

func TestWhatLndsHistoryLacksInventsNoLosses(t *testing.T) {
	rows, listed := asLndLogsIt(t, synth.Options{Profile: synth.Router, Seed: 1})
	options := DefaultOptions()
	options.Params.Scheme = manager.Solo
	for name, list := range map[string]formats.ChannelList{
		"no channels": {}, "sizes alone": {Channels: listed.Channels}, "balances": listed,
	} {
		source := fileOf(t, rows...)
		source.Listed = list
		o := observe(t, source, options)
		t.Logf("%s: %.2f%% of the fees refused, %+v %+v", name, 100*o.LostShare(), o.Balances, o.Reasons)
		require.Less(t, o.LostShare(), 0.01, name)
		for _, row := range o.rows {
			if row.BalancesEstimated {
				require.GreaterOrEqual(t, row.BalanceIn, row.AmountIn)
				require.GreaterOrEqual(t, row.BalanceOut, row.AmountOut)
			}
		}
	}
}
