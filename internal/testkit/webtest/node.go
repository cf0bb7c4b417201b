// Package webtest stands in for the daemon in tests of what watches it. Synthetic
// HTLCs go through the real engine and ledger; only lnd is missing.
package webtest

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/intercept"
	"github.com/lrcd/lrcd/internal/engine"
	"github.com/lrcd/lrcd/internal/ledger"
	"github.com/lrcd/lrcd/internal/watch"
	"github.com/lrcd/lrcd/internal/web/status"
	"github.com/lrcd/lrcd/manager"
)

// HostileAliases try to act on a page, a terminal, a label or an event stream.
var HostileAliases = []string{
	`<img src=x onerror="window.hacked=1">`,
	`</script><script>window.hacked=1</script>`,
	"\x1b[2J\x1b]0;owned\x07\u009b31m",
	"a\"} 1\nlrcd_ready{x=\"\\",
	"\n\nevent: decision\ndata: {}\n\n",
	"\u202eevil\xff\xfe\ttab",
	"WWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWW",
}

// Observer hears of each HTLC, as the server does.
type Observer interface {
	Decided(f *htlc.Forward, decision htlc.Decision, took time.Duration)
	Resolved(f *htlc.Forward)
}

// Node is a status.Source.
type Node struct {
	// Observer may be nil.
	Observer Observer
	// Detached hides the engine and the ledger, as before lnd is reached.
	Detached atomic.Bool
	// Walks counts the calls of Held.
	Walks atomic.Int64

	t      testing.TB
	engine *engine.Engine
	ledger *ledger.Ledger

	mu     sync.Mutex
	health status.Health
	held   map[htlc.Key]*htlc.Forward
	next   htlc.Index
	others []watch.Pending
}

// NewNode returns a ready node with no channel.
func NewNode(t testing.TB, mode htlc.Mode, scheme manager.Scheme) *Node {
	params := manager.DefaultParams()
	params.Scheme = scheme
	m, err := manager.New(params)
	require.NoError(t, err)
	n := &Node{t: t, engine: engine.New(m, mode), held: map[htlc.Key]*htlc.Forward{}}
	n.health = status.Health{
		Version: "test", Node: Peer(0), Network: "regtest",
		Mode: mode, Scheme: scheme, Bootstrapped: true, LoadedAt: htlc.At(time.Now()),
		Lnd: intercept.Status{
			Alias: "synthetic-node", Version: "0.21.2-beta", Height: Height,
			Interceptor: true, HTLCEvents: true, ChannelEvents: true, Synced: true,
		},
		Chain: watch.Chain{Height: Height, Synced: true},
	}
	n.ledger = ledger.New(ledger.Config{DataDir: t.TempDir(), Node: Peer(0), Params: params})
	t.Cleanup(n.ledger.Close)
	return n
}

// Height is the node's block height.
const Height = 870_000

// ID is the id of channel number i, from 1.
func ID(i int) htlc.ChannelID { return htlc.ChannelID((800_000+i)<<40 | 1<<16) }

// AliasID is another id of the first channel, and does not fit an int64.
const AliasID htlc.ChannelID = 16_000_000 << 40

// Peer is the peer of channel number i.
func Peer(i int) htlc.NodeID {
	digest := sha256.Sum256(fmt.Append(nil, i))
	return htlc.NodeID(append([]byte{2}, digest[:]...))
}

// Channel describes channel number i, of 10 million sat.
func Channel(i int, alias string, slots int) htlc.Channel {
	limit := htlc.Load{Slots: slots, Liquidity: 10_000_000_000}
	return htlc.Channel{ID: ID(i), Peer: Peer(i), Alias: alias, Capacity: limit.Liquidity, Incoming: limit, Outgoing: limit}
}

// Open opens channels 1 to count, named peer-1 and so on.
func (n *Node) Open(count, slots int) {
	for i := 1; i <= count; i++ {
		n.engine.SetChannel(Channel(i, fmt.Sprintf("peer-%d", i), slots))
	}
}

// Forward is an HTLC of 100,000 sat from channel number in to number out, that
// came so long ago.
func Forward(in, out int, fee htlc.Msat, ago time.Duration) *htlc.Forward {
	const amount = 100_000_000
	return &htlc.Forward{
		Proposed: htlc.Proposed{
			Key: htlc.Key{In: ID(in)}, Out: ID(out), AmountIn: amount + fee, AmountOut: amount,
			ExpiryIn: 280, ExpiryOut: 200, AddedAt: htlc.At(time.Now().Add(-ago)),
		},
		PeerIn: Peer(in), PeerOut: Peer(out),
	}
}

// Took is the time that every decision is said to take.
const Took = 3 * time.Microsecond

// Offer gives f an index and decides on it. Unless refused, it is then held.
func (n *Node) Offer(f *htlc.Forward) *htlc.Forward {
	n.mu.Lock()
	defer n.mu.Unlock()
	f.Index = n.next
	n.next++
	decision := n.engine.Decide(f, n.engine.Screen(f, nil))
	if n.Observer != nil {
		n.Observer.Decided(f, decision, Took)
	}
	if decision.Refused() {
		f.ResolvedAt = f.AddedAt
		n.record(f)
	} else if engine.Tracked(decision.Verdict) {
		n.held[f.Key] = f
	}
	return f
}

