package replay

import (
	"context"
	"testing"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
)

type graphOf struct {
	lnrpc.LightningClient
	edges []*lnrpc.ChannelEdge
}

func (g graphOf) GetNodeInfo(context.Context, *lnrpc.NodeInfoRequest, ...grpc.CallOption) (*lnrpc.NodeInfo, error) {
	return &lnrpc.NodeInfo{Channels: g.edges}, nil
}

func TestFeePoliciesRaiseTheSmallestHTLCOfTheirOwnSide(t *testing.T) {
	const alias, confirmed, closed htlc.ChannelID = 2, 20, 3
	small, large := &lnrpc.RoutingPolicy{MinHtlc: 1000}, &lnrpc.RoutingPolicy{MinHtlc: 50_000}
	listed := formats.ChannelList{
		Aliases: map[htlc.ChannelID]htlc.ChannelID{confirmed: alias},
		Open:    map[htlc.ChannelID]formats.LeastHTLC{1: {Incoming: 2000}, alias: {}},
	}
	readLeastHTLCs(t.Context(), graphOf{edges: []*lnrpc.ChannelEdge{
		{ChannelId: 1, Node1Pub: "us", Node1Policy: large, Node2Policy: small},
		{ChannelId: uint64(confirmed), Node2Pub: "us", Node1Policy: large, Node2Policy: small},
		{ChannelId: uint64(closed), Node1Pub: "us", Node1Policy: large},
	}}, "us", listed)
	require.Equal(t, map[htlc.ChannelID]formats.LeastHTLC{
		1: {Outgoing: 50_000, Incoming: 2000}, alias: {Outgoing: 1000, Incoming: 50_000},
	}, listed.Open)
}
