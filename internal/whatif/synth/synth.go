// Package synth makes up plausible traffic for a node. The same options always
// give the same history. It is synthetic: say so wherever its figures appear.
package synth

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/lrcd/lrcd/htlc"
)

const (
	// begins is 2025-01-01 UTC.
	begins  htlc.Timestamp = 1_735_689_600e9
	maxSpan                = 3650 * day

	narrowSlots = 30
	firstBlock  = 800_000
	// These pick, by size, the routers that are an escrow market and a swap service.
	escrowRank, swapRank = 5, 3
)

// Options pick a node.
type Options struct {
	Profile Profile
	Seed    uint64
	// Span is the length of the history. Zero is the profile's own.
	Span time.Duration
	// Scale multiplies the routing channels and their traffic. Zero is 1.
	Scale float64
}

// Node is a synthetic node.
type Node struct {
	Options
	shape            shape
	routers, wallets []link
}

// link is a channel and the part that it plays in the traffic.
type link struct {
	htlc.Channel
	opensAt htlc.Timestamp
	baseFee htlc.Msat
	feePPM  float64
	large   large
	// number is the link's place among all of the node's.
	number int
	// drains is true if more goes out through it than comes in.
	drains bool
	// sends and receives are running sums of weights, up to this link.
	sends, receives float64
}

// New draws a node's channels.
func New(options Options) (*Node, error) {
	profile, err := ParseProfile(string(options.Profile))
	if err != nil {
		return nil, err
	}
	if options.Span < 0 || options.Span > maxSpan {
		return nil, errors.New("a synthetic history must span between 0 and 10 years")
	}
	n := &Node{Options: options, shape: shapes[profile]}
	n.Profile, n.Span = profile, cmp.Or(options.Span, n.shape.span)
	scale := cmp.Or(options.Scale, 1)
	n.shape.routers.count = int(math.Round(scale * float64(n.shape.routers.count)))
	n.shape.settledPerDay *= scale
	random := dice{rand.New(rand.NewPCG(n.Seed, 1))}
	n.routers = n.open(random, n.shape.routers, "router", 0)
	n.wallets = n.open(random, n.shape.wallets, "wallet", len(n.routers))
	return n, nil
}

func (n *Node) open(random dice, g group, role string, first int) []link {
	capacities := make([]float64, g.count)
	for i := range capacities {
		capacities[i] = random.spread(g.capacity)
	}
	slices.Sort(capacities)
	slices.Reverse(capacities)

	links := make([]link, g.count)
	var sends, receives float64
	for rank := range links {
		// Larger channels tend to be busier, and most lean one way.
		weight := math.Pow(float64(rank+1), -g.skew) * random.spread(spread{1, 0.5})
		lean := random.between(between{0.1, 0.9})
		if rank == escrowRank && n.shape.escrowsPerDay > 0 {
			weight = 0
		}
		sends, receives = sends+weight*lean, receives+weight*(1-lean)

		number, slots := first+rank, htlc.MaxSlots
		if random.chance(g.narrowShare) {
			slots = narrowSlots
		}
		capacity := htlc.Msat(capacities[rank]/sat) * sat
		l := link{
			Channel: htlc.Channel{
				ID: htlc.ChannelID(firstBlock+number)<<40 | 1<<16, Peer: htlc.NodeID{2},
				Alias: fmt.Sprintf("synthetic %s %d", role, rank+1), Capacity: capacity,
				Incoming: limit(capacity, htlc.MaxSlots), Outgoing: limit(capacity, slots),
			},
			baseFee: htlc.Msat(random.IntN(2)) * sat, feePPM: random.spread(g.feePPM),
			large: g.large, opensAt: begins, sends: sends, receives: receives,
			number: number, drains: lean < 0.5,
		}
		binary.BigEndian.PutUint32(l.Peer[1:], uint32(number+1))
		if random.chance(g.lateShare) && weight > 0 {
			l.opensAt = begins.Add(time.Duration(random.Int64N(int64(n.Span))))
		}
		links[rank] = l
	}
	return links
}

// Label names the node for a report.
func (n *Node) Label() string { return fmt.Sprintf("synthetic %s node, seed %d", n.Profile, n.Seed) }

// Channels lists the node's channels.
func (n *Node) Channels() []htlc.Channel {
	var channels []htlc.Channel
	for _, l := range slices.Concat(n.routers, n.wallets) {
		channels = append(channels, l.Channel)
	}
	return channels
}

// Escrow is the channel that carries only escrow payments, or zero if there is none.
func (n *Node) Escrow() htlc.ChannelID {
	if n.shape.escrowsPerDay == 0 {
		return 0
	}
	return n.routers[escrowRank].ID
}

// History yields the node's forwards in the order that they were added, reusing
// one Forward. It can be ranged over again, and never gives an error. Every forward
// fits the balances that it carries. No sender sets the signal.
func (n *Node) History() iter.Seq2[*htlc.Forward, error] {
	return func(yield func(*htlc.Forward, error) bool) {
		t := traffic{Node: n, random: dice{rand.New(rand.NewPCG(n.Seed, 2))}, now: begins}
		t.fund()
		for t.wait() {
			if !t.attempt(yield) {
				return
			}
		}
	}
}

type dice struct{ *rand.Rand }

func (d dice) chance(share float64) bool { return d.Float64() < share }
func (d dice) spread(s spread) float64   { return s.median * math.Exp(s.sigma*d.NormFloat64()) }
func (d dice) between(b between) float64 { return b.low + (b.high-b.low)*d.Float64() }

func (d dice) duration(low, high time.Duration) time.Duration {
	return low + time.Duration(d.Int64N(int64(high-low)))
}
