package acceptor

import (
	"context"
	"sync"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/engine"
	"github.com/lrcd/lrcd/internal/firewall/lookup"
	"github.com/lrcd/lrcd/internal/text"
)

const (
	maxAsking       = 32
	nodeInfoTimeout = 5 * time.Second
)

// channelAccept is electronwall's ChannelAccept, with Lrcd added.
type channelAccept struct {
	PubkeyFrom, AliasFrom string
	Event                 *lnrpc.ChannelAcceptRequest
	NodeInfo              *lnrpc.NodeInfo
	OneMl                 lookup.OneML
	Amboss                lookup.Amboss
	Lrcd                  engine.Opener
}

func (a *Acceptor) answer(ctx context.Context, lnd lnrpc.LightningClient, request *lnrpc.ChannelAcceptRequest) *lnrpc.ChannelAcceptResponse {
	// What an accept leaves at zero is lnd's to set.
	response := &lnrpc.ChannelAcceptResponse{PendingChanId: request.GetPendingChanId(), Accept: true}
	policy := a.engine.Policy()
	if !needsStream(policy) {
		return response
	}
	var peer htlc.NodeID
	copy(peer[:], request.GetNodePubkey())
	settings := policy.Rules.Settings()
	refusal := a.engine.JudgeOpening(policy, engine.Opening{Peer: peer, At: htlc.At(time.Now()), Describe: func(opener engine.Opener) any {
		view := a.lookUp(ctx, lnd, settings, peer)
		view.Event, view.Lrcd = proto.Clone(request).(*lnrpc.ChannelAcceptRequest), opener
		return view
	}})

	log := a.log.With("peer", peer.String(), "amount_sat", request.GetFundingAmt())
	if refusal != htlc.ReasonNone {
		log.Info("channel refused", "reason", refusal.String())
		response.Accept, response.Error = false, settings.ChannelRejectMessage
		return response
	}
	response.MaxHtlcCount = settings.ChannelMaxHTLCs
	response.MinHtlcIn = uint64(min(settings.ChannelMinHTLC, largestMinHTLC(request.GetFundingAmt())))
	if response.MinHtlcIn < uint64(settings.ChannelMinHTLC) {
		log.Warn("channel-min-htlc is lowered for this channel, which is too small for it", "min_htlc_msat", response.MinHtlcIn)
	}
	// Set on a request that did not ask, it would make us trust an unconfirmed funding.
	response.ZeroConf = request.GetWantsZeroConf() && policy.Rules.GrantsZeroConf(peer)
	if request.GetWantsZeroConf() && !response.ZeroConf {
		log.Info("channel allowed, but not as zero-conf, so lnd will refuse it: the peer is not in channel-zero-conf")
	} else {
		log.Info("channel accepted", "zero_conf", response.ZeroConf)
	}
	return response
}

// largestMinHTLC is the most that an opening lnd agrees to. Several such HTLCs must
// fit what our lnd allows in flight, which is the capacity less 1%.
func largestMinHTLC(capacitySat uint64) htlc.Msat {
	capacitySat = min(capacitySat, uint64(htlc.MaxMsat/1000))
	return htlc.Msat(capacitySat-capacitySat/100) * 1000 / config.MinChannelHTLCs
}

// lookUp asks lnd and the services at once. What cannot be had in time stays zero.
func (a *Acceptor) lookUp(ctx context.Context, lnd lnrpc.LightningClient, settings *config.Firewall, peer htlc.NodeID) channelAccept {
	view := channelAccept{PubkeyFrom: peer.String(), NodeInfo: &lnrpc.NodeInfo{}}
	warn := func(source string, err error) {
		if err != nil {
			a.log.Warn("look-up failed, so the script sees empty values", "source", source, "peer", peer.String(), "cause", text.Printable(err.Error()))
		}
	}
	ctx, cancel := context.WithTimeout(ctx, lookup.MaxWait)
	defer cancel()
	select {
	case a.asking <- struct{}{}:
		defer func() { <-a.asking }()
	case <-ctx.Done():
		warn("all", ctx.Err())
		return view
	}

	var group sync.WaitGroup
	group.Go(func() {
		ctx, cancel := context.WithTimeout(ctx, nodeInfoTimeout)
		defer cancel()
		info, err := lnd.GetNodeInfo(ctx, &lnrpc.NodeInfoRequest{PubKey: peer.String()})
		if err == nil {
			view.NodeInfo, view.AliasFrom = info, info.GetNode().GetAlias()
		} else if status.Code(err) != codes.NotFound {
			warn("lnd", err)
		}
	})
	group.Go(func() {
		var err error
		view.OneMl, err = a.lookups.OneML(ctx, settings.OneML, peer)
		warn("1ML", err)
	})
	group.Go(func() {
		var err error
		view.Amboss, err = a.lookups.Amboss(ctx, settings.Amboss, peer)
		warn("Amboss", err)
	})
	group.Wait()
	return view
}
