package limits

import (
	"maps"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/firewall/lists"
)

// minSweep is how many meters may gather before idle ones are dropped.
const minSweep = 1024

// HTLC is what limits need to know of one.
type HTLC struct {
	Key   htlc.Key
	Route lists.Route
	// AmountOut and ExpiryOut are zero where a history lacks them.
	AmountIn, AmountOut htlc.Msat
	ExpiryOut           htlc.Blocks
	// Dust has the thresholds of its incoming and its outgoing channel.
	Dust Dust
	// PeerInitiated is true when the peer opened the incoming channel.
	PeerInitiated bool
	// outEnded is true once only the incoming half is left.
	outEnded bool
}

// amount is what the HTLC locks on the side that the scope guards.
func (h *HTLC) amount(scope Scope) htlc.Msat {
	if scope == PeerSetting {
		return h.AmountIn
	}
	return h.AmountOut
}

// Dust holds the amounts under which an incoming and an outgoing HTLC have no output
// in a commitment, and so cannot be claimed on chain.
type Dust struct{ In, Out htlc.Msat }

// UsualDust is the threshold between two lnd nodes on an anchor or taproot channel.
const UsualDust htlc.Msat = 354_000

// DustUnder is the threshold on the side that the scope guards.
func (h *HTLC) DustUnder(scope Scope) htlc.Msat {
	if scope == PeerSetting {
		return h.Dust.In
	}
	return h.Dust.Out
}

func (h *HTLC) isDust(scope Scope) bool {
	return h.AmountOut != 0 && h.amount(scope) < h.DustUnder(scope)
}

// Limiter counts HTLCs against a plan, and queues those that may wait. It reads
// no clock, and is not safe for concurrent use. The zero value has no limits.
type Limiter struct {
	plan    *Plan
	meters  map[Subject]*meter
	flights map[htlc.Key]*flight
	sweepAt int
	queue   queue

	// These are reused, so that a decision allocates nothing.
	spare []*flight
	rules []Rule
}

// flight is an HTLC and the meters that count it.
type flight struct {
	HTLC
	shares []share
}

type share struct {
	meter  *meter
	amount htlc.Msat
	// dust is 1 if the HTLC counts as dust there.
	dust Count
}

// Active reports whether there are limits. Without them nothing is counted.
func (l *Limiter) Active() bool { return l.plan != nil }

// SetPlan changes the limits, and counts inFlight against the new ones. Spent
// rate stays spent, and whatever is queued is judged afresh.
func (l *Limiter) SetPlan(plan *Plan, inFlight []HTLC) {
	l.recheckAll()
	l.plan = plan
	before := l.flights
	if plan == nil {
		l.meters, l.flights = nil, nil
		return
	}
	if l.meters == nil {
		l.meters = map[Subject]*meter{}
	}
	for _, m := range l.meters {
		m.Used, m.dust = htlc.Load{}, 0
	}
	l.flights = make(map[htlc.Key]*flight, len(inFlight))
	for i := range inFlight {
		// Prefer our own record: the caller no longer knows a closed channel's peer.
		if known := before[inFlight[i].Key]; known != nil {
			l.Count(&known.HTLC)
		} else {
			l.Count(&inFlight[i])
		}
	}
}

// Breach says which limit an HTLC is over. The zero value is none.
type Breach struct {
	Reason htlc.Reason
	Rule   Rule
	// Used is what the rule's subject has in flight, and UsedDust how many of those are dust.
	Used     htlc.Load
	UsedDust Count
	// Wait is the time until the rate allows another HTLC.
	Wait time.Duration
	// Ahead is how many HTLCs are waiting for this limit already.
	Ahead int
	// Queues is true when the HTLC may wait for room.
	Queues bool
}

// Check finds a limit that a new HTLC is over. It changes no count.
func (l *Limiter) Check(h *HTLC, now htlc.Timestamp) Breach { return l.check(h, now, true) }

