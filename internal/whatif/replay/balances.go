package replay

import (
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
)

// Balances counts the rows of a history by where their balances came from.
type Balances struct {
	Recorded  int64 `json:"recorded"`
	Estimated int64 `json:"estimated"`
	// Assumed have none for one channel or both.
	Assumed int64 `json:"assumed"`
	// Corrections counts the times that walking back left a channel's range: money
	// had moved that the history does not show.
	Corrections int64 `json:"corrections"`
}

func (b *Balances) count(row *formats.Row) {
	switch {
	case row.BalanceIn == 0 || row.BalanceOut == 0:
		b.Assumed++
	case row.BalancesEstimated:
		b.Estimated++
	default:
		b.Recorded++
	}
}

// backwardWalk estimates past balances. It starts from the listed ones, meets the
// rows from the last to the first, and undoes each forward that settled.
type backwardWalk struct {
	aliases     map[htlc.ChannelID]htlc.ChannelID
	channels    map[htlc.ChannelID]*walkedChannel
	corrections int64
}

type walkedChannel struct {
	formats.Balance
	peer string
}

func newBackwardWalk(listed formats.ChannelList) *backwardWalk {
	w := &backwardWalk{aliases: listed.Aliases, channels: map[htlc.ChannelID]*walkedChannel{}}
	for _, c := range listed.Channels {
		if balance, known := listed.Balances[c.ID]; known {
			w.channels[c.ID] = &walkedChannel{balance, c.Peer.String()}
		}
	}
	return w
}

// channel is nil if nothing is known of the balance.
func (w *backwardWalk) channel(row *formats.Row, id htlc.ChannelID) *walkedChannel {
	c := w.channels[realID(w.aliases, id)]
	// In a history of many nodes, the one at the far end uses the same id.
	if c == nil || row.Node != "" && row.Node == c.peer {
		return nil
	}
	return c
}

func (w *backwardWalk) undo(row *formats.Row) {
	row.BalancesEstimated = row.BalanceIn == 0 && row.BalanceOut == 0
	var paidIn, paidOut htlc.Msat
	if row.Settled && row.AmountsPossible() {
		paidIn, paidOut = row.AmountIn, row.AmountOut
	}
	if c := w.channel(row, row.Out); c != nil {
		if w.undoSide(&c.Outgoing, &c.Incoming, paidOut, row.BalanceOut); row.BalancesEstimated {
			row.BalanceOut = max(1, c.Outgoing)
		}
	}
	if c := w.channel(row, row.In); c != nil {
		if w.undoSide(&c.Incoming, &c.Outgoing, paidIn, row.BalanceIn); row.BalancesEstimated {
			row.BalanceIn = max(1, c.Incoming)
		}
	}
}

// undoSide gives an amount back to the side of a channel that paid it.
func (w *backwardWalk) undoSide(payer, payee *htlc.Msat, paid, recorded htlc.Msat) {
	total := max(*payer+*payee, paid)
	switch {
	case recorded != 0:
		*payer = min(recorded, total)
	case paid <= *payee:
		*payer += paid
	default:
		// A rebalance or an own payment is missing from the history.
		w.corrections++
		*payer = midwayBalance(paid, total)
	}
	*payee = total - *payer
}

// midwayBalance guesses a balance of which an amount was paid: halfway from that
// amount to the total. The amount itself would show every such forward as
// taking all there was, and invent refusals.
func midwayBalance(amount, total htlc.Msat) htlc.Msat { return amount + (max(amount, total)-amount)/2 }
