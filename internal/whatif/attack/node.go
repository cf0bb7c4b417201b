package attack

import (
	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/schedule"
	"github.com/lrcd/lrcd/manager"
)

// node models lnd's limits and balances, with a defence in front of them.
type node struct {
	defence Defence
	// manager is nil unless the defence is a scheme.
	manager *manager.Manager
	links   map[htlc.ChannelID]*link
	pending schedule.Queue[flight]
	serial  htlc.Index
	// locked is the amount of the attacker's HTLCs in flight.
	locked htlc.Msat
	// setsSignal is true once the defence has chosen an outgoing signal, which
	// shows a receiver that the incoming one may matter.
	setsSignal bool
	// watcher may be nil.
	watcher watcher
}

// watcher follows a node through time, as the daemon's jam alarm does.
type watcher interface {
	// before is called ahead of anything that happens at a time.
	before(n *node, now htlc.Timestamp)
	forwarded(n *node, p htlc.Proposed, verdict htlc.Verdict)
	ended(n *node, f flight)
	// judged is told the fate of each honest payment across the victim.
	judged(r *row, survived bool)
}

type link struct {
	id       htlc.ChannelID
	capacity htlc.Msat
	sides    [2]side
	// recorded is true if the balances come from the history.
	recorded bool
	// fromPeer counts the HTLCs in flight from all of the peer's channels.
	fromPeer *int
}

// side is one direction of a channel.
type side struct {
	buckets.Bucket
	// balance is what could be offered if everything in flight failed.
	balance htlc.Msat
}

// room is the largest HTLC that lnd would add.
func (s *side) room() htlc.Msat {
	if s.Used.Slots >= s.Limit.Slots {
		return 0
	}
	return less(min(s.balance, s.Limit.Liquidity), s.Used.Liquidity)
}

// spendable is a capacity less the usual reserves of 1% on each side.
func spendable(capacity htlc.Msat) htlc.Msat { return capacity - capacity/50 }

func less(amount, taken htlc.Msat) htlc.Msat { return amount - min(amount, taken) }

// ending is how an HTLC will end.
type ending struct {
	at               htlc.Timestamp
	settles, hostile bool
}

type flight struct {
	htlc.Key
	ending
	in, out             *link
	amountIn, amountOut htlc.Msat
}

func newNode(defence Defence, channels []htlc.Channel, past manager.Scores) (*node, error) {
	n := &node{defence: defence, links: make(map[htlc.ChannelID]*link, len(channels))}
	if defence.scored() {
		var err error
		if n.manager, err = manager.New(defence.Params); err != nil {
			return nil, err
		}
		n.manager.Merge(past)
	}
	peers := map[htlc.NodeID]*int{}
	for _, c := range channels {
		if peers[c.Peer] == nil || !c.Peer.Known() {
			peers[c.Peer] = new(int)
		}
		l := &link{id: c.ID, capacity: c.Capacity, fromPeer: peers[c.Peer]}
		l.sides[incoming] = side{buckets.Bucket{Limit: c.Incoming}, c.Incoming.Liquidity}
		l.sides[outgoing] = side{buckets.Bucket{Limit: c.Outgoing}, c.Outgoing.Liquidity}
		n.links[c.ID] = l
		if n.manager != nil {
			n.manager.SetChannel(c)
		}
		n.tellBalance(l)
	}
	return n, nil
}

// setBalances gives a forward's two channels their balances.
func (n *node) setBalances(r *row, balances [2]htlc.Msat) {
	n.setBalance(n.links[r.In], incoming, balances[incoming])
	n.setBalance(n.links[r.Out], outgoing, balances[outgoing])
}

