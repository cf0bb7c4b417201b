package manager

import (
	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/reputation"
)

// The figures of BOLT proposal 1280.
const (
	generalPercent    = 40
	congestionPercent = 20
	// minDividedSlots is the fewest slots that are worth dividing in three.
	minDividedSlots = 12
	// revenueWindows is how many windows revenue is averaged over, so that a
	// short lull or spike cannot move the threshold far.
	revenueWindows = 6
)

type channelPair struct{ in, out htlc.ChannelID }

// accountability is BOLT proposal 1280. It scores the outgoing channel, which
// is the one that can hold an HTLC, and guards the incoming channel from it.
//
// With W the revenue window, M the multiplier and P the resolution period:
//
//	fee         the smaller of the offered and the advertised fee, if that is known
//	cost        fee × max(0, hold − P) / P, if we sent the signal
//	reputation  the outgoing channel's effective fees (Period.EffectiveFee), over W × M
//	threshold   settled fees in on the incoming channel over 6 W, divided by
//	            max(1, 6 × (1 − e^(−age / 6 W))), with age from its first forward
//	risk        the cost of a hold until the incoming expiry
//
// A sum falls to 1/e in its window.
type accountability struct {
	Params
	period                        reputation.Period
	reputationDecay, revenueDecay reputation.Decay
	// pairs holds the general use of the pairs that have any.
	pairs map[channelPair]htlc.Load
}

func newAccountability(params Params) scheme {
	return &accountability{
		Params:          params,
		period:          reputation.Period(params.ResolutionPeriod),
		reputationDecay: reputation.MeanLife(params.reputationWindow()),
		revenueDecay:    reputation.MeanLife(params.RevenueWindow * revenueWindows),
		pairs:           map[channelPair]htlc.Load{},
	}
}

func (a *accountability) decays() (ofReputation, ofRevenue reputation.Decay) {
	return a.reputationDecay, a.revenueDecay
}

func (a *accountability) divide(c *channel) {
	general, congestion, protected := c.Incoming, htlc.Load{}, htlc.Load{}
	if c.Incoming.Slots >= minDividedSlots {
		general = buckets.Share(c.Incoming, generalPercent)
		congestion = buckets.Share(c.Incoming, congestionPercent)
		protected = buckets.Rest(buckets.Rest(c.Incoming, general), congestion)
	}
	c.buckets[htlc.BucketGeneral].Limit = general
	c.buckets[htlc.BucketCongestion].Limit = congestion
	c.buckets[htlc.BucketProtected].Limit = protected
}

func (a *accountability) standing(c *channel, now htlc.Timestamp) htlc.Check {
	return a.compare(c, c, now)
}

func (a *accountability) compare(in, out *channel, now htlc.Timestamp) htlc.Check {
	// A young channel's revenue has not filled all the windows yet.
	windows := revenueWindows * (1 - a.revenueDecay.Left(now.Since(in.firstSeenAt)))
	return htlc.Check{
		Reputation:   out.reputation.Read(a.reputationDecay, now),
		Threshold:    in.revenue.Read(a.revenueDecay, now) / htlc.Score(max(1, windows)),
		InFlightRisk: out.risk.Total(),
	}
}

func (a *accountability) risk(f *flight) htlc.Score {
	return htlc.Score(float64(f.AdvertisedFee()) * max(0, a.period.In(f.ExpiryIn, a.BlockTime)-1))
}

func (a *accountability) decide(f *flight) htlc.Decision {
	check := a.compare(f.in, f.out, f.AddedAt)
	check.HTLCRisk = a.risk(f)
	standing := judge(&check, check.Margin() >= 0, f.out)
	protected := check.Sufficient && f.in.buckets[htlc.BucketProtected].Fits(f.AmountIn)

	signal := f.SignalIn.Relayed()
	if signal == htlc.SignalSet && !check.Sufficient {
		return refuse(htlc.ReasonLowReputation, check)
	}
	if signal == htlc.SignalSet && protected {
		return forwardIn(htlc.BucketProtected, standing, check, signal)
	}
	shortage := a.generalShortage(f)
	switch {
	case shortage == htlc.ReasonNone:
		return forwardIn(htlc.BucketGeneral, htlc.ReasonGeneralRoom, check, signal)
	case protected:
		return forwardIn(htlc.BucketProtected, standing, check, htlc.SignalSet)
	case signal != htlc.SignalSet && a.congestionOpen(f):
		return forwardIn(htlc.BucketCongestion, htlc.ReasonCongestionRoom, check, htlc.SignalSet)
	}
	return refuse(shortage, check)
}

