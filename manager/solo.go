package manager

import (
	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/reputation"
)

// solo needs no other node's help. It guards both channels of a forward, each
// from the peer at the other end: the outgoing one from a sender that floods
// it, the incoming one from a receiver that holds. Whatever fits the general
// bucket is free. The rest has a price, which the peer stakes from the fees
// that it has brought us. docs/attacks.md has the reasoning and the figures.
type solo struct {
	Params
	reputationDecay, revenueDecay reputation.Decay
	// nodeRevenue is the revenue of all channels together.
	nodeRevenue reputation.Average
	// holdings has an entry for each peer with an HTLC on a side.
	holdings map[tenant]holding
}

func newSolo(params Params) scheme {
	return &solo{
		Params:          params,
		reputationDecay: reputation.MeanLife(params.reputationWindow()),
		revenueDecay:    reputation.MeanLife(params.RevenueWindow),
		holdings:        map[tenant]holding{},
	}
}

func (s *solo) decays() (ofReputation, ofRevenue reputation.Decay) {
	return s.reputationDecay, s.revenueDecay
}

func (s *solo) divide(c *channel) {
	c.solo.sides[outward].divide(c.Outgoing, s.ProtectedPercent)
	c.solo.sides[inward].divide(c.Incoming, s.ProtectedPercent)
}

// shown gives the buckets of the side that is closer to a jam.
func (s *solo) shown(c *channel) [htlc.NumBuckets]buckets.Bucket {
	side := &c.solo.sides[outward]
	if other := &c.solo.sides[inward]; other.pressure() > side.pressure() {
		side = other
	}
	return [htlc.NumBuckets]buckets.Bucket{htlc.BucketGeneral: side.general, htlc.BucketProtected: side.protected}
}

func (s *solo) standing(c *channel, now htlc.Timestamp) htlc.Check {
	check := s.credit(c.peer, now)
	check.Threshold = allLiquidityPrice * s.revenue(c, outward, now)
	return check
}

func (s *solo) decide(f *flight) htlc.Decision {
	out, in := s.claim(f, outward), s.claim(f, inward)
	if !out.protected() && !in.protected() {
		// The check says how the HTLC would fare if the general bucket were jammed.
		out.general, out.extra = htlc.Load{}, htlc.Load{Slots: 1, Liquidity: f.AmountOut}
		check := s.appraise(f, &out).Check
		return forwardIn(htlc.BucketGeneral, htlc.ReasonGeneralRoom, check, htlc.SignalAbsent)
	}

	var weakest appraisal
	for _, c := range [...]*claim{&out, &in} {
		if !c.protected() {
			continue
		}
		a := s.appraise(f, c)
		if shortage := c.shortage(); shortage != htlc.ReasonNone {
			return refuse(shortage, a.Check)
		}
		if weakest.reason == htlc.ReasonNone || a.weakerThan(&weakest) {
			weakest = a
		}
	}
	if !weakest.Sufficient {
		return refuse(weakest.reason, weakest.Check)
	}
	return forwardIn(htlc.BucketProtected, weakest.reason, weakest.Check, htlc.SignalAbsent)
}

func (s *solo) take(f *flight) {
	if f.bucket == htlc.BucketNone {
		return
	}
	for _, d := range directions {
		c := s.claim(f, d)
		if f.bucket != htlc.BucketProtected {
			// It was let in as general, or adopted: that stands, even past the limit.
			c.general, c.extra = plus(c.general, c.extra), htlc.Load{}
		}
		lease := lease{tenant: c.tenant, general: c.general, protected: c.extra, seated: c.seated()}
		if c.protected() {
			lease.stake = s.revenue(c.guarded, d, f.AddedAt) * c.price()
			c.user.risk.Add(lease.stake)
		}
		f.leases[d] = lease
		s.holdings[c.tenant] = lease.begin(c.holding)
	}
}

func (s *solo) release(f *flight, d direction) {
	if f.bucket == htlc.BucketNone {
		return
	}
	lease := &f.leases[d]
	_, user := f.ends(d)
	user.risk.Remove(lease.stake)
	if left := lease.end(s.holdings[lease.tenant]); left == (holding{}) {
		delete(s.holdings, lease.tenant)
	} else {
		s.holdings[lease.tenant] = left
	}
}
