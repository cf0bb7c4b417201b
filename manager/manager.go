// Package manager decides which HTLCs a node forwards. A scheme is a way of
// scoring channels (package reputation) plus a way of sharing them out (package
// buckets). The manager does no I/O, starts no goroutine and reads no clock:
// time comes with each HTLC, so a replay of history gives the live answers.
package manager

import (
	"errors"
	"sync"
	"time"

	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/reputation"
)

// The ways in which a call can be refused. None of them changes any state.
var (
	ErrUnknownChannel = errors.New("the channel is not known")
	ErrInvalidAmount  = errors.New("the amounts are impossible or pay a negative fee")
	ErrDuplicate      = errors.New("the HTLC is already in flight")
	ErrNotInFlight    = errors.New("the HTLC is not in flight")
)

// scheme is what differs between schemes. The manager calls it under its lock.
type scheme interface {
	decays() (ofReputation, ofRevenue reputation.Decay)
	// divide sets the limits of a channel's buckets.
	divide(c *channel)
	// decide changes nothing. The manager fills in Enforced.
	decide(f *flight) htlc.Decision
	// take counts an HTLC in its bucket and as a risk. release undoes that for
	// one of its two channels, the outgoing one first.
	take(f *flight)
	release(f *flight, d direction)
	// earn says what a resolved HTLC adds to which averages.
	earn(f *flight, end htlc.Resolved) earnings
	// standing gives a channel's scores; Check.HTLCRisk and Sufficient are unused.
	standing(c *channel, now htlc.Timestamp) htlc.Check
}

// keeper is a scheme that keeps buckets and scores of its own.
type keeper interface {
	show(c *channel, now htlc.Timestamp, state ChannelState) ChannelState
	showRoom(f *flight, d direction, room *Room)
	// drop is told of a channel that has left its peer and the rest.
	drop(gone *channel, rest map[htlc.ChannelID]*channel)
	save(c *channel, into *ChannelScores)
	restore(c *channel, from *ChannelScores)
	// The rest serve a Rescoring, whose scheme is next.
	shareHeirs(next scheme)
	replaceChannel(c, from *channel)
	replaceNode(next scheme, channels map[htlc.ChannelID]*channel)
}

// flight is an HTLC in flight.
type flight struct {
	htlc.Proposed
	in, out   *channel
	bucket    htlc.Bucket
	signalOut htlc.Signal
	slot      buckets.Slot
	// unplaced is true between ExpectMove and MoveHTLC.
	unplaced bool
	// refused is true for one that only counts as refused: it spends no budget.
	refused bool
	// balances are those of its two sides when it was added; zero is unknown.
	balances [len(directions)]htlc.Msat
	// outEndedAt is zero until EndOutgoing.
	outEndedAt htlc.Timestamp
	// risk is what take added to a channel's in-flight risk.
	risk htlc.Score
	// grants are what solo granted on each of the two channels.
	grants [len(directions)]grant
	// nextFree chains spare flights, so that a decision allocates nothing.
	nextFree *flight
}

// Manager holds the scores, buckets and HTLCs of one node. It is safe for
// concurrent use.
type Manager struct {
	mu                            sync.Mutex
	params                        Params
	scheme                        scheme
	reputationDecay, revenueDecay reputation.Decay
	secret                        Secret
	trusted                       map[htlc.NodeID]bool
	channels                      map[htlc.ChannelID]*channel
	peers                         map[htlc.NodeID]*peer
	flights                       map[htlc.Key]*flight
	free                          *flight
	// scratch is lent to the scheme, where a local value would escape to the heap.
	scratch flight
}

// New returns a manager that knows no channel yet.
func New(params Params) (*Manager, error) {
	if err := params.Validate(); err != nil {
		return nil, err
	}
	return newManager(params), nil
}

func newManager(params Params) *Manager {
	m := &Manager{
		params:   params,
		scheme:   schemes[params.Scheme](params),
		channels: map[htlc.ChannelID]*channel{},
		peers:    map[htlc.NodeID]*peer{},
		// A map is slowest when nearly full, so this one has room for a channel jammed both ways.
		flights: make(map[htlc.Key]*flight, 2*htlc.MaxSlots),
	}
	m.reputationDecay, m.revenueDecay = m.scheme.decays()
	return m
}

// Params returns the settings that the manager was made with.
func (m *Manager) Params() Params { return m.params }

// ForwardHTLC decides on an HTLC. If the outcome is to forward it, it is now in
// flight and the caller must report its end with ResolveHTLC.
func (m *Manager) ForwardHTLC(p htlc.Proposed) (htlc.Decision, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.flights[p.Key] != nil {
		return htlc.Decision{}, ErrDuplicate
	}
	decision, err := m.evaluate(&p)
	if decision.Outcome == htlc.OutcomeForward {
		m.track(&p, m.scratch.in, m.scratch.out, decision.Bucket, decision.SignalOut)
	}
	return decision, err
}

// Evaluate says what ForwardHTLC would decide, and changes nothing.
func (m *Manager) Evaluate(p htlc.Proposed) (htlc.Decision, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.evaluate(&p)
}

func (m *Manager) evaluate(p *htlc.Proposed) (htlc.Decision, error) {
	in, out := m.channels[p.In], m.channels[p.Out]
	if in == nil || out == nil || !in.open || !out.open {
		return htlc.Decision{}, ErrUnknownChannel
	}
	if !p.AmountsPossible() {
		return htlc.Decision{}, ErrInvalidAmount
	}
	m.scratch = flight{Proposed: *p, in: in, out: out}
	decision := m.scheme.decide(&m.scratch)
	decision.Enforced = true
	return decision, nil
}

