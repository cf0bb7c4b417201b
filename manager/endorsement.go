package manager

import (
	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/reputation"
)

// endorsement is BOLT proposal 1071. To use a channel's protected share, the
// incoming channel must have paid us more than jamming that channel would cost us.
//
// With W the revenue window, M the multiplier and P the resolution period:
//
//	cost        fee × ceil(max(0, hold − P) / P), if the HTLC came with the signal
//	reputation  the incoming channel's effective fees (Period.EffectiveFee), over W × M
//	threshold   settled fees out on the outgoing channel, over W
//	risk        fee × the time to the outgoing expiry / P
//
// A sum halves in half of its window. The proposal's threshold counts both
// directions; this one follows the lrc library.
type endorsement struct {
	Params
	period                        reputation.Period
	reputationDecay, revenueDecay reputation.Decay
}

func newEndorsement(params Params) scheme {
	return &endorsement{
		Params:          params,
		period:          reputation.Period(params.ResolutionPeriod),
		reputationDecay: reputation.HalfLife(params.reputationWindow() / 2),
		revenueDecay:    reputation.HalfLife(params.RevenueWindow / 2),
	}
}

func (e *endorsement) decays() (ofReputation, ofRevenue reputation.Decay) {
	return e.reputationDecay, e.revenueDecay
}

func (e *endorsement) divide(c *channel) {
	protected := buckets.Share(c.Outgoing, e.ProtectedPercent)
	c.buckets[htlc.BucketProtected].Limit = protected
	c.buckets[htlc.BucketGeneral].Limit = buckets.Rest(c.Outgoing, protected)
}

func (e *endorsement) standing(c *channel, now htlc.Timestamp) htlc.Check {
	return e.compare(c, c, now)
}

func (e *endorsement) compare(in, out *channel, now htlc.Timestamp) htlc.Check {
	return htlc.Check{
		Reputation:   in.reputation.Read(e.reputationDecay, now),
		Threshold:    out.revenue.Read(e.revenueDecay, now),
		InFlightRisk: in.risk.Total(),
	}
}

func (e *endorsement) risk(f *flight) htlc.Score {
	return htlc.Score(float64(f.Fee()) * e.period.In(f.ExpiryOut, e.BlockTime))
}

func (e *endorsement) decide(f *flight) htlc.Decision {
	check := e.compare(f.in, f.out, f.AddedAt)
	check.HTLCRisk = e.risk(f)
	standing := judge(&check, check.Margin() > 0, f.in)
	if check.Sufficient && f.SignalIn == htlc.SignalSet {
		return forwardIn(htlc.BucketProtected, standing, check, htlc.SignalSet)
	}
	if shortage := generalShortage(f.out, f.AmountOut); shortage != htlc.ReasonNone {
		return refuse(shortage, check)
	}
	return forwardIn(htlc.BucketGeneral, htlc.ReasonGeneralRoom, check, htlc.SignalClear)
}

// generalShortage refuses while any channel to the peer is past its general limit,
// as lnd may move an HTLC to that channel.
func generalShortage(out *channel, amount htlc.Msat) htlc.Reason {
	if excess := out.peer.overflow(); excess != htlc.ReasonNone {
		return excess
	}
	return out.buckets[htlc.BucketGeneral].Shortage(amount)
}

func (e *endorsement) take(f *flight) {
	if f.SignalIn == htlc.SignalSet {
		f.risk = e.risk(f)
		f.in.risk.Add(f.risk)
	}
	if f.bucket != htlc.BucketNone {
		f.out.buckets[f.bucket].Take(f.AmountOut)
	}
}

func (e *endorsement) release(f *flight, d direction) {
	if d == inward {
		f.in.risk.Remove(f.risk)
	} else if f.bucket != htlc.BucketNone {
		f.out.buckets[f.bucket].Release(f.AmountOut)
	}
}

func (e *endorsement) earn(f *flight, end htlc.Resolved) earnings {
	fee, hold := f.Fee(), f.hold(end)
	earned := earnings{scored: f.in, valued: f.out, reputation: e.period.EffectiveFee(reputation.Result{
		Fee: fee, Cost: e.period.SteppedCost(fee, hold), Hold: hold,
		Signalled: f.SignalIn == htlc.SignalSet, Settled: end.Settled,
	})}
	if end.Settled {
		earned.revenue = htlc.Score(fee)
	}
	return earned
}