// check prefers a limit that refuses to one that queues. A newcomer may not
// overtake those that wait.
func (l *Limiter) check(h *HTLC, now htlc.Timestamp, newcomer bool) (breach Breach) {
	if l.plan == nil {
		return breach
	}
	l.rules = l.plan.rules(&h.Route, l.rules[:0])
	var unused meter
	for i := range l.rules {
		rule := &l.rules[i]
		if rule.Blocks() {
			return Breach{Reason: htlc.ReasonBlocked, Rule: *rule}
		}
		m, amount := l.meters[rule.Subject], h.amount(rule.Scope)
		if m == nil {
			m = &unused
		}
		queues := rule.Mode == ModeQueue || rule.Mode == ModeQueuePeerInitiated && h.PeerInitiated
		reason := m.shortage(rule.Limit, amount, now)
		switch refusal := m.refusal(rule, h); {
		case refusal != htlc.ReasonNone:
			reason, queues = refusal, false
		case reason == htlc.ReasonNone && queues && newcomer && m.line.Len() > 0:
			reason = head(m).breach.Reason
		}
		if reason != htlc.ReasonNone && (breach.Reason == htlc.ReasonNone || breach.Queues && !queues) {
			breach = Breach{Reason: reason, Rule: *rule, Used: m.Used, UsedDust: m.dust, Wait: m.rate.wait(rule.Limit, now), Ahead: m.line.Len(), Queues: queues}
		}
	}
	return breach
}

// Admit counts an HTLC that goes out now, and spends its rate.
func (l *Limiter) Admit(h *HTLC, now htlc.Timestamp) {
	if l.plan == nil {
		return
	}
	if len(l.meters) >= l.sweepAt {
		maps.DeleteFunc(l.meters, func(_ Subject, m *meter) bool { return m.idle(now) })
		l.sweepAt = 2*len(l.meters) + minSweep
	}
	for i, share := range l.count(h).shares {
		share.meter.rate.spend(l.rules[i].Limit, now)
	}
}

// Count counts an HTLC that went out earlier, even past its limits.
func (l *Limiter) Count(h *HTLC) {
	if l.plan != nil {
		l.count(h)
	}
}

// count leaves in l.rules the rule of each share.
func (l *Limiter) count(h *HTLC) *flight {
	var f *flight
	if last := len(l.spare) - 1; last >= 0 {
		f, l.spare = l.spare[last], l.spare[:last]
	} else {
		f = new(flight)
	}
	f.HTLC, f.shares = *h, f.shares[:0]
	l.rules = l.plan.rules(&f.Route, l.rules[:0])
	for i := range l.rules {
		if h.outEnded && l.rules[i].Scope == ChannelSetting {
			continue
		}
		share := share{meter: l.meter(l.rules[i].Subject), amount: h.amount(l.rules[i].Scope)}
		if h.isDust(l.rules[i].Scope) {
			share.dust = 1
		}
		share.meter.Take(share.amount)
		share.meter.dust += share.dust
		f.shares = append(f.shares, share)
	}
	l.flights[h.Key] = f
	return f
}

func (l *Limiter) meter(subject Subject) *meter {
	m := l.meters[subject]
	if m == nil {
		m = new(meter)
		l.meters[subject] = m
	}
	return m
}

// Free stops counting an HTLC, if it is counted.
func (l *Limiter) Free(key htlc.Key) {
	f := l.flights[key]
	if f == nil {
		return
	}
	for _, share := range f.shares {
		share.meter.Release(share.amount)
		share.meter.dust -= share.dust
	}
	delete(l.flights, key)
	l.spare = append(l.spare, f)
}

// EndOutgoing stops counting an HTLC against its outgoing channel. The limits on
// its sender still count it.
func (l *Limiter) EndOutgoing(key htlc.Key) {
	if f := l.flights[key]; f != nil {
		f.outEnded = true
		l.Move(key, f.Route.Out, f.Dust.Out)
	}
}

// Move counts an HTLC against the channel that it really left by.
func (l *Limiter) Move(key htlc.Key, out lists.End, dust htlc.Msat) {
	if f := l.flights[key]; f != nil {
		moved := f.HTLC
		moved.Route.Out, moved.Dust.Out = out, dust
		l.Free(key)
		l.count(&moved)
	}
}