// setBalance takes zero for unknown. What is in flight cannot have been moved away.
func (n *node) setBalance(l *link, d direction, balance htlc.Msat) {
	if l == nil || balance == 0 && !l.recorded {
		return
	}
	this, other := &l.sides[d], &l.sides[1-d]
	if l.recorded = balance > 0; !l.recorded {
		this.balance, other.balance = this.Limit.Liquidity, other.Limit.Liquidity
	} else if this.balance = max(balance, this.Used.Liquidity); l.capacity > 0 {
		other.balance = max(less(spendable(l.capacity), this.balance), other.Used.Liquidity)
	}
	n.tellBalance(l)
}

func (n *node) tellBalance(l *link) {
	out, in := l.sides[outgoing].balance, l.sides[incoming].balance
	if max(out, in) > htlc.MaxMsat {
		// A side of unknown size is taken to be like the other.
		out, in = min(out, in), min(out, in)
	}
	if n.manager != nil && out <= htlc.MaxMsat {
		n.manager.SetBalance(l.id, out, in)
	}
}

// room is what lnd and a fixed cap leave for one more HTLC, on each of its channels.
func (n *node) room(in, out *link) (roomIn, roomOut htlc.Msat) {
	if in == nil || out == nil || n.defence.PeerCap > 0 && *in.fromPeer >= n.defence.PeerCap {
		return 0, 0
	}
	return in.sides[incoming].room(), out.sides[outgoing].room()
}

// ask gives the scheme's answer alone.
func (n *node) ask(p *htlc.Proposed) htlc.Decision {
	if n.manager == nil {
		return htlc.Decision{Verdict: htlc.Verdict{Outcome: htlc.OutcomeForward}}
	}
	decision, err := n.manager.Evaluate(*p)
	if err != nil {
		decision.Outcome = htlc.OutcomeFail
	}
	n.setsSignal = n.setsSignal || decision.SignalOut != htlc.SignalAbsent
	return decision
}

// offer forwards an HTLC if it may, and reports whether it did.
func (n *node) offer(p htlc.Proposed, end ending) bool {
	in, out := n.links[p.In], n.links[p.Out]
	if roomIn, roomOut := n.room(in, out); max(1, p.AmountIn) > roomIn || max(1, p.AmountOut) > roomOut {
		return false
	}
	decision := n.ask(&p)
	if decision.Outcome != htlc.OutcomeForward {
		return false
	}
	n.serial++
	p.Index = n.serial
	if decision.SignalOut == htlc.SignalAbsent {
		decision.SignalOut = p.SignalIn.Relayed()
	}
	if n.manager != nil && n.manager.Track(p, decision.Bucket, decision.SignalOut) != nil {
		return false
	}
	in.sides[incoming].Take(p.AmountIn)
	out.sides[outgoing].Take(p.AmountOut)
	*in.fromPeer++
	if end.hostile {
		n.locked += p.AmountOut
	}
	n.pending.Push(end.at, flight{p.Key, end, in, out, p.AmountIn, p.AmountOut})
	if n.watcher != nil {
		n.watcher.forwarded(n, p, decision.Verdict)
	}
	return true
}

// advance resolves every HTLC that ends by now.
func (n *node) advance(now htlc.Timestamp) {
	for n.pending.Due(now) {
		_, f := n.pending.Pop()
		if n.watcher != nil {
			n.watcher.ended(n, f)
		}
		*f.in.fromPeer--
		if f.hostile {
			n.locked -= f.amountOut
		}
		if n.manager != nil {
			// offer tracked this key, so the manager knows it.
			_, _ = n.manager.ResolveHTLC(htlc.Resolved{Key: f.Key, ResolvedAt: f.at, Settled: f.settles})
		}
		n.release(f.in, incoming, f.amountIn, f.settles)
		n.release(f.out, outgoing, f.amountOut, f.settles)
	}
	if n.watcher != nil {
		n.watcher.before(n, now)
	}
}

func (n *node) release(l *link, d direction, amount htlc.Msat, settled bool) {
	l.sides[d].Release(amount)
	if settled && l.recorded {
		n.setBalance(l, d, max(1, less(l.sides[d].balance, amount)))
	}
}
