package intercept

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/lrcd/lrcd/htlc"
)

// This file models lnd's switch as docs/lnd.md describes it. Nothing moves unless
// a test moves it, so any interleaving can be had.

// release lists the ways in which lnd versions differ.
type release struct {
	version                                         string
	signal, historyIDs, onChainStays, replaysBypass bool
}

var releases = []release{
	{version: "0.18.3-beta"},
	{version: "0.19.1-beta", signal: true},
	{version: "0.20.1-beta", signal: true, historyIDs: true},
	{version: "0.21.2-beta", signal: true, historyIDs: true, onChainStays: true},
	{version: "0.21.4-beta", signal: true, historyIDs: true, onChainStays: true, replaysBypass: true},
}

// secretBytes stands for every payment hash, preimage and onion.
var secretBytes = []byte("SECRETSECRETSECRETSECRETSECRET32")

var modelNode = htlc.NodeID{3, 99}

type phase uint8

const (
	phaseCommitted phase = iota // on the incoming commitment, not yet run through the switch
	phaseOffered
	phaseResumed // has a circuit, not yet on the outgoing commitment
	phaseOut
	phaseAnswered // settled or failed, but still on the incoming commitment
	phaseGone
)

type modelHTLC struct {
	key                 htlc.Key
	requested           htlc.ChannelID
	node                []byte
	in, out             *modelChannel
	amountIn, amountOut htlc.Msat
	expiry              uint32
	signal              htlc.Signal
	phase               phase
	left, settled       bool
	// unsigned is true while its outgoing half is in no commitment.
	unsigned bool
	// held is true while the switch awaits an answer, in whatever phase.
	held, onChain bool
	// From when it is resumed until it is gone it has a circuit, and lnd drops a second resume.
	resumed, circuit bool
	// underpaid is true if it was resumed with a lowered incoming amount.
	underpaid bool
	// inMailbox is true while its settle or failure waits to be committed, and
	// unreported is the event that the incoming link owes for it.
	inMailbox  bool
	unreported *routerrpc.HtlcEvent
	// overtaken is true when a replay has passed the mailbox's filter, and will
	// reach the switch just after our answer.
	overtaken bool
	// seemsNew is true if it had passed, but not left, when an interceptor attached.
	seemsNew bool
}

type modelChannel struct {
	id, alias htlc.ChannelID
	peer      htlc.NodeID
	next      htlc.Index
	closed    bool
	noPolicy  bool
	offline   bool
	// commitments counts what the peer has signed, which is nothing while it is frozen.
	commitments uint64
	frozen      bool
	// local and remote are what each side has if everything in flight fails.
	local, remote htlc.Msat
	// own are the node's own payments and receipts in flight.
	own []*lnrpc.HTLC
}

func newModelChannel(id htlc.ChannelID, peer byte) *modelChannel {
	return &modelChannel{id: id, peer: htlc.NodeID{2, peer}, local: 6e8, remote: 4e8}
}

type model struct {
	mu sync.Mutex
	release
	random             *rand.Rand
	requireInterceptor bool
	down               error
	latency            time.Duration
	clockStep          time.Duration
	height             uint32
	channels           []*modelChannel
	htlcs              []*modelHTLC
	log                []*lnrpc.ForwardingEvent
	historyCalls       int
	// historyLags hides the log from that many readings.
	historyLags        int
	listCalls          int
	interceptorsOpened int

	interceptor, events, channelEvents *modelStream
	streams                            []*modelStream
	answers                            []*routerrpc.ForwardHtlcInterceptResponse
	violations                         []string
	// exposed counts the losses that no answer could prevent, as when the stream ends
	// while lnd holds a repeated offer that has no circuit.
	exposed int
}

const (
	modelSlots = 6
	// modelReserve, in satoshis, is what neither side may offer.
	modelReserve = 10_000
	// zeroConfID does not fit an int64.
	zeroConfID htlc.ChannelID = 16_000_000 << 40
)

