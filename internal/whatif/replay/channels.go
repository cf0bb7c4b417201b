package replay

import (
	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
)

// channel is what a replay keeps of a channel.
type channel struct {
	htlc.Channel
	// described is false where the limits are assumed.
	described bool
	// balance is what the manager was last told.
	balance formats.Balance
	peaks   [htlc.NumBuckets]buckets.Bucket
}

type pairKey struct{ in, out htlc.ChannelID }

// pair is a way through the node that has carried an HTLC.
type pair struct {
	in, out *channel
	Tally
}

func (n *node) pair(f *htlc.Forward) (p *pair, err error) {
	key := pairKey{f.In, f.Out}
	if p = n.pairs[key]; p == nil {
		if err := n.run.pairs.take(); err != nil {
			return nil, err
		}
		p = &pair{}
		if p.in, err = n.channel(f.In); err != nil {
			return nil, err
		}
		if p.out, err = n.channel(f.Out); err != nil {
			return nil, err
		}
		n.pairs[key] = p
	}
	n.learnPeer(p.in, &f.PeerIn)
	n.learnPeer(p.out, &f.PeerOut)
	return p, nil
}

func (n *node) learnPeer(c *channel, peer *htlc.NodeID) {
	if peer.Known() && !c.Peer.Known() {
		c.Peer = *peer
		n.engine.SetChannel(c.Channel, n.run.otherIDs[c.ID]...)
	}
}

func (n *node) channel(id htlc.ChannelID) (*channel, error) {
	// In a history of many nodes, the one at the far end uses the same id.
	if listed, found := n.run.listed[id]; found && !n.ownsListed && (n.name == "" || listed.Peer.String() != n.name) {
		n.ownsListed = true
		for _, info := range n.run.source.Listed.Channels {
			if err := n.open(info, true); err != nil {
				return nil, err
			}
		}
	}
	if n.channels[id] == nil {
		if err := n.open(n.run.Assumptions.channel(id), false); err != nil {
			return nil, err
		}
	}
	return n.channels[id], nil
}

// open adds a channel, or describes it anew.
func (n *node) open(info htlc.Channel, described bool) error {
	if n.run.source.format == formats.FormatDryRun {
		// Its rows give the fee in place of the amount.
		info.Incoming.Liquidity, info.Outgoing.Liquidity = htlc.Unlimited, htlc.Unlimited
	}
	c := n.channels[info.ID]
	if c == nil {
		if err := n.run.channels.take(); err != nil {
			return err
		}
		c = &channel{}
		n.channels[info.ID] = c
	}
	c.Channel, c.described = info, described
	n.engine.SetChannel(info, n.run.otherIDs[info.ID]...)
	return nil
}

// setBalances tells the manager of the two sides that a row uses.
func (n *node) setBalances(row *formats.Row, p *pair) {
	n.setBalance(p.in, &p.in.balance.Incoming, &p.in.balance.Outgoing, row.BalanceIn, row.AmountIn, row.Settled)
	n.setBalance(p.out, &p.out.balance.Outgoing, &p.out.balance.Incoming, row.BalanceOut, row.AmountOut, row.Settled)
}

func (n *node) setBalance(c *channel, used, other *htlc.Msat, given, amount htlc.Msat, settled bool) {
	switch {
	case given != 0:
		*used = given
	case c.balance == formats.Balance{}:
		return
	case settled:
		// The last known balance is out of date.
		*used = max(*used, midwayBalance(amount, *used+*other))
	}
	if c.Capacity != 0 {
		*other = c.Capacity - min(*used, c.Capacity)
	} else if *other == 0 {
		*other = *used
	}
	n.engine.Manager().SetBalance(c.ID, c.balance.Outgoing, c.balance.Incoming)
}