// Track puts an HTLC in flight without deciding on it: one that was forwarded
// earlier, or in spite of a refusal. With BucketNone it takes no bucket but is
// scored like any other. The bucket's limit is not checked.
func (m *Manager) Track(p htlc.Proposed, bucket htlc.Bucket, signalOut htlc.Signal) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.flights[p.Key] != nil {
		return ErrDuplicate
	}
	if p.AmountIn > htlc.MaxMsat || p.AmountOut > htlc.MaxMsat || bucket >= htlc.NumBuckets {
		return ErrInvalidAmount
	}
	m.track(&p, m.channel(p.In), m.channel(p.Out), bucket, signalOut)
	return nil
}

func (m *Manager) track(p *htlc.Proposed, in, out *channel, bucket htlc.Bucket, signalOut htlc.Signal) {
	f := m.free
	if f == nil {
		f = new(flight)
	}
	m.free = f.nextFree
	*f = flight{Proposed: *p, in: in, out: out, bucket: bucket, signalOut: signalOut, refused: bucket == htlc.BucketNone}
	m.flights[p.Key] = f
	m.take(f)
}

func (m *Manager) take(f *flight) {
	f.slot, f.risk = buckets.NoSlot, 0
	f.in.seenAt(f.AddedAt)
	f.out.seenAt(f.AddedAt)
	f.balances[outward], f.balances[inward] = f.out.recordedBalance(outward), f.in.recordedBalance(inward)
	f.in.incoming.Take(f.AmountIn)
	f.out.outgoing.Take(f.AmountOut)
	m.scheme.take(f)
}

func (m *Manager) release(f *flight) {
	if f.outEndedAt == 0 {
		m.releaseOutgoing(f)
	}
	m.scheme.release(f, inward)
	f.in.incoming.Release(f.AmountIn)
}

func (m *Manager) releaseOutgoing(f *flight) {
	f.place()
	m.scheme.release(f, outward)
	f.out.outgoing.Release(f.AmountOut)
}

// EndOutgoing says that an HTLC has left its outgoing channel, but stays on the
// incoming one because that peer is offline. The outgoing channel is freed at
// once, and its peer is not charged for the wait. ResolveHTLC must still follow.
// A second call changes nothing.
func (m *Manager) EndOutgoing(key htlc.Key, at htlc.Timestamp) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	f := m.flights[key]
	if f == nil {
		return ErrNotInFlight
	}
	if f.outEndedAt == 0 {
		m.releaseOutgoing(f)
		f.outEndedAt = max(1, at)
	}
	return nil
}

// ResolveHTLC ends an HTLC, frees what it took and scores it. It returns the
// HTLC as it was tracked.
func (m *Manager) ResolveHTLC(end htlc.Resolved) (htlc.Proposed, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	f := m.flights[end.Key]
	if f == nil {
		return htlc.Proposed{}, ErrNotInFlight
	}
	m.release(f)
	earned := m.earn(f, end)
	earned.scored.reputation.Add(m.reputationDecay, earned.reputation, end.ResolvedAt)
	earned.valued.revenue.Add(m.revenueDecay, earned.revenue, end.ResolvedAt)
	return m.retire(f), nil
}

// Forget ends an HTLC whose outcome is not known, without scoring it. Learn can
// score it later.
func (m *Manager) Forget(key htlc.Key) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	f := m.flights[key]
	if f == nil {
		return ErrNotInFlight
	}
	m.release(f)
	m.retire(f)
	return nil
}

func (m *Manager) retire(f *flight) htlc.Proposed {
	p := f.Proposed
	delete(m.flights, f.Key)
	m.dropIfGone(f.in)
	m.dropIfGone(f.out)
	*f = flight{nextFree: m.free}
	m.free = f
	return p
}

// InFlight is the number of HTLCs in flight.
func (m *Manager) InFlight() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return len(m.flights)
}

// hold is how long an HTLC was held; an unknown time counts as none.
func (f *flight) hold(end htlc.Resolved) time.Duration {
	if f.AddedAt == 0 {
		return 0
	}
	return end.ResolvedAt.Since(f.AddedAt)
}

// outgoingHold is the part of the hold that the outgoing peer could have caused.
func (f *flight) outgoingHold(end htlc.Resolved) time.Duration {
	if f.outEndedAt != 0 {
		end.ResolvedAt = min(end.ResolvedAt, f.outEndedAt)
	}
	return f.hold(end)
}

func forwardIn(bucket htlc.Bucket, reason htlc.Reason, check htlc.Check, signal htlc.Signal) htlc.Decision {
	verdict := htlc.Verdict{Outcome: htlc.OutcomeForward, Bucket: bucket, Reason: reason}
	return htlc.Decision{Verdict: verdict, Check: check, SignalOut: signal}
}

func refuse(reason htlc.Reason, check htlc.Check) htlc.Decision {
	return htlc.Decision{Verdict: htlc.Verdict{Outcome: htlc.OutcomeFail, Reason: reason}, Check: check}
}

// judge settles whether reputation is sufficient, and gives the reason to name
// if it is: the operator's trust counts where the scores fall short.
func judge(check *htlc.Check, earned bool, scored *channel) htlc.Reason {
	check.Sufficient = earned || scored.trusted
	if earned {
		return htlc.ReasonReputation
	}
	return htlc.ReasonTrusted
}