// newModel has channels 1 to 5, where 4 and 5 share a peer, and a zero-conf
// channel that is confirmed as 600.
func newModel(r release, random *rand.Rand) *model {
	m := &model{release: r, random: random, height: 1000}
	for id := htlc.ChannelID(1); id <= 5; id++ {
		m.channels = append(m.channels, newModelChannel(id, byte(min(id, 4))))
	}
	m.channels = append(m.channels, newModelChannel(zeroConfID, 6))
	m.channel(zeroConfID).alias = 600
	return m
}

func (m *model) now() time.Time { return time.Now().Add(m.clockStep) }

func (m *model) violate(rule int, format string, args ...any) {
	m.violations = append(m.violations, fmt.Sprintf("rule %d: ", rule)+fmt.Sprintf(format, args...))
}

func (m *model) channel(id htlc.ChannelID) *modelChannel {
	for _, c := range m.channels {
		if c.id == id || c.alias != 0 && c.alias == id {
			return c
		}
	}
	return nil
}

func (m *model) find(key htlc.Key) *modelHTLC {
	for _, h := range m.htlcs {
		if h.key == key {
			return h
		}
	}
	return nil
}

func (m *model) add(in *modelChannel, out htlc.ChannelID, amount, fee htlc.Msat) *modelHTLC {
	h := &modelHTLC{
		key: htlc.Key{In: in.id, Index: in.next}, in: in, requested: out,
		amountIn: amount + fee, amountOut: amount, expiry: m.height + 200,
	}
	in.next++
	m.htlcs = append(m.htlcs, h)
	return h
}

// run has the incoming link send an add to the switch, for the first time or again.
func (m *model) run(h *modelHTLC) {
	switch {
	case h.inMailbox || h.in.closed || h.in.offline || h.phase == phaseGone:
	case h.held:
		h.overtaken = true
	default:
		m.intercept(h)
	}
}

func (m *model) intercept(h *modelHTLC) {
	if h.circuit && m.replaysBypass {
		return
	}
	isNew := h.phase == phaseCommitted
	if isNew {
		h.phase = phaseOffered
	}
	switch {
	case m.interceptor != nil || m.requireInterceptor && !isNew:
		h.held = true
		m.offer(h)
	case m.requireInterceptor:
		m.failBack(h, &routerrpc.HtlcEvent{Event: &routerrpc.HtlcEvent_ForwardFailEvent{}})
	default:
		m.resume(h, false)
	}
}

func (m *model) offer(h *modelHTLC) {
	if m.interceptor == nil {
		return
	}
	o := &offer{
		IncomingCircuitKey: &routerrpc.CircuitKey{ChanId: uint64(h.key.In), HtlcId: uint64(h.key.Index)},
		IncomingAmountMsat: uint64(h.amountIn), OutgoingAmountMsat: uint64(h.amountOut),
		IncomingExpiry: h.expiry, OutgoingExpiry: h.expiry - 80, AutoFailHeight: int32(h.expiry - 19),
		OutgoingRequestedChanId: uint64(h.requested), OutgoingRequestedNodeId: h.node,
		PaymentHash: secretBytes, OnionBlob: secretBytes,
	}
	if m.signal && h.signal != htlc.SignalAbsent {
		o.InWireCustomRecords = signalRecords[h.signal]
	}
	if h.onChain {
		o.AutoFailHeight = 0
		if m.onChainStays {
			o.AutoFailHeight = int32(h.expiry)
		}
	}
	m.interceptor.send(o)
}

// resume reports whether it sent out an HTLC whose incoming half is failed or gone.
func (m *model) resume(h *modelHTLC, underpaid bool) (lost bool) {
	h.held = false
	if h.phase == phaseOffered {
		h.phase, h.resumed, h.circuit, h.underpaid = phaseResumed, true, true, underpaid
	}
	return !h.circuit && !underpaid
}

func (m *model) failBack(h *modelHTLC, event *routerrpc.HtlcEvent) {
	h.phase, h.inMailbox, h.unreported = phaseAnswered, true, event
	m.report(h)
}

