package intercept

import (
	"math"
	"slices"
	"strings"

	"github.com/lightningnetwork/lnd/lnrpc"

	"github.com/lrcd/lrcd/htlc"
)

// nodeHop is the outgoing id of a blinded hop that names a node, not a channel.
const nodeHop htlc.ChannelID = math.MaxUint64

// fundingPoint joins a channel to its fee policy: a zero-conf channel's id in
// the graph can differ from its own.
type fundingPoint string

type channel struct {
	htlc.Channel
	// aliases are the other ids that our switch routes on. The peer's alias for
	// the channel is not one, and may equal another channel's.
	aliases []htlc.ChannelID
	point   fundingPoint
	// policy is nil while ours is unknown.
	policy *feePolicy
	active bool
	// listed is the last epoch in which lnd named the channel.
	listed epoch
	// noPolicy is set when lnd could not build a channel update to fail with.
	noPolicy      bool
	local, remote side
	signing       signing
}

func channelFromRPC(rpc *lnrpc.Channel) channel {
	// An unreadable key leaves the peer unknown, which no rule matches.
	peer, _ := htlc.ParseNodeID(rpc.GetRemotePubkey())
	capacity := satoshis(rpc.GetCapacity())
	limit := func(c *lnrpc.ChannelConstraints) htlc.Load {
		return htlc.ClampLimit(c.GetMaxAcceptedHtlcs(), htlc.Msat(c.GetMaxPendingAmtMsat()), capacity)
	}
	c := channel{
		Channel: htlc.Channel{
			ID: htlc.ChannelID(rpc.GetChanId()), Peer: peer, Capacity: capacity, PeerInitiated: !rpc.GetInitiator(),
			// Whatever lnd's comments say, the local constraints bound what we offer.
			Outgoing: limit(rpc.GetLocalConstraints()), Incoming: limit(rpc.GetRemoteConstraints()),
		},
		point: fundingPoint(rpc.GetChannelPoint()), active: rpc.GetActive(),
	}
	if alias := rpc.GetPeerAlias(); !strings.HasPrefix(alias, "unable to lookup peer") {
		c.Alias = alias
	}
	for _, id := range append([]uint64{rpc.GetZeroConfConfirmedScid()}, rpc.GetAliasScids()...) {
		if id != 0 && id != rpc.GetChanId() {
			c.aliases = append(c.aliases, htlc.ChannelID(id))
		}
	}
	return c
}

func satoshis(amount int64) htlc.Msat {
	return min(htlc.Msat(max(0, amount)), htlc.MaxMsat/1000) * 1000
}

type channelTable struct {
	// byID finds a channel by its own id or by an alias.
	byID     map[htlc.ChannelID]*channel
	byPeer   map[htlc.NodeID][]*channel
	policies map[fundingPoint]*feePolicy
}

func (t *channelTable) add(c *channel) {
	c.policy = t.policies[c.point]
	t.byID[c.ID] = c
	for _, alias := range c.aliases {
		if other := t.byID[alias]; other == nil || other.ID != alias {
			t.byID[alias] = c
		}
	}
	t.byPeer[c.Peer] = append(t.byPeer[c.Peer], c)
}

func (t *channelTable) remove(c *channel) {
	for _, id := range append([]htlc.ChannelID{c.ID}, c.aliases...) {
		if t.byID[id] == c {
			delete(t.byID, id)
		}
	}
	t.byPeer[c.Peer] = slices.DeleteFunc(t.byPeer[c.Peer], func(other *channel) bool { return other == c })
	if len(t.byPeer[c.Peer]) == 0 {
		delete(t.byPeer, c.Peer)
	}
}

// toNode guesses the channel that lnd will use towards a peer: the largest that
// is up. The Forward event corrects the guess.
func (t *channelTable) toNode(key []byte) *channel {
	if len(key) != len(htlc.NodeID{}) {
		return nil
	}
	var best *channel
	for _, c := range t.byPeer[htlc.NodeID(key)] {
		if best == nil || c.active && !best.active ||
			c.active == best.active && c.Outgoing.Liquidity > best.Outgoing.Liquidity {
			best = c
		}
	}
	return best
}

// name puts the channels' own ids and their peers into a forward, where known.
func (t *channelTable) name(f *htlc.Forward) {
	in, out := t.byID[f.In], t.byID[f.Out]
	if in != nil {
		f.PeerIn = in.Peer
	}
	if out != nil {
		f.Out, f.PeerOut = out.ID, out.Peer
	}
	if in != nil && out != nil {
		f.Overpaid = overpaid(&f.Proposed, in, out)
	}
}

// setChannel reports whether the description is new or has changed.
func (t *tracker) setChannel(next channel) bool {
	next.listed = t.epoch
	old := t.channels.byID[next.ID]
	if old != nil && old.ID == next.ID {
		if old.Channel == next.Channel && slices.Equal(old.aliases, next.aliases) {
			old.active, old.listed = next.active, next.listed
			return false
		}
		next.noPolicy, next.local, next.remote = old.noPolicy, old.local, old.remote
		next.signing = old.signing
		t.channels.remove(old)
	}
	t.channels.add(&next)
	t.engine.SetChannel(next.Channel, next.aliases...)
	return true
}

func (t *tracker) channelOpened(rpc *lnrpc.Channel) {
	c := channelFromRPC(rpc)
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.channels.byID[c.ID] == nil {
		t.setChannel(c)
		t.readBalance(rpc)
		t.history.SaveChannels([]htlc.Channel{c.Channel})
	}
}
