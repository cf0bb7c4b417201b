package regtest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/lrcd/lrcd/htlc"
	"github.com/stretchr/testify/require"
)

const (
	// capacitySat is the size of every channel. Each side starts with half.
	capacitySat = 16_000_000
	// announcementDepth is how deep a channel must be before aliases spread.
	announcementDepth = 6
)

// ChannelSpec describes a channel to open.
type ChannelSpec struct {
	Opener, Peer *Node
	// PeerSlots limits the HTLCs that Peer may offer. Zero is lnd's default.
	PeerSlots uint32
	// ZeroConf needs a channel acceptor at Peer that grants it.
	ZeroConf bool
}

// Channel is a channel between two nodes.
type Channel struct {
	ChannelSpec
	Point *lnrpc.ChannelPoint
	// ids has each side's name for the channel. They differ on a zero-conf channel.
	ids map[*Node]htlc.ChannelID
}

// ID is the id by which node, and an lrcd beside it, knows the channel.
func (c *Channel) ID(node *Node) htlc.ChannelID { return c.ids[node] }

func (c *Channel) otherEnd(node *Node) *Node {
	if node == c.Opener {
		return c.Peer
	}
	return c.Opener
}

// TryOpen broadcasts the funding transaction, or returns what the opener was told.
func (n *Network) TryOpen(t T, spec ChannelSpec) (*Channel, error) {
	t.Helper()
	spec.Opener.Connect(t, spec.Peer)
	point, err := spec.Opener.OpenChannelSync(context.Background(), &lnrpc.OpenChannelRequest{
		NodePubkey: spec.Peer.ID[:], LocalFundingAmount: capacitySat, PushSat: capacitySat / 2,
		SatPerVbyte: 2, RemoteMaxHtlcs: spec.PeerSlots, CommitmentType: lnrpc.CommitmentType_ANCHORS,
		ZeroConf: spec.ZeroConf,
	})
	if err != nil {
		return nil, err
	}
	n.chain.awaitBroadcast(t, point.GetFundingTxidBytes())
	return &Channel{ChannelSpec: spec, Point: point, ids: map[*Node]htlc.ChannelID{}}, nil
}

// Open opens channels, and waits until they can carry payments. If all are
// zero-conf, it mines no block.
func (n *Network) Open(t T, specs ...ChannelSpec) []*Channel {
	t.Helper()
	channels := make([]*Channel, len(specs))
	for i, spec := range specs {
		var err error
		channels[i], err = n.TryOpen(t, spec)
		require.NoError(t, err, "opening %s to %s", spec.Opener.Name, spec.Peer.Name)
	}
	if slices.ContainsFunc(specs, func(spec ChannelSpec) bool { return !spec.ZeroConf }) {
		n.Mine(t, announcementDepth)
	}
	for _, channel := range channels {
		channel.awaitUsable(t, channel.Opener)
		channel.awaitUsable(t, channel.Peer)
	}
	return channels
}

func (c *Channel) awaitUsable(t T, node *Node) {
	t.Helper()
	node.Await(t, "a channel of "+node.Name, func() error {
		listed := c.Listed(t, node)
		if !listed.GetActive() {
			return errors.New("it is not active")
		}
		c.ids[node] = htlc.ChannelID(listed.ChanId)
		// lnd cannot fail an HTLC back before its own policy is in its graph.
		edge, err := node.GetChanInfo(context.Background(), &lnrpc.ChanInfoRequest{ChanId: listed.ChanId})
		if err != nil {
			return err
		}
		policy := edge.Node1Policy
		if edge.Node2Pub == node.ID.String() {
			policy = edge.Node2Policy
		}
		if policy == nil {
			return errors.New("it has no policy")
		}
		return nil
	})
}

// Listed is node's entry for the channel, or nil if it has none.
func (c *Channel) Listed(t T, node *Node) *lnrpc.Channel {
	t.Helper()
	txid, err := chainhash.NewHash(c.Point.GetFundingTxidBytes())
	require.NoError(t, err)
	for _, listed := range node.Channels(t) {
		if listed.ChannelPoint == fmt.Sprintf("%s:%d", txid, c.Point.OutputIndex) {
			return listed
		}
	}
	return nil
}

// Close closes the channel by agreement, and confirms the close.
func (c *Channel) Close(t T) {
	t.Helper()
	c.Opener.AwaitNoHTLCs(t)
	c.close(t, c.Opener, &lnrpc.CloseChannelRequest{ChannelPoint: c.Point, SatPerVbyte: 2})
}