// report has the incoming link tell of an end, which it does only while it runs.
func (m *model) report(h *modelHTLC) {
	if h.unreported != nil && !h.in.offline && !h.in.closed {
		m.emit(h, h.unreported)
		h.unreported = nil
	}
}

func (m *model) emit(h *modelHTLC, event *routerrpc.HtlcEvent) {
	event.IncomingChannelId, event.IncomingHtlcId = uint64(h.key.In), uint64(h.key.Index)
	if h.out != nil && event.GetFinalHtlcEvent() == nil {
		event.OutgoingChannelId = uint64(h.out.id)
	}
	if m.events != nil {
		m.events.send(event)
	}
}

// handle takes an answer as lnd does: any that it refuses ends the stream.
func (m *model) handle(response *routerrpc.ForwardHtlcInterceptResponse) error {
	key := responseKey(response)
	h := m.find(key)
	switch {
	case response.GetAction() == routerrpc.ResolveHoldForwardAction_RESUME_MODIFIED && !m.signal:
		m.violate(3, "RESUME_MODIFIED sent to %s", m.version)
		return status.Error(codes.InvalidArgument, "unrecognized resolve action 3")
	case h == nil || !h.held:
		return status.Error(codes.Unknown, "forward does not exist")
	case h.onChain:
		return status.Error(codes.Unknown, "cannot resume held htlc in the on-chain flow")
	case response.GetAction() != routerrpc.ResolveHoldForwardAction_FAIL:
		if m.resume(h, response.GetInAmountMsat() != 0) {
			m.lose(h)
		}
	case h.in.noPolicy && response.GetFailureCode() == lnrpc.Failure_TEMPORARY_CHANNEL_FAILURE:
		m.violate(7, "the refusal of %v cost the stream", key)
		return status.Error(codes.Unknown, "edge not found")
	case h.phase == phaseGone:
		h.held = false
	case h.inMailbox:
		m.violate(1, "%v was failed twice", key)
		return status.Error(codes.Unknown, "mailbox already has packet")
	case h.phase != phaseOffered:
		m.violate(1, "%v was failed back after it was forwarded", key)
	default:
		h.held = false
		m.failBack(h, &routerrpc.HtlcEvent{Event: &routerrpc.HtlcEvent_ForwardFailEvent{}})
	}
	if h.overtaken && h.phase != phaseGone {
		h.overtaken = false
		m.intercept(h)
	}
	return nil
}

// lose notes an HTLC that went out though its incoming half had ended.
func (m *model) lose(h *modelHTLC) {
	// These replays can only be resumed, however late that arrives.
	if h.seemsNew || h.resumed && !m.signal {
		m.exposed++
		return
	}
	m.violate(1, "%v was both failed back and forwarded", h.key)
}

func responseKey(response *routerrpc.ForwardHtlcInterceptResponse) htlc.Key {
	return offerKey(&offer{IncomingCircuitKey: response.GetIncomingCircuitKey()})
}

func (m *model) clientLeft() {
	m.interceptor = nil
	for _, h := range m.htlcs {
		h.overtaken = false
		if h.held && !h.onChain && !m.requireInterceptor && m.resume(h, false) {
			m.exposed++
		}
	}
}

func (m *model) outgoing(c *modelChannel) (count int) {
	for _, h := range m.htlcs {
		if h.phase == phaseOut && h.out == c {
			count++
		}
	}
	return count
}

// offered is the amount of the forwards that are going out on a channel.
func (m *model) offered(c *modelChannel) (amount htlc.Msat) {
	for _, h := range m.htlcs {
		if h.phase == phaseOut && h.out == c {
			amount += h.amountOut
		}
	}
	return amount
}

