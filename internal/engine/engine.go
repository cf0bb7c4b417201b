// Package engine is the one path that an HTLC takes, live or replayed: the
// operator's lists, script and limits, then the scheme, with the mode saying
// what takes effect.
package engine

import (
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/firewall/limits"
	"github.com/lrcd/lrcd/internal/firewall/lists"
	"github.com/lrcd/lrcd/internal/firewall/rules"
	"github.com/lrcd/lrcd/manager"
)

// Engine is safe for concurrent use. Time comes from the HTLC or the caller, so
// the same calls give the same decisions.
type Engine struct {
	manager *manager.Manager
	// policy is written under mu, and may be read without it.
	policy atomic.Pointer[Policy]

	mu      sync.Mutex
	warming bool
	// wanted is the operator's mode, which observeOnly overrules.
	wanted      htlc.Mode
	observeOnly bool
	signal      SignalSupport
	height      htlc.Height
	channels    map[htlc.ChannelID]*channel
	limiter     limits.Limiter
	// unresponsive dates, for each peer that has stopped signing, the HTLC that it left unsigned.
	unresponsive map[htlc.NodeID]htlc.Timestamp

	log                                *slog.Logger
	forwardFailures, channelFailures   failures
	channelsAccepted, channelsRejected atomic.Uint64
}

// Policy is what a reload replaces, all at once.
type Policy struct {
	Mode  htlc.Mode
	Rules *rules.Set
	// Replaced is closed by the next reload.
	Replaced <-chan struct{}
	replaced chan struct{}
}

func newPolicy(mode htlc.Mode, set *rules.Set) *Policy {
	if set == nil {
		set = rules.None()
	}
	replaced := make(chan struct{})
	return &Policy{Mode: mode, Rules: set, Replaced: replaced, replaced: replaced}
}

// channel is what rules need to know of an open channel.
type channel struct {
	lists.End
	alias         string
	peerInitiated bool
	dust          limits.Dust
}

// SignalSupport says what the node can do with the signal. The zero value is a
// current lnd, which sets it when told to and relays it otherwise.
type SignalSupport struct {
	CannotSet, DoesNotRelay bool
}

// New returns an engine around a manager, with no rules until Reload gives some.
func New(m *manager.Manager, mode htlc.Mode) *Engine {
	e := &Engine{manager: m, wanted: mode, channels: map[htlc.ChannelID]*channel{}, log: slog.New(slog.DiscardHandler)}
	e.policy.Store(newPolicy(mode, nil))
	return e
}

// Reload replaces the mode and the rules together; nil is no rules. HTLCs in
// flight count against the new limits. Call Release after it.
func (e *Engine) Reload(mode htlc.Mode, set *rules.Set) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.wanted = mode
	e.reload(set)
}

// SetObserveOnly puts observe in force, whatever mode Reload gives, or ends that.
// Call Release after it.
func (e *Engine) SetObserveOnly(only bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.observeOnly = only
	e.reload(e.Policy().Rules)
}

func (e *Engine) reload(set *rules.Set) {
	mode := e.wanted
	if e.observeOnly {
		mode = htlc.ModeObserve
	}
	next := newPolicy(mode, set)
	if next.Rules.Settings().UnresponsiveAfter == 0 {
		// No one keeps it up to date while the rule is off.
		e.unresponsive = nil
	}
	var inFlight []limits.HTLC
	if next.Rules.Limits() != nil {
		flights := e.manager.Flights()
		inFlight = make([]limits.HTLC, len(flights))
		for i := range flights {
			inFlight[i] = e.describe(&htlc.Forward{Proposed: flights[i]})
		}
	}
	e.limiter.SetPlan(next.Rules.Limits(), inFlight)
	for _, w := range e.limiter.Waiters() {
		if refusal, _ := next.Rules.CheckForwardList(&w.Route); refusal != htlc.ReasonNone {
			e.limiter.Evict(w, refusal)
		} else if mode == htlc.ModeObserve {
			e.limiter.Evict(w, htlc.ReasonQueueTimeout)
		}
	}
	e.manager.SetTrusted(next.Rules.Settings().Trusted)
	close(e.policy.Swap(next).replaced)
}

// Policy is the mode and the rules in force.
func (e *Engine) Policy() *Policy { return e.policy.Load() }

// Mode is the mode in force.
func (e *Engine) Mode() htlc.Mode { return e.Policy().Mode }

