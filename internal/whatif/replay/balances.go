package replay

import (
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/internal/schedule"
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
		*payer = fitting(paid, total)
	}
	*payee = total - *payer
}

// fitting is the middle of the balances that an amount fits in. The least one
// would show every such forward as taking all there was, and invent refusals.
func fitting(amount, total htlc.Msat) htlc.Msat { return amount + (max(amount, total)-amount)/2 }

// side is one direction of a channel.
type side struct {
	channel  htlc.ChannelID
	incoming bool
}

// inFlight is what one side carries, and the part of it that will settle.
type inFlight struct{ all, settling htlc.Msat }

type heldAmount struct {
	side *inFlight
	inFlight
}

// overlaps corrects estimates for HTLCs that overlap. The walk moves the money
// when an HTLC is added, but a balance counts it until the HTLC has settled.
type overlaps struct {
	sides map[side]*inFlight
	ends  schedule.Queue[heldAmount]
}

// leftTheNode is a hold which shows that a failed HTLC went out, and so did fit.
const leftTheNode = time.Second

// correct takes rows with both times, in the order of their add times.
func (o *overlaps) correct(f *htlc.Forward) {
	for o.ends.Due(f.AddedAt) {
		_, ended := o.ends.Pop()
		ended.side.all -= ended.all
		ended.side.settling -= ended.settling
	}
	o.correctSide(f, side{f.In, true}, f.AmountIn, &f.BalanceIn)
	o.correctSide(f, side{f.Out, false}, f.AmountOut, &f.BalanceOut)
}

func (o *overlaps) correctSide(f *htlc.Forward, key side, amount htlc.Msat, balance *htlc.Msat) {
	if *balance == 0 {
		return
	}
	held := heldAmount{side: o.sides[key], inFlight: inFlight{all: amount}}
	if held.side == nil {
		held.side = &inFlight{}
		o.sides[key] = held.side
	}
	*balance += held.side.settling
	if hold, _ := f.Hold(); f.Settled {
		held.settling = amount
	} else if hold < leftTheNode || f.Verdict.Refused() {
		return
	}
	held.side.all += held.all
	held.side.settling += held.settling
	*balance = max(*balance, held.side.all)
	o.ends.Push(f.ResolvedAt, held)
}

// setBalances tells the manager of the two sides that a row uses.
func (n *node) setBalances(row *formats.Row, p *pair) {
	n.setBalance(p.in, &p.in.balance.Incoming, &p.in.balance.Outgoing, row.BalanceIn, row.AmountIn, row.Settled)
	n.setBalance(p.out, &p.out.balance.Outgoing, &p.out.balance.Incoming, row.BalanceOut, row.AmountOut, row.Settled)
}

func (n *node) setBalance(c *channel, used, other *htlc.Msat, given, amount htlc.Msat, settled bool) {
	switch {
	case given != 0:
		*used = given
	case c.balance == formats.Balance{}:
		return
	case settled:
		// The last known balance is out of date.
		*used = max(*used, fitting(amount, *used+*other))
	}
	if c.Capacity != 0 {
		*other = c.Capacity - min(*used, c.Capacity)
	} else if *other == 0 {
		*other = *used
	}
	n.engine.Manager().SetBalance(c.ID, c.balance.Outgoing, c.balance.Incoming)
}
