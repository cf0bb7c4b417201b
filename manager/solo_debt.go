package manager

import (
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/reputation"
)

// A debt fades, which is how a budget refills.
const (
	commonMemory = 120 * day
	earnedMemory = 60 * day
)

var commonDecay, earnedDecay = reputation.MeanLife(commonMemory), reputation.MeanLife(earnedMemory)

// holds sums up HTLCs that have ended. A history gives balances but not the size
// of a channel, so they are kept in forms from which owed can apply that later.
type holds struct {
	// Shares is in balance-days and Amounts in msat-days, of the same HTLCs.
	Shares  float64 `json:"balance_days,omitempty"`
	Amounts float64 `json:"msat_days,omitempty"`
	// Unsized is the msat-days of HTLCs whose balance is not known.
	Unsized float64 `json:"unsized_msat_days,omitempty"`
	// Paid is the fees, in msat, that slow HTLCs paid for their holds.
	Paid float64 `json:"paid_msat,omitempty"`
}

// newHolds describes one HTLC. A zero balance is unknown.
func newHolds(amount, balance htlc.Msat, hold time.Duration, paid htlc.Score) holds {
	days := float64(hold) / float64(day)
	if balance == 0 {
		return holds{Unsized: float64(amount) * days, Paid: float64(paid)}
	}
	return holds{Shares: min(1, float64(amount)/float64(balance)) * days, Amounts: float64(amount) * days, Paid: float64(paid)}
}

func (h holds) plus(other holds) holds {
	return holds{h.Shares + other.Shares, h.Amounts + other.Amounts, h.Unsized + other.Unsized, h.Paid + other.Paid}
}

// owed is what past holds take from a budget. Fees pay them off at the rate at
// which the side earns.
func (s *solo) owed(h holds, c *claim) balanceDays {
	if c.scale.basis == 0 {
		return 0
	}
	held := max(min(h.Shares, h.Amounts/c.scale.least), h.Amounts/c.scale.most) + h.Unsized/c.scale.basis
	daily := float64(max(1, c.worth)) * float64(day) / float64(s.RevenueWindow)
	return balanceDays(max(0, held-h.Paid/daily))
}

// debt is holds as they stood at a time. Debts can be added in any order.
type debt struct {
	holds
	At htlc.Timestamp `json:"at_ns,string"`
}

func (d debt) read(decay reputation.Decay, now htlc.Timestamp) holds {
	if d.holds == (holds{}) {
		return holds{}
	}
	left := decay.Left(now.Since(d.At))
	return holds{d.Shares * left, d.Amounts * left, d.Unsized * left, d.Paid * left}
}

func (d debt) plus(decay reputation.Decay, other debt) debt {
	at := max(d.At, other.At)
	return debt{d.read(decay, at).plus(other.read(decay, at)), at}
}

// charge adds to what one peer owes on the side. It is kept for each side because
// we cannot tell which end was at fault: were it kept for the peer alone, holds on
// one worthless channel would ruin the peer on all.
func (s *side) charge(user htlc.ChannelID, more debt) {
	if more.holds == (holds{}) {
		return
	}
	if s.debts == nil {
		s.debts = map[htlc.ChannelID]debt{}
	}
	s.debts[user] = s.debts[user].plus(earnedDecay, more)
}

// drop hands the debts of a closed channel to one that its peer still has, so
// that closing it does not refill the peer's budgets.
func (s *solo) drop(gone *channel, rest map[htlc.ChannelID]*channel) {
	for _, c := range rest {
		for _, d := range directions {
			side := &c.solo.sides[d]
			if heirs := gone.peer.channels; len(heirs) > 0 {
				side.charge(heirs[0].ID, side.debts[gone.ID])
			}
			delete(side.debts, gone.ID)
		}
	}
}