// leave puts a resumed HTLC on any usable channel to the peer.
func (m *model) leave(h *modelHTLC) {
	var usable []*modelChannel
	for _, c := range m.channels {
		asked := m.channel(h.requested)
		named := asked != nil && !asked.closed && asked.peer == c.peer || slices.Equal(h.node, c.peer[:])
		paid := h.amountOut <= h.amountIn && (!h.underpaid || h.amountOut <= 1)
		if named && paid && !c.closed && !c.offline && m.outgoing(c) < modelSlots && h.amountOut <= c.local-m.offered(c) {
			usable = append(usable, c)
		}
	}
	if len(usable) == 0 {
		// Older versions call this a receive.
		m.failBack(h, &routerrpc.HtlcEvent{EventType: routerrpc.HtlcEvent_RECEIVE, Event: &routerrpc.HtlcEvent_LinkFailEvent{}})
		return
	}
	h.out, h.phase, h.left = usable[m.random.IntN(len(usable))], phaseOut, true
	if h.unsigned = h.out.frozen; !h.unsigned {
		h.out.commitments++
	}
	m.emitForward(h)
}

func (m *model) emitForward(h *modelHTLC) {
	m.emit(h, &routerrpc.HtlcEvent{Event: &routerrpc.HtlcEvent_ForwardEvent{ForwardEvent: &routerrpc.ForwardEvent{Info: &routerrpc.HtlcInfo{
		IncomingAmtMsat: uint64(h.amountIn), OutgoingAmtMsat: uint64(h.amountOut), IncomingTimelock: h.expiry, OutgoingTimelock: h.expiry - 80,
	}}}})
}

func (m *model) resolve(h *modelHTLC, settled bool) {
	h.phase, h.settled, h.inMailbox = phaseAnswered, settled, true
	h.out.commitments++
	if settled {
		h.out.local, h.out.remote = h.out.local-h.amountOut, h.out.remote+h.amountOut
		event := &lnrpc.ForwardingEvent{
			ChanIdIn: uint64(h.key.In), ChanIdOut: uint64(h.out.id), TimestampNs: uint64(m.now().UnixNano()),
			AmtInMsat: uint64(h.amountIn), AmtOutMsat: uint64(h.amountOut),
		}
		if m.historyIDs {
			event.IncomingHtlcId = new(uint64(h.key.Index))
		}
		m.log = append(m.log, event)
		slices.SortStableFunc(m.log, func(a, b *lnrpc.ForwardingEvent) int { return cmp.Compare(a.GetTimestampNs(), b.GetTimestampNs()) })
	}
	m.emitEnd(h)
}

func (m *model) emitEnd(h *modelHTLC) {
	h.unreported = &routerrpc.HtlcEvent{Event: &routerrpc.HtlcEvent_ForwardFailEvent{}}
	if h.settled {
		h.unreported.Event = &routerrpc.HtlcEvent_SettleEvent{SettleEvent: &routerrpc.SettleEvent{Preimage: secretBytes}}
	}
	m.report(h)
}

// finalize commits an HTLC's end and deletes its circuit. An offer of it that lnd
// still holds stays held.
func (m *model) finalize(h *modelHTLC) {
	h.phase, h.circuit, h.inMailbox, h.held = phaseGone, false, false, h.held && !h.onChain
	if h.settled {
		h.in.local, h.in.remote = h.in.local+h.amountIn, h.in.remote-h.amountIn
	}
	m.emit(h, &routerrpc.HtlcEvent{Event: &routerrpc.HtlcEvent_FinalHtlcEvent{
		FinalHtlcEvent: &routerrpc.FinalHtlcEvent{Settled: h.settled, Offchain: !h.in.closed},
	}})
}

// advance moves an HTLC on by one phase, where that does not wait for an answer.
func (m *model) advance(h *modelHTLC, settle bool) {
	switch {
	case h.phase == phaseCommitted && !h.in.closed:
		// A link runs its adds in order.
		for _, earlier := range m.htlcs {
			if earlier.in == h.in && earlier.phase == phaseCommitted && earlier.key.Index <= h.key.Index {
				m.run(earlier)
			}
		}
	case h.phase == phaseResumed:
		m.leave(h)
	case h.phase == phaseOut && (!h.out.offline || h.out.closed):
		m.resolve(h, settle)
	case h.phase == phaseAnswered && (!h.in.offline || h.in.closed), h.phase < phaseResumed && h.in.closed:
		m.finalize(h)
	}
}
