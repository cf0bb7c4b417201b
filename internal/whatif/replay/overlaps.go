package replay

import (
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/schedule"
)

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

// shortestRemoteFailure is the least hold which shows that a failed HTLC left the
// node, and so that the balance was enough for it.
const shortestRemoteFailure = time.Second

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
	} else if hold < shortestRemoteFailure || f.Verdict.Refused() {
		return
	}
	held.side.all += held.all
	held.side.settling += held.settling
	*balance = max(*balance, held.side.all)
	o.ends.Push(f.ResolvedAt, held)
}
