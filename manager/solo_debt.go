package manager

import (
	"cmp"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/reputation"
)

// A debt fades to 1/e in debtMemory, which is how a budget refills. Unlike a steady
// refill, fading lets a history be learnt in any order.
const debtMemory = 180 * day

// leastPeerHold, in msat-seconds, is 1,000 sat for 10 s. Less is charged to the shared
// budgets alone, or probes between all pairs of channels would each cost memory.
const leastPeerHold = 1e7

var debtDecay = reputation.MeanLife(debtMemory)

// holds sums up HTLCs that have ended. A history gives balances but not the size
// of a channel, so they are kept in forms to which a scale can be applied later.
type holds struct {
	// Shares is in balance-days and Amounts in msat-days, of the same HTLCs.
	Shares  float64 `json:"balance_days,omitempty"`
	Amounts float64 `json:"msat_days,omitempty"`
	// Unsized is the msat-days of HTLCs whose balance is not known.
	Unsized float64 `json:"unsized_msat_days,omitempty"`
}

// newHolds describes one HTLC. A zero balance is unknown.
func newHolds(amount, balance htlc.Msat, hold time.Duration) holds {
	days := float64(hold) / float64(day)
	if balance == 0 {
		return holds{Unsized: float64(amount) * days}
	}
	return holds{Shares: min(1, float64(amount)/float64(balance)) * days, Amounts: float64(amount) * days}
}

func (h holds) plus(other holds, weight float64) holds {
	return holds{h.Shares + weight*other.Shares, h.Amounts + weight*other.Amounts, h.Unsized + weight*other.Unsized}
}

func (h holds) on(size *scale) float64 {
	return max(min(h.Shares, h.Amounts/size.least), h.Amounts/size.most) + h.Unsized/size.basis
}

// debt is past holds as they stood at a time.
type debt struct {
	Failed  holds `json:"failed,omitzero"`
	Settled holds `json:"settled,omitzero"`
	// Paid is the part of their fees that the settled HTLCs paid for their holds.
	Paid htlc.Score     `json:"paid_msat,omitempty"`
	At   htlc.Timestamp `json:"at_ns,string"`
}

func (d *debt) empty() bool { return *d == debt{At: d.At} }

// add counts another debt, fading the older of the two to the time of the newer.
func (d *debt) add(other debt) {
	if other.empty() {
		return
	}
	if other.At > d.At {
		*d, other = other, *d
	}
	if !other.empty() {
		left := debtDecay.Left(d.At.Since(other.At))
		d.Failed, d.Settled = d.Failed.plus(other.Failed, left), d.Settled.plus(other.Settled, left)
		d.Paid += other.Paid * htlc.Score(left)
	}
}

// owed is what a debt takes from a budget. The fees of settled HTLCs pay off their
// holds, at the rate at which the side earns.
func (s *solo) owed(d *debt, c *claim, worth htlc.Score) balanceDays {
	if c.scale.basis == 0 || d.empty() {
		return 0
	}
	paid := float64(d.Paid/max(1, worth)) * float64(s.RevenueWindow) / float64(day)
	unpaid := d.Failed.on(&c.scale) + max(0, d.Settled.on(&c.scale)-paid)
	return balanceDays(unpaid * debtDecay.Left(c.now.Since(d.At)))
}

// charge adds to what one peer owes on the side. It is kept for each side because
// we cannot tell which end was at fault: were it kept for the peer alone, holds on
// one worthless channel would ruin the peer on all.
func (s *side) charge(user htlc.ChannelID, more debt) {
	if more.empty() {
		return
	}
	if s.debts == nil {
		s.debts = map[htlc.ChannelID]debt{}
	}
	more.add(s.debts[user])
	s.debts[user] = more
}

// drop hands the debts of a closed channel to one that its peer still has, so
// that closing it does not refill the peer's budgets.
func (s *solo) drop(gone *channel, rest map[htlc.ChannelID]*channel) {
	var heir htlc.ChannelID
	if others := gone.peer.channels; len(others) > 0 {
		heir = others[0].ID
	}
	s.heirs[gone.ID] = gone.ID
	for closed, debtor := range s.heirs {
		if debtor == gone.ID {
			s.heirs[closed] = heir
		}
		if s.heirs[closed] == 0 {
			delete(s.heirs, closed)
		}
	}
	handOver(gone.ID, heir, rest)
}

// handOver forgives the debts if the heir is zero.
func handOver(gone, heir htlc.ChannelID, channels map[htlc.ChannelID]*channel) {
	for _, c := range channels {
		for _, d := range directions {
			side := &c.solo.sides[d]
			owed := side.debts[gone]
			if delete(side.debts, gone); heir != 0 {
				side.charge(heir, owed)
			}
		}
	}
}

// debtor is the channel under which a user's debts are kept.
func (s *solo) debtor(user htlc.ChannelID) htlc.ChannelID { return cmp.Or(s.heirs[user], user) }
