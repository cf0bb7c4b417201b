package manager

import (
	"cmp"
	"slices"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/reputation"
)

const (
	// nodeShare of the node's fees is added to the worth of every side, so that one
	// without fees is not free to fill.
	nodeShare = 0.05
	// wholeBudgetPrice is the reputation of grade 1, as a multiple of a side's worth.
	wholeBudgetPrice = 0.55
	// A side's fees are spread over at least leastWindows. While a node is young its
	// peers have had little time to pay, so reputation is cheaper.
	leastWindows = 5
	// leastReputation is asked even on a node that has earned nothing.
	leastReputation = 0.001
	// A payment that settles after slowHold or more spends slowFeeShare of its fee
	// on the hold, and a quicker one less in proportion. The rest is reputation.
	slowHold     = 12 * time.Hour
	slowFeeShare = 0.5
)

// soloChannel is what solo adds to a channel. The channel's own reputation is
// what it earned as a sender.
type soloChannel struct {
	sides [len(directions)]side
	// received is its reputation as a receiver.
	received reputation.Average
}

// reputation pools a peer's channels. It is done on reading because a history
// does not always say which channels share a peer.
func (s *solo) reputation(p *peer, now htlc.Timestamp) (sum htlc.Score) {
	for _, c := range p.channels {
		sum += c.reputation.Read(s.reputationDecay, now) + c.solo.received.Read(s.reputationDecay, now)
	}
	return sum
}

// worth is the fees that a side earns in a revenue window. It is averaged over the
// whole reputation window, so that a jam barely lowers it and raising it is dear.
func (s *solo) worth(c *channel, d direction, now htlc.Timestamp) htlc.Score {
	last := &c.solo.sides[d].lastWorth
	if last.at == now && last.changes == s.changes {
		return last.worth
	}
	half := c.solo.received
	if d == inward {
		half = c.reputation
	}
	worth := 2*s.perWindow(half, c.firstSeenAt, now) + nodeShare*s.perWindow(s.nodeFees, s.firstSeenAt, now)
	*last = knownWorth{now, s.changes, worth}
	return worth
}

// knownWorth spares working out a worth again at the same moment, as deciding on
// an HTLC and then reporting on its channels would.
type knownWorth struct {
	at      htlc.Timestamp
	changes uint64
	worth   htlc.Score
}

func (s *solo) perWindow(fees reputation.Average, since, now htlc.Timestamp) htlc.Score {
	windows := float64(s.ReputationMultiplier) * (1 - s.reputationDecay.Left(now.Since(since)))
	return fees.Read(s.reputationDecay, now) / htlc.Score(max(leastWindows, windows))
}

// price is the reputation that has a grade on a side.
func price(worth htlc.Score, g grade) htlc.Score {
	return max(leastReputation, wholeBudgetPrice*worth*htlc.Score(g))
}

func (s *solo) seenAt(at htlc.Timestamp) {
	if at != 0 && (s.firstSeenAt == 0 || at < s.firstSeenAt) {
		s.firstSeenAt = at
	}
}

func paidForHold(fee htlc.Score, hold time.Duration) htlc.Score {
	return fee * slowFeeShare * htlc.Score(min(hold, slowHold)) / htlc.Score(slowHold)
}

// earn gives half of a fee to each peer, so that an attacker who pays itself
// through us gains no more reputation than it spent. Every hold is charged,
// however short: an endless chain of quick failures is a jam too.
func (s *solo) earn(f *flight, end htlc.Resolved) earnings {
	s.changes++
	var fee htlc.Score
	if end.Settled {
		fee = htlc.Score(f.Fee())
	}
	whole, outgoing := f.hold(end), f.outgoingHold(end)
	sent, received := (fee-paidForHold(fee, whole))/2, (fee-paidForHold(fee, outgoing))/2
	f.out.solo.received.Merge(s.reputationDecay, reputation.Average{Value: received, UpdatedAt: end.ResolvedAt})
	s.nodeFees.Merge(s.reputationDecay, reputation.Average{Value: sent + received, UpdatedAt: end.ResolvedAt})
	s.seenAt(f.in.firstSeenAt)
	s.seenAt(f.out.firstSeenAt)

	if !f.refused && whole > 0 {
		owed := func(d direction, hold time.Duration) debt {
			held := newHolds(f.amount(d), f.balances[d], hold)
			if end.Settled {
				return debt{Settled: held, Paid: paidForHold(fee, hold), At: end.ResolvedAt}
			}
			return debt{Failed: held, At: end.ResolvedAt}
		}
		out, in := &f.out.solo.sides[outward], &f.in.solo.sides[inward]
		out.debt.add(owed(outward, outgoing))
		// The wait for an offline sender is charged to its channel, and not to the receiver.
		in.debt.add(owed(inward, whole))
		if float64(f.AmountIn)*outgoing.Seconds() >= leastPeerHold {
			out.charge(s.debtor(f.In), owed(outward, outgoing))
			in.charge(s.debtor(f.Out), owed(inward, outgoing))
		}
	}
	return earnings{scored: f.in, valued: f.out, reputation: sent, revenue: fee}
}

// soloScores is the stored form of a soloChannel.
type soloScores struct {
	Received reputation.Average `json:"received"`
	Outward  sideDebts          `json:"outward,omitzero"`
	Inward   sideDebts          `json:"inward,omitzero"`

	// Deprecated: the first release stored this. It is read and not used.
	InwardRevenue reputation.Average `json:"inward_revenue,omitzero"`
	// Deprecated: the first release stored this. It is read and not used.
	Overstays []overstay `json:"overstays,omitempty"`
}

type overstay struct {
	Out       htlc.ChannelID     `json:"out"`
	Slots     reputation.Average `json:"slots"`
	Liquidity reputation.Average `json:"liquidity"`
}

type sideDebts struct {
	Common debt       `json:"common"`
	Peers  []peerDebt `json:"peers,omitempty"`
}

type peerDebt struct {
	Channel htlc.ChannelID `json:"channel"`
	debt
}

func (s *solo) save(c *channel, into *ChannelScores) {
	into.Solo = &soloScores{Received: c.solo.received, Outward: c.solo.sides[outward].save(), Inward: c.solo.sides[inward].save()}
}

func (s *side) save() (saved sideDebts) {
	saved.Common = s.debt
	for id, owed := range s.debts {
		saved.Peers = append(saved.Peers, peerDebt{id, owed})
	}
	slices.SortFunc(saved.Peers, func(a, b peerDebt) int { return cmp.Compare(a.Channel, b.Channel) })
	return saved
}

func (s *solo) restore(c *channel, from *ChannelScores) {
	s.changes++
	s.seenAt(from.FirstSeenAt)
	s.nodeFees.Merge(s.reputationDecay, from.Reputation)
	if from.Solo == nil {
		return
	}
	s.nodeFees.Merge(s.reputationDecay, from.Solo.Received)
	c.solo.received.Merge(s.reputationDecay, from.Solo.Received)
	s.restoreSide(&c.solo.sides[outward], &from.Solo.Outward)
	s.restoreSide(&c.solo.sides[inward], &from.Solo.Inward)
}

func (s *solo) restoreSide(into *side, saved *sideDebts) {
	into.debt.add(saved.Common)
	for _, p := range saved.Peers {
		into.charge(s.debtor(p.Channel), p.debt)
	}
}