// ForceClose has node broadcast its commitment, and confirms it.
func (c *Channel) ForceClose(t T, node *Node) {
	t.Helper()
	c.close(t, node, &lnrpc.CloseChannelRequest{ChannelPoint: c.Point, Force: true})
}

func (c *Channel) close(t T, node *Node, request *lnrpc.CloseChannelRequest) {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	updates, err := node.CloseChannel(ctx, request)
	require.NoError(t, err)
	update, err := updates.Recv()
	require.NoError(t, err)
	node.Network.chain.awaitBroadcast(t, update.GetClosePending().GetTxid())
	node.Network.Mine(t, announcementDepth)
	for _, end := range []*Node{c.Opener, c.Peer} {
		EventuallyEqual(t, end.Name+" to see the close", true, func() bool { return c.Listed(t, end) == nil })
	}
}

// Connect connects two nodes, unless they are connected.
func (n *Node) Connect(t T, peer *Node) {
	t.Helper()
	Eventually(t, n.Name+" to connect to "+peer.Name, func() error {
		_, err := n.ConnectPeer(context.Background(), &lnrpc.ConnectPeerRequest{
			Addr: &lnrpc.LightningAddress{Pubkey: peer.ID.String(), Host: peer.peerAddress},
		})
		if err != nil && strings.Contains(err.Error(), "already connected") {
			return nil
		}
		return err
	})
}

// Reconnect drops the connection to a peer and makes a new one, upon which lnd
// offers the peer's unresolved HTLCs to its interceptor again.
func (n *Node) Reconnect(t T, peer *Node) {
	t.Helper()
	before := n.listedPeer(t, peer).GetFlapCount()
	_, err := n.DisconnectPeer(context.Background(), &lnrpc.DisconnectPeerRequest{PubKey: peer.ID.String()})
	require.NoError(t, err)
	// The call returns before the connection is gone, and the peer may be back before we look.
	EventuallyEqual(t, "the connection to drop", true, func() bool {
		listed := n.listedPeer(t, peer)
		return listed == nil || listed.FlapCount > before+1
	})
	n.AwaitChannelsActive(t)
}

// Bounce drops the connection to a peer and makes a new one, as fast as it can and
// without waiting for the channels.
func (n *Node) Bounce(t T, peer *Node) {
	t.Helper()
	// The connection may be down already.
	_, _ = n.DisconnectPeer(context.Background(), &lnrpc.DisconnectPeerRequest{PubKey: peer.ID.String()})
	time.Sleep(20 * time.Millisecond)
	n.Connect(t, peer)
}

func (n *Node) listedPeer(t T, peer *Node) *lnrpc.Peer {
	t.Helper()
	listed, err := n.ListPeers(context.Background(), &lnrpc.ListPeersRequest{})
	require.NoError(t, err)
	for _, one := range listed.Peers {
		if one.PubKey == peer.ID.String() {
			return one
		}
	}
	return nil
}

// Channels lists the node's open channels.
func (n *Node) Channels(t T) []*lnrpc.Channel {
	t.Helper()
	listed, err := n.ListChannels(context.Background(), &lnrpc.ListChannelsRequest{})
	require.NoError(t, err)
	return listed.Channels
}

// AwaitChannelsActive connects the node to its channel peers, and waits until
// both ends of each channel are ready.
func (n *Node) AwaitChannelsActive(t T) {
	t.Helper()
	for _, peer := range n.Network.nodes {
		Eventually(t, "the channels of "+n.Name+" with "+peer.Name, func() error {
			if peer.Running() && (n.hasInactiveChannel(t, peer) || peer.hasInactiveChannel(t, n)) {
				n.Connect(t, peer)
				return errors.New("one is not active")
			}
			return nil
		})
	}
}

func (n *Node) hasInactiveChannel(t T, peer *Node) bool {
	t.Helper()
	return slices.ContainsFunc(n.Channels(t), func(channel *lnrpc.Channel) bool {
		return !channel.Active && channel.RemotePubkey == peer.ID.String()
	})
}

// PendingHTLCs counts the HTLCs on the node's channels: two for each forward.
func (n *Node) PendingHTLCs(t T) (count int) {
	t.Helper()
	for _, channel := range n.Channels(t) {
		count += len(channel.PendingHtlcs)
	}
	return count
}

// AwaitNoHTLCs waits until the node's channels are empty.
func (n *Node) AwaitNoHTLCs(t T) {
	t.Helper()
	EventuallyEqual(t, "the HTLCs of "+n.Name+" to resolve", 0, func() int { return n.PendingHTLCs(t) })
}
