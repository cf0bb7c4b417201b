package replay

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/internal/lndconn"
)

// listTimeout leaves a large node time to answer.
const listTimeout = 2 * time.Minute

// OpenLND lists a running lnd's channels, and reads its history when the source is
// read. A read-only macaroon is enough. Progress counts forwards, and has no size.
func OpenLND(ctx context.Context, target lndconn.Target, lightning lnrpc.LightningClient) (*Source, error) {
	ctx, cancel := context.WithTimeout(ctx, target.ConnectTime()+listTimeout)
	defer cancel()
	info, err := lightning.GetInfo(ctx, &lnrpc.GetInfoRequest{})
	if err != nil {
		return nil, lndFailure(target, err)
	}
	summary := formats.Summary{Name: cmp.Or(info.GetAlias(), "lnd")}
	listed, err := listChannels(ctx, target, lightning)
	if err != nil {
		return nil, err
	}
	readLeastHTLCs(ctx, lightning, info.GetIdentityPubkey(), listed)

	var read atomic.Int64
	return &Source{
		Listed: listed, format: formats.FormatLnd,
		summary:  func() formats.Summary { return summary },
		progress: func() (int64, int64) { return read.Load(), 0 },
		rows: func(ctx context.Context, visit func(*formats.Row) error) error {
			var cursor lndconn.HistoryCursor
			var row formats.Row
			for {
				page, err := cursor.Next(ctx, lightning)
				if err != nil {
					return cmp.Or(ctx.Err(), lndFailure(target, err))
				}
				for i := range page {
					row = formats.Row{Forward: page[i]}
					if err := visit(&row); err != nil {
						return err
					}
				}
				if read.Add(int64(len(page))); len(page) < lndconn.HistoryPageSize {
					return nil
				}
			}
		},
	}, nil
}

func lndFailure(target lndconn.Target, err error) error {
	// The usual advice says that lrcd is waiting, which only the daemon does.
	switch cause, advice := target.Diagnose(err); cause {
	case lndconn.CauseLocked:
		return errors.New("lnd's wallet is locked or not yet created: run lncli unlock")
	case lndconn.CauseStarting:
		return errors.New("lnd is still starting: try again in a moment")
	case lndconn.CausePermission:
		return errors.New("the macaroon may not read lnd's channels and history: use readonly.macaroon")
	default:
		return errors.New(advice)
	}
}

// listChannels passes lnd's replies to the reader of lncli's output, so that a node
// and its files give one result.
func listChannels(ctx context.Context, target lndconn.Target, lightning lnrpc.LightningClient) (formats.ChannelList, error) {
	open, err := lightning.ListChannels(ctx, &lnrpc.ListChannelsRequest{PeerAliasLookup: true})
	if err != nil {
		return formats.ChannelList{}, lndFailure(target, err)
	}
	// The daemon's own macaroon may not list these. The report then warns of unknown sizes.
	closed, err := lightning.ClosedChannels(ctx, &lnrpc.ClosedChannelsRequest{})
	if cause, _ := lndconn.Diagnose(err); err != nil && cause != lndconn.CausePermission {
		return formats.ChannelList{}, lndFailure(target, err)
	}
	openJSON, openErr := lnrpc.ProtoJSONMarshalOpts.Marshal(open)
	closedJSON, closedErr := lnrpc.ProtoJSONMarshalOpts.Marshal(&lnrpc.ClosedChannelsResponse{Channels: closed.GetChannels()})
	if err := errors.Join(openErr, closedErr); err != nil {
		return formats.ChannelList{}, err
	}
	return formats.ReadChannels(ctx, formats.Stdin, bytes.NewReader(append(openJSON, closedJSON...)))
}

// readLeastHTLCs adds the smallest HTLCs that the public fee policies allow. Without
// them the usual 1 sat is assumed, so a failure is no reason to stop.
func readLeastHTLCs(ctx context.Context, lightning lnrpc.LightningClient, key string, listed formats.ChannelList) {
	node, _ := lightning.GetNodeInfo(ctx, &lnrpc.NodeInfoRequest{PubKey: key, IncludeChannels: true})
	for _, edge := range node.GetChannels() {
		ours, theirs := edge.GetNode1Policy(), edge.GetNode2Policy()
		if edge.GetNode1Pub() != key {
			ours, theirs = theirs, ours
		}
		id := realID(listed.Aliases, htlc.ChannelID(edge.GetChannelId()))
		if least, isOpen := listed.Open[id]; isOpen {
			least.Outgoing = max(least.Outgoing, htlc.Msat(max(0, ours.GetMinHtlc())))
			least.Incoming = max(least.Incoming, htlc.Msat(max(0, theirs.GetMinHtlc())))
			listed.Open[id] = least
		}
	}
}