// Manager gives access to scores and channel states. HTLCs and channels must
// change through the engine, whose limits count them too.
func (e *Engine) Manager() *manager.Manager { return e.manager }

// SetLogger says where failures of scripts are reported. Call it before any HTLC.
func (e *Engine) SetLogger(log *slog.Logger) { e.log = log }

// SetWarming makes enforce act as monitor while scores are still loading: a
// refusal made without them could be needless.
func (e *Engine) SetWarming(warming bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.warming = warming
}

// SetSignalSupport says what the node can do with the signal.
func (e *Engine) SetSignalSupport(support SignalSupport) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.signal = support
}

// SetChannel adds or updates a channel, with the other ids that it goes by.
func (e *Engine) SetChannel(info htlc.Channel, otherIDs ...htlc.ChannelID) {
	otherIDs = slices.DeleteFunc(slices.Clone(otherIDs), func(id htlc.ChannelID) bool { return id == info.ID })
	slices.Sort(otherIDs)
	end := lists.End{Channel: info.ID, OtherIDs: slices.Compact(otherIDs), Peer: info.Peer}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.channels[info.ID] = &channel{End: end, alias: info.Alias, peerInitiated: info.PeerInitiated, dust: e.channel(info.ID, info.Peer).dust}
	e.manager.SetChannel(info)
}

// SetDust gives a channel's dust thresholds, in place of limits.UsualDust.
func (e *Engine) SetDust(id htlc.ChannelID, dust limits.Dust) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if c := e.channels[id]; c != nil {
		c.dust = dust
	}
}

// SetUnresponsive replaces the peers that have stopped signing, each with the time of
// the HTLC that it left unsigned. The map must not change afterwards.
func (e *Engine) SetUnresponsive(peers map[htlc.NodeID]htlc.Timestamp) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.unresponsive = peers
}

func (e *Engine) isUnresponsive(policy *Policy, peer htlc.NodeID) bool {
	_, found := e.unresponsive[peer]
	return found && policy.Rules.Settings().UnresponsiveAfter != 0
}

// RemoveChannel closes a channel.
func (e *Engine) RemoveChannel(id htlc.ChannelID) {
	e.mu.Lock()
	defer e.mu.Unlock()
	delete(e.channels, id)
	e.manager.RemoveChannel(id)
}

// Ends lists the open channels by all that a rule can name them by.
func (e *Engine) Ends() []lists.End {
	e.mu.Lock()
	defer e.mu.Unlock()
	ends := make([]lists.End, 0, len(e.channels))
	for _, c := range e.channels {
		ends = append(ends, c.End)
	}
	return ends
}

// channel describes one end of a forward. A peer that the forward's record names wins over the table's.
func (e *Engine) channel(id htlc.ChannelID, peer htlc.NodeID) channel {
	c := channel{End: lists.End{Channel: id}, dust: limits.Dust{In: limits.UsualDust, Out: limits.UsualDust}}
	if known := e.channels[id]; known != nil {
		c = *known
	}
	if peer.Known() {
		c.Peer = peer
	}
	return c
}

func (e *Engine) describe(f *htlc.Forward) limits.HTLC {
	in, out := e.channel(f.In, f.PeerIn), e.channel(f.Out, f.PeerOut)
	return limits.HTLC{
		Key: f.Key, Route: lists.Route{In: in.End, Out: out.End},
		AmountIn: f.AmountIn, AmountOut: f.AmountOut, PeerInitiated: in.peerInitiated,
		ExpiryOut: f.ExpiryOut, Dust: limits.Dust{In: in.dust.In, Out: out.dust.Out},
	}
}

// Stats are counts that no reload resets.
type Stats struct {
	ForwardScriptFailures, ChannelScriptFailures uint64
	ChannelsAccepted, ChannelsRejected           uint64
	// Queued is the number of HTLCs that wait now.
	Queued int
}

// Stats returns the counts.
func (e *Engine) Stats() Stats {
	e.mu.Lock()
	defer e.mu.Unlock()
	return Stats{
		ForwardScriptFailures: e.forwardFailures.count.Load(), ChannelScriptFailures: e.channelFailures.count.Load(),
		ChannelsAccepted: e.channelsAccepted.Load(), ChannelsRejected: e.channelsRejected.Load(),
		Queued: e.limiter.Queued(),
	}
}