// End resolves f after it has been held so long, if it is held.
func (n *Node) End(f *htlc.Forward, hold time.Duration, settled bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.held[f.Key] == nil {
		return
	}
	delete(n.held, f.Key)
	f.ResolvedAt, f.Settled = f.AddedAt.Add(hold), settled
	if err := n.engine.Resolve(htlc.Resolved{Key: f.Key, ResolvedAt: f.ResolvedAt, Settled: settled}); err != nil {
		n.t.Error(err)
	}
	n.record(f)
}

// JamBalance gives channel number out a balance of 4 million sat our way and 6
// million the other, and takes what it will lend from two other channels in turn,
// in large HTLCs with distant expiries that came so long ago.
func (n *Node) JamBalance(out int, from [2]int, ago time.Duration) (held []*htlc.Forward) {
	n.engine.Manager().SetBalance(ID(out), 4_000_000_000, 6_000_000_000)
	for amount := htlc.Msat(500_000_000); amount > 10_000_000; {
		f := Forward(from[len(held)%2], out, 0, ago)
		f.AmountIn, f.AmountOut, f.ExpiryIn, f.ExpiryOut = amount+1000, amount, 2016, 1936
		if n.Offer(f).Verdict.Outcome == htlc.OutcomeForward {
			held = append(held, f)
		} else {
			amount /= 2
		}
	}
	return held
}

// Pay offers f and settles it in a second.
func (n *Node) Pay(f *htlc.Forward) { n.End(n.Offer(f), time.Second, true) }

func (n *Node) record(f *htlc.Forward) {
	n.ledger.Record(*f)
	if n.Observer != nil {
		n.Observer.Resolved(f)
	}
}

// OpenDatabase brings the database up. Call it before any HTLC.
func (n *Node) OpenDatabase() { require.NoError(n.t, n.ledger.Acquire(n.t.Context())) }

// Change changes the node's health.
func (n *Node) Change(change func(*status.Health)) {
	n.mu.Lock()
	defer n.mu.Unlock()
	change(&n.health)
}

// Health is part of status.Source.
func (n *Node) Health() status.Health {
	n.mu.Lock()
	defer n.mu.Unlock()
	health := n.health
	if chain := &health.Chain; chain.Height != 0 && chain.ReadAt == 0 {
		chain.ReadAt = htlc.At(time.Now())
		chain.HeightSince = cmp.Or(chain.HeightSince, chain.ReadAt)
	}
	return health
}

// Engine is part of status.Source.
func (n *Node) Engine() *engine.Engine {
	if n.Detached.Load() {
		return nil
	}
	return n.engine
}

// Ledger is part of status.Source.
func (n *Node) Ledger() *ledger.Ledger {
	if n.Detached.Load() {
		return nil
	}
	return n.ledger
}

// Held is part of status.Source. Like the daemon's, it holds no lock across visit.
func (n *Node) Held(visit func(*htlc.Held) bool) {
	n.Walks.Add(1)
	n.walk(visit)
}

func (n *Node) walk(visit func(*htlc.Held) bool) {
	n.mu.Lock()
	var record htlc.Held
	for _, f := range n.held {
		record.Forward = *f
		n.mu.Unlock()
		if !visit(&record) {
			return
		}
		n.mu.Lock()
	}
	n.mu.Unlock()
}

// AddPending adds an HTLC that the engine does not know, such as the node's own payment.
func (n *Node) AddPending(p watch.Pending, progress watch.Progress) {
	n.mu.Lock()
	defer n.mu.Unlock()
	p.Assess(progress, Height, 16)
	n.others = append(n.others, p)
}

// Leg is an HTLC's part on channel number i, whose peer is online.
func (n *Node) Leg(i int, expiry htlc.Blocks) watch.Leg { return n.leg(ID(i), expiry) }

func (n *Node) leg(id htlc.ChannelID, expiry htlc.Blocks) watch.Leg {
	channel, _ := status.OpenChannel(n, id)
	return watch.Leg{Channel: id, Peer: channel.Peer, Alias: channel.Alias, Online: true, Expiry: Height + htlc.Height(expiry)}
}

// Pending is part of status.Source.
func (n *Node) Pending(visit func(*watch.Pending) bool) {
	n.mu.Lock()
	others := n.others
	n.mu.Unlock()
	for i := range others {
		if !visit(&others[i]) {
			return
		}
	}
	var p watch.Pending
	n.walk(func(f *htlc.Held) bool {
		p = watch.Pending{Kind: watch.KindForward, In: n.leg(f.In, f.ExpiryIn), Out: n.leg(f.Out, f.ExpiryOut), Amount: f.AmountOut, Since: f.AddedAt}
		p.In.Index = f.Index
		p.Assess(watch.Progress{OnIn: true, OnOut: true}, Height, 16)
		return visit(&p)
	})
}

// Canonical is part of status.Source.
func (n *Node) Canonical(id htlc.ChannelID) htlc.ChannelID {
	if id == AliasID {
		return ID(1)
	}
	return id
}
