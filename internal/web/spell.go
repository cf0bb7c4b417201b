package web

import (
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/ledger"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/web/api"
	"github.com/lrcd/lrcd/internal/web/status"
	"github.com/lrcd/lrcd/manager"
)

// This file turns the daemon's values into the API's.

// spellEnd cleans the alias here, so that it is harmless even in a script's output.
func spellEnd(id htlc.ChannelID, alias string) api.End {
	return api.End{ID: id, SCID: id.String(), Alias: text.Printable(alias)}
}

func spellTime(at htlc.Timestamp) time.Time {
	if at == 0 {
		return time.Time{}
	}
	return at.Time()
}

func spellChannel(c *status.Channel) *api.Channel {
	channel := &api.Channel{
		End: spellEnd(c.ID, c.Alias), Peer: c.Peer, Capacity: c.Capacity, Trusted: c.Trusted,
		Reputation: c.Reputation, Threshold: c.Threshold, InFlightRisk: c.InFlightRisk,
		Clears: c.Clears, Fullness: c.Fullness(),
		HeldIn: c.PendingIn.Slots, HeldOut: c.PendingOut.Slots, Overdue: c.OverdueIn + c.OverdueOut,
		Jammed: c.Jammed, In: spellSide(&c.In), Out: spellSide(&c.Out),
	}
	for name := htlc.BucketGeneral; name < htlc.NumBuckets; name++ {
		if !c.HasBucket(name) {
			continue
		}
		used, limit := c.Buckets[name].Used, c.Buckets[name].Limit
		bucket := api.Bucket{Name: name, SlotsUsed: used.Slots, SlotsLimit: limit.Slots, LiquidityUsed: used.Liquidity}
		if limit.Liquidity != htlc.Unlimited {
			bucket.LiquidityLimit = new(limit.Liquidity)
		}
		channel.Buckets = append(channel.Buckets, bucket)
	}
	return channel
}

func spellSide(s *manager.SideState) api.Side {
	side := api.Side{Held: s.Held.Liquidity, Own: s.Own.Liquidity}
	if s.BalanceKnown {
		side.Balance = new(s.Balance)
	}
	if status.HasBudgets(s) {
		side.Common, side.Earned = new(api.Budget(s.Common)), new(api.Budget(s.Earned))
	}
	return side
}

func spellHTLC(f *htlc.Forward, end func(htlc.ChannelID) api.End) api.HTLC {
	return api.HTLC{
		In: end(f.In), Index: f.Index, Out: end(f.Out), Amount: f.AmountOut, Fee: f.Fee(),
		SignalIn: f.SignalIn, AddedAt: spellTime(f.AddedAt), Verdict: f.Verdict,
	}
}

func spellCounts(c ledger.Counts) api.Counts {
	return api.Counts{Settled: c.Settled, Failed: c.Failed, Refused: c.Refused, Counted: c.Counted}
}

func spellPoint(p ledger.Point) api.Point {
	return api.Point{
		Start: p.Start.Time(), Counts: spellCounts(p.Counts),
		FeesEarned: p.FeesEarned, FeesRefused: p.FeesRefused, FeesCounted: p.FeesCounted,
	}
}

// ends names channels, and looks each up only once.
type ends struct {
	source status.Source
	known  map[htlc.ChannelID]api.End
}

func newEnds(source status.Source) ends { return ends{source, map[htlc.ChannelID]api.End{}} }

func (e ends) of(id htlc.ChannelID) api.End {
	end, known := e.known[id]
	if !known {
		channel, open := status.OpenChannel(e.source, id)
		end = spellEnd(id, channel.Alias)
		// Ids that a sender invents must not make this grow.
		if open {
			e.known[id] = end
		}
	}
	return end
}
