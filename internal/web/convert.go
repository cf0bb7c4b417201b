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

// apiEnd cleans the alias here, so that it is harmless even in a script's output.
func apiEnd(id htlc.ChannelID, alias string) api.End {
	return api.End{ID: id, SCID: id.String(), Alias: text.Printable(alias)}
}

func apiTime(at htlc.Timestamp) time.Time {
	if at == 0 {
		return time.Time{}
	}
	return at.Time()
}

func apiChannel(c *status.Channel) *api.Channel {
	channel := &api.Channel{
		End: apiEnd(c.ID, c.Alias), Peer: c.Peer, Capacity: c.Capacity, Trusted: c.Trusted,
		Reputation: c.Reputation, Threshold: c.Threshold, InFlightRisk: c.InFlightRisk,
		Clears: c.Clears, Fullness: c.Fullness(),
		HeldIn: c.PendingIn.Slots, HeldOut: c.PendingOut.Slots, Overdue: c.OverdueIn + c.OverdueOut,
		Jammed: c.Jammed, In: apiSide(&c.In), Out: apiSide(&c.Out),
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

func apiSide(s *manager.SideState) api.Side {
	side := api.Side{Held: s.Held.Liquidity, Own: s.Own.Liquidity}
	if s.BalanceKnown {
		side.Balance = new(s.Balance)
	}
	if status.HasBudgets(s) {
		side.Common, side.Earned = new(api.Budget(s.Common)), new(api.Budget(s.Earned))
	}
	return side
}

func apiHTLC(f *htlc.Forward, end func(htlc.ChannelID) api.End) api.HTLC {
	return api.HTLC{
		In: end(f.In), Index: f.Index, Out: end(f.Out), Amount: f.AmountOut, Fee: f.Fee(),
		SignalIn: f.SignalIn, AddedAt: apiTime(f.AddedAt), Verdict: f.Verdict,
	}
}

func apiPoint(p ledger.Point) api.Point {
	return api.Point{
		Start: p.Start.Time(), Counts: api.Counts(p.Counts),
		FeesEarned: p.FeesEarned, FeesRefused: p.FeesRefused, FeesCounted: p.FeesCounted,
	}
}

// channelNames names channels, and looks each up only once.
type channelNames struct {
	source status.Source
	known  map[htlc.ChannelID]api.End
}

func newChannelNames(source status.Source) channelNames {
	return channelNames{source, map[htlc.ChannelID]api.End{}}
}

func (e channelNames) of(id htlc.ChannelID) api.End {
	end, known := e.known[id]
	if !known {
		channel, open := status.OpenChannel(e.source, id)
		end = apiEnd(id, channel.Alias)
		// Ids that a sender invents must not make this grow.
		if open {
			e.known[id] = end
		}
	}
	return end
}
