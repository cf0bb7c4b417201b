package attack

import (
	"math"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/schedule"
)

// These parts of a capacity are too little to call a rebalance. The second is for
// balances seen from opposite sides, between which lie reserves that we only guess.
const sameSideError, oppositeSideError = 0.002, 0.03

func (s *Scenario) findFirstRows() {
	seen := map[htlc.ChannelID]bool{}
	for i := range s.rows {
		if r := &s.rows[i]; !seen[r.In] || !seen[r.Out] {
			s.firstRows, seen[r.In], seen[r.Out] = append(s.firstRows, r), true, true
		}
	}
}

// findRebalances follows our side of each channel through the forwards that
// settled, and marks the rows that show it somewhere else.
func (s *Scenario) findRebalances() {
	local := map[htlc.ChannelID]float64{}
	lastSide := map[htlc.ChannelID]int{}
	var settling schedule.Queue[*row]
	for i := range s.rows {
		r := &s.rows[i]
		for settling.Due(r.AddedAt) {
			_, settled := settling.Pop()
			local[settled.In] += float64(settled.AmountIn)
			local[settled.Out] -= float64(settled.AmountOut)
		}
		for d, id := range [...]htlc.ChannelID{incoming: r.In, outgoing: r.Out} {
			capacity, shown := s.records[id].Capacity, float64(r.balances[d])
			if direction(d) == incoming {
				shown = float64(spendable(capacity)) - shown
			}
			tolerance := sameSideError
			if lastSide[id] != d {
				tolerance = oppositeSideError
			}
			r.rebalanced[d] = r.balances[d] == 0 || math.Abs(shown-local[id]) >= tolerance*float64(capacity)
			local[id], lastSide[id] = shown, d
		}
		if r.settled {
			settling.Push(r.endsAt, r)
		}
	}
}

// drift is how far the victim's balance is from the history's, as a refused
// payment moves no money. It ends when the operator rebalances the channel.
type drift struct {
	victim *htlc.Channel
	// local is the extra msat on our side. It may be negative.
	local float64
}

// apply gives the balances that a row meets.
func (d *drift) apply(r *row) [2]htlc.Msat {
	balances := r.balances
	for side, id := range [...]htlc.ChannelID{incoming: r.In, outgoing: r.Out} {
		if id != d.victim.ID {
			continue
		}
		if r.rebalanced[side] {
			d.local = 0
		}
		extra := d.local
		if direction(side) == incoming {
			extra = -extra
		}
		if extra != 0 {
			balances[side] = min(htlc.Msat(max(1, float64(balances[side])+extra)), d.victim.Capacity)
		}
	}
	return balances
}

func (d *drift) refuse(r *row) {
	if r.Out == d.victim.ID {
		d.local += float64(r.AmountOut)
	}
	if r.In == d.victim.ID {
		d.local -= float64(r.AmountIn)
	}
}
