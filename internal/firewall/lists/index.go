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

// sides appends the sides that match an end, the most exact first.
func (e *End) sides(into []Side) []Side {
	if e.Channel != 0 {
		into = append(into, Side{Channel: e.Channel})
	}
	for _, id := range e.OtherIDs {
		if id != 0 {
			into = append(into, Side{Channel: id})
		}
	}
	if e.Peer.Known() {
		into = append(into, Side{Peer: e.Peer})
	}
	return append(into, Side{})
}

// Index finds the entries that match a route. Its values point to its keys, so
// that returning a match allocates nothing.
type Index map[Entry]*Entry

// NewIndex indexes entries.
func NewIndex(entries []Entry) Index {
	x := make(Index, len(entries))
	for _, entry := range entries {
		x[entry] = &entry
	}
	return x
}

// Each visits the entries that match, the most exact first, until visit returns false.
func (x Index) Each(route *Route, visit func(*Entry) bool) {
	if len(x) == 0 {
		return
	}
	ins, outs := route.In.sides(make([]Side, 0, 8)), route.Out.sides(make([]Side, 0, 8))
	for _, in := range ins {
		for _, out := range outs {
			if entry := x[Entry{in, out}]; entry != nil && !visit(entry) {
				return
			}
		}
	}
}

// Match returns the most exact entry that matches, or nil.
func (x Index) Match(route *Route) (match *Entry) {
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
