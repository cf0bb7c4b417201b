package api

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"
)

// Order is a way to sort a list.
type Order[T any] struct {
	// Compare sorts in ascending order.
	Compare func(a, b *T) int
	// Descending says which way people usually want it.
	Descending bool
}

// Orders are a list's orders, by name.
type Orders[T any] map[string]Order[T]

// Names lists the orders.
func (o Orders[T]) Names() []string { return slices.Sorted(maps.Keys(o)) }

// Sort leaves ties in the order they had.
func (o Order[T]) Sort(items []*T) {
	slices.SortStableFunc(items, func(a, b *T) int {
		if o.Descending {
			a, b = b, a
		}
		return o.Compare(a, b)
	})
}

func mostFirst[T any, K cmp.Ordered](key func(*T) K) Order[T] {
	return Order[T]{func(a, b *T) int { return cmp.Compare(key(a), key(b)) }, true}
}

func leastFirst[T any, K cmp.Ordered](key func(*T) K) Order[T] {
	return Order[T]{Compare: mostFirst(key).Compare}
}

// ChannelOrders are the ways to sort channels.
var ChannelOrders = Orders[Channel]{
	"id":         leastFirst(func(c *Channel) uint64 { return uint64(c.ID) }),
	"alias":      leastFirst(func(c *Channel) string { return strings.ToLower(c.Alias) }),
	"capacity":   mostFirst(func(c *Channel) uint64 { return uint64(c.Capacity) }),
	"reputation": mostFirst(func(c *Channel) float64 { return float64(c.Reputation) }),
	"threshold":  mostFirst(func(c *Channel) float64 { return float64(c.Threshold) }),
	"risk":       mostFirst(func(c *Channel) float64 { return float64(c.InFlightRisk) }),
	"held":       mostFirst(func(c *Channel) int { return c.HeldIn + c.HeldOut }),
	"overdue":    mostFirst(func(c *Channel) int { return c.Overdue }),
	"fullness": {Descending: true, Compare: func(a, b *Channel) int {
		// On a quiet node every channel ties, and the best peers are of most interest.
		return cmp.Or(cmp.Compare(a.urgency(), b.urgency()), cmp.Compare(a.Reputation, b.Reputation))
	}},
}

// urgency puts jammed channels before those that are merely full.
func (c *Channel) urgency() float64 {
	if c.Jammed {
		return math.MaxFloat64
	}
	return c.Fullness
}

// PeerOrders are the ways to sort peers. The counts are those of the last day.
var PeerOrders = Orders[Peer]{
	"id":      leastFirst(func(p *Peer) string { return string(p.ID[:]) }),
	"alias":   leastFirst(func(p *Peer) string { return strings.ToLower(p.Alias) }),
	"total":   mostFirst(func(p *Peer) uint64 { return p.Day.Settled + p.Day.Failed + p.Day.Refused }),
	"settled": mostFirst(func(p *Peer) uint64 { return p.Day.Settled }),
	"failed":  mostFirst(func(p *Peer) uint64 { return p.Day.Failed }),
	"refused": mostFirst(func(p *Peer) uint64 { return p.Day.Refused }),
}
