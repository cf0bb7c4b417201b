package lists

import "github.com/lrcd/lrcd/htlc"

// End is the channel at one end of a forward.
type End struct {
	Channel htlc.ChannelID
	// OtherIDs are its aliases and, if it is zero-conf, its confirmed id.
	OtherIDs []htlc.ChannelID
	Peer     htlc.NodeID
}

// Route is the way that a forward takes through the node.
type Route struct{ In, Out End }

// sideNumber stands for a Side, to keep the keys of pairs small.
type sideNumber uint32

const anySide sideNumber = 0

// Index finds the entries that match a route. It is immutable; nil is empty.
type Index struct {
	channels map[htlc.ChannelID]sideNumber
	peers    map[htlc.NodeID]sideNumber
	pairs    map[uint64]int32
	entries  []Entry
}

// NewIndex indexes entries. It returns nil when there are none.
func NewIndex(entries []Entry) *Index {
	if len(entries) == 0 {
		return nil
	}
	x := &Index{channels: map[htlc.ChannelID]sideNumber{}, peers: map[htlc.NodeID]sideNumber{}, pairs: map[uint64]int32{}}
	for _, entry := range entries {
		pair := pairOf(x.number(entry.In), x.number(entry.Out))
		if _, twice := x.pairs[pair]; !twice {
			x.pairs[pair] = int32(len(x.entries))
			x.entries = append(x.entries, entry)
		}
	}
	return x
}

func pairOf(in, out sideNumber) uint64 { return uint64(in)<<32 | uint64(out) }

func (x *Index) number(side Side) sideNumber {
	next := sideNumber(1 + len(x.channels) + len(x.peers))
	switch {
	case side.Peer.Known():
		return intern(x.peers, side.Peer, next)
	case side.Channel != 0:
		return intern(x.channels, side.Channel, next)
	}
	return anySide
}

func intern[K comparable](numbers map[K]sideNumber, key K, next sideNumber) sideNumber {
	if numbers[key] == anySide {
		numbers[key] = next
	}
	return numbers[key]
}

// sides appends the numbers that an end goes by, the most exact first.
func (x *Index) sides(end *End, into []sideNumber) []sideNumber {
	if number := x.channels[end.Channel]; number != anySide {
		into = append(into, number)
	}
	for _, id := range end.OtherIDs {
		if number := x.channels[id]; number != anySide {
			into = append(into, number)
		}
	}
	if number := x.peers[end.Peer]; number != anySide {
		into = append(into, number)
	}
	return append(into, anySide)
}

// Each visits the entries that match, the most exact first, until visit returns false.
func (x *Index) Each(route *Route, visit func(*Entry) bool) {
	if x == nil {
		return
	}
	var inRoom, outRoom [8]sideNumber
	outs := x.sides(&route.Out, outRoom[:0])
	for _, in := range x.sides(&route.In, inRoom[:0]) {
		for _, out := range outs {
			if at, found := x.pairs[pairOf(in, out)]; found && !visit(&x.entries[at]) {
				return
			}
		}
	}
}

// Match returns the most exact entry that matches, or nil.
func (x *Index) Match(route *Route) (match *Entry) {
	x.Each(route, func(entry *Entry) bool {
		match = entry
		return false
	})
	return match
}

// Openers is a set of nodes, which may be all of them.
type Openers map[htlc.NodeID]bool

// NewOpeners makes a set of a channel list.
func NewOpeners(entries []Opener) Openers {
	set := make(Openers, len(entries))
	for _, entry := range entries {
		set[entry.Peer] = true
	}
	return set
}

// Has reports whether the list names the peer, or has a *.
func (o Openers) Has(peer htlc.NodeID) bool { return o[peer] || o[htlc.NodeID{}] }
