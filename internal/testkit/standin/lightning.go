package standin

import (
	"cmp"
	"context"
	"fmt"
	"sort"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"
)

type stateService struct{ lnrpc.UnimplementedStateServer }

func (stateService) GetState(context.Context, *lnrpc.GetStateRequest) (*lnrpc.GetStateResponse, error) {
	return &lnrpc.GetStateResponse{State: lnrpc.WalletState_SERVER_ACTIVE}, nil
}

func (stateService) SubscribeState(_ *lnrpc.SubscribeStateRequest, stream lnrpc.State_SubscribeStateServer) error {
	if err := stream.Send(&lnrpc.SubscribeStateResponse{State: lnrpc.WalletState_SERVER_ACTIVE}); err != nil {
		return err
	}
	<-stream.Context().Done()
	return nil
}

type lightningService struct {
	lnrpc.UnimplementedLightningServer
	node *Node
}

func (lightningService) GetInfo(context.Context, *lnrpc.GetInfoRequest) (*lnrpc.GetInfoResponse, error) {
	return &lnrpc.GetInfoResponse{
		Version: "0.21.2-beta commit=stand-in", IdentityPubkey: ID().String(), Alias: "stand-in",
		BlockHeight: height, SyncedToChain: true, SyncedToGraph: true,
		Chains: []*lnrpc.Chain{{Network: Network}},
	}, nil
}

// SubscribeChannelEvents stays silent, as no channel opens or closes.
func (lightningService) SubscribeChannelEvents(_ *lnrpc.ChannelEventSubscription, stream lnrpc.Lightning_SubscribeChannelEventsServer) error {
	<-stream.Context().Done()
	return nil
}

func (c channelNumber) point() string { return fmt.Sprintf("%064x:0", uint32(c)) }

func (s lightningService) ListChannels(context.Context, *lnrpc.ListChannelsRequest) (*lnrpc.ListChannelsResponse, error) {
	// Only the copy is made under the lock, which offers and answers also need.
	s.node.mu.Lock()
	pending := make([]circuit, 0, len(s.node.circuits.pending))
	for _, c := range s.node.circuits.pending {
		pending = append(pending, c)
	}
	s.node.mu.Unlock()

	constraints := &lnrpc.ChannelConstraints{MaxAcceptedHtlcs: slots, MaxPendingAmtMsat: capacitySat * 990}
	var channels []*lnrpc.Channel
	for number := range s.node.circuits.channels() {
		channels = append(channels, &lnrpc.Channel{
			Active: true, ChanId: number.id(), ChannelPoint: number.point(),
			RemotePubkey: nodeID(number.id()).String(), PeerAlias: fmt.Sprint("synthetic-", number),
			Capacity: capacitySat, LocalBalance: capacitySat / 2, RemoteBalance: capacitySat / 2,
			LocalConstraints: constraints, RemoteConstraints: constraints,
		})
	}
	for _, c := range pending {
		incoming := &lnrpc.HTLC{
			Incoming: true, Amount: int64(amountIn / 1000), HashLock: hash[:],
			ExpirationHeight: expiryIn, HtlcIndex: c.inIndex, LockedIn: true,
		}
		channels[c.in].PendingHtlcs = append(channels[c.in].PendingHtlcs, incoming)
		if !c.forwarded {
			continue
		}
		incoming.ForwardingChannel, incoming.ForwardingHtlcIndex = c.out.id(), c.outIndex
		channels[c.out].PendingHtlcs = append(channels[c.out].PendingHtlcs, &lnrpc.HTLC{
			Amount: int64(amountOut / 1000), HashLock: hash[:], ExpirationHeight: expiryOut, HtlcIndex: c.outIndex,
			LockedIn: true, ForwardingChannel: c.in.id(), ForwardingHtlcIndex: c.inIndex,
		})
	}
	return &lnrpc.ListChannelsResponse{Channels: channels}, nil
}

func (s lightningService) FeeReport(context.Context, *lnrpc.FeeReportRequest) (*lnrpc.FeeReportResponse, error) {
	report := &lnrpc.FeeReportResponse{}
	for number := range s.node.circuits.channels() {
		report.ChannelFees = append(report.ChannelFees,
			&lnrpc.ChannelFeeReport{ChanId: number.id(), ChannelPoint: number.point(), BaseFeeMsat: int64(baseFee)})
	}
	return report, nil
}

// ForwardingHistory follows lnd: both bounds count, and the offset runs from the start time.
func (s lightningService) ForwardingHistory(_ context.Context, request *lnrpc.ForwardingHistoryRequest) (*lnrpc.ForwardingHistoryResponse, error) {
	s.node.mu.Lock()
	history := s.node.circuits.history
	s.node.mu.Unlock()

	const second = uint64(time.Second)
	start, end := request.StartTime*second, cmp.Or(request.EndTime, uint64(time.Now().Unix()))*second
	history = history[sort.Search(len(history), func(i int) bool { return uint64(history[i].at) >= start }):]
	history = history[:sort.Search(len(history), func(i int) bool { return uint64(history[i].at) > end })]
	history = history[min(len(history), int(request.IndexOffset)):]
	history = history[:min(len(history), int(cmp.Or(request.NumMaxEvents, 100)))]

	response := &lnrpc.ForwardingHistoryResponse{LastOffsetIndex: request.IndexOffset + uint32(len(history))}
	for _, c := range history {
		response.ForwardingEvents = append(response.ForwardingEvents, &lnrpc.ForwardingEvent{
			TimestampNs: uint64(c.at), ChanIdIn: c.in.id(), ChanIdOut: c.out.id(),
			AmtInMsat: uint64(amountIn), AmtOutMsat: uint64(amountOut), FeeMsat: uint64(baseFee),
			IncomingHtlcId: new(c.inIndex), OutgoingHtlcId: new(c.outIndex),
		})
	}
	return response, nil
}