func (a *accountability) generalShortage(f *flight) htlc.Reason {
	general := &f.in.buckets[htlc.BucketGeneral]
	if shortage := general.Shortage(f.AmountIn); shortage != htlc.ReasonNone {
		return shortage
	}
	share := buckets.Bucket{Limit: buckets.PairShare(general.Limit), Used: a.pairs[f.pair()]}
	if shortage := share.Shortage(f.AmountIn); shortage != htlc.ReasonNone {
		return shortage
	}
	// With fewer slots taken than the pair owns, one of its own must be free.
	if general.Used.Slots >= share.Limit.Slots && f.freePairSlot() == buckets.NoSlot {
		return htlc.ReasonSlotsFull
	}
	return htlc.ReasonNone
}

func (a *accountability) congestionOpen(f *flight) bool {
	congestion := &f.in.buckets[htlc.BucketCongestion]
	barred := f.out.barredAt != 0 && f.AddedAt.Since(f.out.barredAt) < a.RevenueWindow
	return !barred && f.out.congesting == 0 && congestion.Fits(f.AmountIn) &&
		f.AmountIn < congestion.Limit.Liquidity/htlc.Msat(congestion.Limit.Slots)
}

func (a *accountability) take(f *flight) {
	if f.signalOut == htlc.SignalSet {
		f.risk = a.risk(f)
		f.out.risk.Add(f.risk)
	}
	if f.bucket == htlc.BucketNone {
		return
	}
	f.in.buckets[f.bucket].Take(f.AmountIn)
	if f.bucket == htlc.BucketCongestion {
		f.out.congesting++
	}
	if f.bucket == htlc.BucketGeneral {
		share := buckets.Bucket{Used: a.pairs[f.pair()]}
		share.Take(f.AmountIn)
		a.pairs[f.pair()] = share.Used
		if f.slot = f.freePairSlot(); f.slot != buckets.NoSlot {
			f.in.generalSlots.Add(f.slot)
		}
	}
}

func (a *accountability) release(f *flight, d direction) {
	if d == outward {
		f.out.risk.Remove(f.risk)
		if f.bucket == htlc.BucketCongestion {
			f.out.congesting--
		}
		return
	}
	if f.bucket == htlc.BucketNone {
		return
	}
	f.in.buckets[f.bucket].Release(f.AmountIn)
	if f.bucket == htlc.BucketGeneral {
		share := buckets.Bucket{Used: a.pairs[f.pair()]}
		if share.Release(f.AmountIn); share.Used.Slots == 0 {
			delete(a.pairs, f.pair())
		} else {
			a.pairs[f.pair()] = share.Used
		}
		if f.slot != buckets.NoSlot {
			f.in.generalSlots.Remove(f.slot)
		}
	}
}

func (a *accountability) earn(f *flight, end htlc.Resolved) earnings {
	fee, hold := f.AdvertisedFee(), f.outgoingHold(end)
	if f.bucket == htlc.BucketCongestion && hold > a.ResolutionPeriod {
		f.out.barredAt = max(f.out.barredAt, end.ResolvedAt)
	}
	earned := earnings{scored: f.out, valued: f.in, reputation: a.period.EffectiveFee(reputation.Result{
		Fee: fee, Cost: a.period.LinearCost(fee, hold), Hold: hold,
		Signalled: f.signalOut == htlc.SignalSet, Settled: end.Settled,
	})}
	if end.Settled {
		earned.revenue = htlc.Score(fee)
	}
	return earned
}

func (f *flight) pair() channelPair { return channelPair{f.In, f.Out} }

func (f *flight) freePairSlot() buckets.Slot {
	general := f.in.buckets[htlc.BucketGeneral].Limit
	return buckets.FreePairSlot(&f.in.salt, f.In, f.Out, general, &f.in.generalSlots)
}
