package doctor

import (
	"context"

	"github.com/lightningnetwork/lnd/lnrpc"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/firewall/lists"
)

// checkRules compares the channels and keys that the rules name with the node's.
func checkRules(ctx context.Context, n *node, rules *config.Firewall) (checks []Check) {
	const name = "rules"
	switch {
	case rules == nil || !rules.NamesAnything():
		return nil
	case n == nil:
		return []Check{needsConnection(name)}
	}
	channels, err := listEnds(ctx, n)
	if err != nil {
		return []Check{{Name: name, Status: Unknown, Detail: "needs lnd's list of channels: " + err.Error()}}
	}
	warnings, notes := rules.Unmatched(channels)
	for _, warning := range warnings {
		checks = append(checks, Check{Name: name, Status: Warn, Detail: warning})
	}
	for _, note := range notes {
		checks = append(checks, Check{Name: name, Status: OK, Detail: note})
	}
	if len(checks) == 0 {
		return []Check{{Name: name, Status: OK, Detail: "compared with the node's channels and peers"}}
	}
	return checks
}

func listEnds(ctx context.Context, n *node) (ends []lists.End, err error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	list, err := lnrpc.NewLightningClient(n.conn).ListChannels(ctx, &lnrpc.ListChannelsRequest{})
	for _, c := range list.GetChannels() {
		end := lists.End{Channel: htlc.ChannelID(c.GetChanId())}
		end.Peer, _ = htlc.ParseNodeID(c.GetRemotePubkey()) // No rule matches an unreadable key.
		for _, id := range append(c.GetAliasScids(), c.GetZeroConfConfirmedScid()) {
			if id != 0 {
				end.OtherIDs = append(end.OtherIDs, htlc.ChannelID(id))
			}
		}
		ends = append(ends, end)
	}
	return ends, err
}
