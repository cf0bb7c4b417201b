package config

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/firewall/limits"
	"github.com/lrcd/lrcd/internal/firewall/lists"
	"github.com/lrcd/lrcd/internal/text"
)

// mention is a channel or a key in a rule that is in force.
type mention struct {
	setting string
	lists.Side
	// ofOpener is true where a key is expected to have no channel yet.
	ofOpener bool
}

func (s *Firewall) mentions() []mention {
	found := map[mention]bool{}
	add := func(setting string, sides ...lists.Side) {
		for _, side := range sides {
			found[mention{setting: setting, Side: side}] = true
		}
	}
	for _, entry := range inForce(s.ForwardMode, s.ForwardAllowlist, s.ForwardDenylist) {
		add("forward-"+string(s.ForwardMode), entry.In, entry.Out)
	}
	for entry := range s.Limits.Pairs.Overrides {
		add(limits.PairSetting, entry.In, entry.Out)
	}
	for id := range s.Limits.Channels.Overrides {
		add(limits.ChannelSetting, lists.Side{Channel: id})
	}
	for peer := range s.Limits.Peers.Overrides {
		add(limits.PeerSetting, lists.Side{Peer: peer})
	}
	for _, peer := range s.Trusted {
		add("trusted", lists.Side{Peer: peer})
	}
	for _, opener := range inForce(s.ChannelMode, s.ChannelAllowlist, s.ChannelDenylist) {
		found[mention{"channel-" + string(s.ChannelMode), lists.Side{Peer: opener.Peer}, true}] = true
	}
	for _, peer := range s.ZeroConfPeers {
		found[mention{"channel-zero-conf", lists.Side{Peer: peer}, true}] = true
	}
	maps.DeleteFunc(found, func(m mention, _ bool) bool { return m.Side == lists.Side{} })
	return slices.SortedFunc(maps.Keys(found), func(a, b mention) int {
		return cmp.Or(cmp.Compare(a.Channel, b.Channel), slices.Compare(a.Peer[:], b.Peer[:]), cmp.Compare(a.setting, b.setting))
	})
}

func inForce[T lists.Entry | lists.Opener](mode lists.Mode, allowed, denied []T) []T {
	return map[lists.Mode][]T{lists.Allowlist: allowed, lists.Denylist: denied}[mode]
}

// NamedChannels lists, in order, the channels that the rules in force name.
func (s *Firewall) NamedChannels() (ids []htlc.ChannelID) {
	for _, m := range s.mentions() {
		if m.Channel != 0 {
			ids = append(ids, m.Channel)
		}
	}
	return slices.Compact(ids)
}

// NamedPeers lists, in order, the keys that the rules on forwards name.
func (s *Firewall) NamedPeers() (peers []htlc.NodeID) {
	for _, m := range s.mentions() {
		if m.Peer.Known() && !m.ofOpener {
			peers = append(peers, m.Peer)
		}
	}
	return slices.Compact(peers)
}

// NamesAnything reports whether Unmatched could find anything.
func (s *Firewall) NamesAnything() bool { return len(s.mentions()) > 0 }

func (c *Config) warnOfImpossibleChannels() {
	for _, id := range c.Firewall.NamedChannels() {
		if !lists.CanExist(id) {
			c.warn("a rule names the channel %s (%s), which cannot exist, so it never matches: "+
				"the id may have been rounded or cut short, so copy it again from lncli listchannels", id, id.Decimal())
		}
	}
}

// mostUnmatched of each kind are described, as a shared list can have thousands.
const mostUnmatched = 20

// Unmatched describes the rules that name what a node's open channels do not have.
// The notes are of keys that may simply not be peers yet.
func (s *Firewall) Unmatched(channels []lists.End) (warnings, notes []string) {
	node := newNodeNames(channels)
	var warned, noted findings
	for _, m := range s.mentions() {
		switch meant := node.keyLike(m.Peer); {
		case node.has[m.Side], m.Channel != 0 && !lists.CanExist(m.Channel): // Loading has warned of that one.
		case m.Channel != 0:
			warned.add(func() string {
				return fmt.Sprintf("%s: the node has no open channel %s, so that rule matches nothing: %s", m.setting, m.Channel, node.adviceOn(m.Channel))
			})
		case meant.Known():
			warned.add(func() string {
				return fmt.Sprintf("%s: %s is not a peer, so that rule matches nothing: did you mean %s?", m.setting, m.Peer, meant)
			})
		case !m.ofOpener:
			noted.add(func() string { return fmt.Sprintf("%s: %s has no channel with the node yet", m.setting, m.Peer) })
		}
	}
	return warned.lines("%d more ids in the rules match nothing"), noted.lines("%d more keys in the rules have no channel with the node yet")
}

type findings struct {
	described []string
	more      int
}

func (f *findings) add(describe func() string) {
	if len(f.described) == mostUnmatched {
		f.more++
		return
	}
	f.described = append(f.described, describe())
}

func (f *findings) lines(rest string) []string {
	if f.more == 0 {
		return f.described
	}
	return append(f.described, fmt.Sprintf(rest, f.more))
}

// keyPart is long enough that no two keys share one by chance.
type keyPart [8]byte

// nodeNames is all that a rule could name on one node.
type nodeNames struct {
	has map[lists.Side]bool
	// spelt and decimal are the channels' ids, in the two ways that they are typed.
	spelt, decimal []string
	// byPart finds a peer by either end of its key. Comparing every key of a long list
	// with every peer's would take minutes.
	byPart map[keyPart]htlc.NodeID
}

func ends(key htlc.NodeID) (first, last keyPart) {
	return keyPart(key[1:]), keyPart(key[len(key)-len(last):])
}

func newNodeNames(channels []lists.End) *nodeNames {
	n := &nodeNames{has: map[lists.Side]bool{}, byPart: map[keyPart]htlc.NodeID{}}
	for _, c := range channels {
		for _, id := range append([]htlc.ChannelID{c.Channel}, c.OtherIDs...) {
			n.has[lists.Side{Channel: id}] = true
			n.spelt, n.decimal = append(n.spelt, id.String()), append(n.decimal, id.Decimal())
		}
		first, last := ends(c.Peer)
		n.has[lists.Side{Peer: c.Peer}], n.byPart[first], n.byPart[last] = true, c.Peer, c.Peer
	}
	// Of equally near ids, the same one is named each time.
	slices.Sort(n.spelt)
	slices.Sort(n.decimal)
	return n
}

func (n *nodeNames) keyLike(key htlc.NodeID) htlc.NodeID {
	first, last := ends(key)
	return cmp.Or(n.byPart[first], n.byPart[last])
}

func (n *nodeNames) adviceOn(id htlc.ChannelID) string {
	if meant, found := text.NearestWord(id.String(), n.spelt); found {
		return "did you mean " + meant + "?"
	}
	if meant, found := text.NearestWord(id.Decimal(), n.decimal); found {
		return fmt.Sprintf("for %s, did you mean %s?", id.Decimal(), meant)
	}
	return "remove it if the channel has closed"
}
