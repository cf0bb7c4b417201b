package assess

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/whatif/replay"
)

const (
	// recentSpan is the end of the history over which earnings are averaged.
	recentSpan = 90 * text.Day
	month      = 30 * text.Day
	// jamSpan is about as long as lnd lets one HTLC be held: 2016 blocks.
	jamSpan = 2 * text.Week
	// usualLeastHTLC is lnd's default policy. An attacker gains nothing from less.
	usualLeastHTLC htlc.Msat = 1000
)

// Direction is the way that a forward crosses a channel.
type Direction string

// The directions.
const (
	Out Direction = "out"
	In  Direction = "in"
)

// Exposure is what a jam would cost the node as it stands, with no protection.
type Exposure struct {
	// Stake has the fees of the whole node, and what jams the way out of every channel.
	Stake
	// Recent is the time that the fees are averaged over.
	Recent time.Duration `json:"recent_ns,string"`
	// Channels are those that are open, the most exposed first.
	Channels []ChannelExposure `json:"channels"`
}

// Stake sets what an attacker must lock against what it stops.
type Stake struct {
	MonthlyFees htlc.Msat `json:"monthly_fees_msat"`
	// JammedBy takes every slot, or else all that can be in flight, whichever is less.
	JammedBy htlc.Msat `json:"jammed_by_msat"`
	JamCost  htlc.Msat `json:"two_week_jam_cost_msat"`
	// Payments counts those that settled in the recent time.
	Payments int64 `json:"recent_payments"`
}

// ChannelExposure has a stake for each direction, as each is jammed on its own.
type ChannelExposure struct {
	Channel
	Out Stake `json:"out"`
	In  Stake `json:"in"`
}

// Stake gives that of one direction.
func (c *ChannelExposure) Stake(d Direction) Stake {
	if d == In {
		return c.In
	}
	return c.Out
}

// Busier is the direction in which a jam costs more.
func (c *ChannelExposure) Busier() Direction {
	if compareStakes(c.In, c.Out) > 0 {
		return In
	}
	return Out
}

// compareStakes falls back on payments, for channels that charge no fee.
func compareStakes(a, b Stake) int {
	return cmp.Or(cmp.Compare(a.JamCost, b.JamCost), cmp.Compare(a.Payments, b.Payments))
}

// traffic is what a channel has carried of late.
type traffic struct{ in, out replay.Tally }

func measureExposure(ctx context.Context, source *replay.Source, options replay.Options, node *replay.Node) (Exposure, error) {
	e := Exposure{Recent: min(recentSpan, node.Last.Sub(node.First)), Channels: []ChannelExposure{}}
	var all replay.Tally
	recent, from := map[htlc.ChannelID]traffic{}, htlc.At(node.Last.Add(-e.Recent))
	for f, err := range source.History(ctx, node.Name, &options) {
		if err != nil {
			return e, err
		} else if f.AddedAt < from {
			continue
		}
		all.Count(f, false)
		in := recent[f.In]
		in.in.Count(f, false)
		recent[f.In] = in
		out := recent[f.Out]
		out.out.Count(f, false)
		recent[f.Out] = out
	}
	e.Stake = e.stake(all, 0)
	inUse := slices.DeleteFunc(slices.Clone(node.Limits), func(c htlc.Channel) bool { return recent[c.ID] == traffic{} })
	for _, c := range openChannels(source.Listed, inUse) {
		balance, known := source.Listed.Balances[c.ID]
		if !known {
			balance = formats.Balance{Outgoing: htlc.Unlimited, Incoming: htlc.Unlimited}
		}
		least := source.Listed.Open[c.ID]
		exposed := ChannelExposure{
			Channel: Channel{Name: c.ID.String(), Peer: c.Peer, Alias: c.Alias, id: c.ID},
			Out:     e.stake(recent[c.ID].out, jammedBy(c.Outgoing, balance.Outgoing, least.Outgoing)),
			In:      e.stake(recent[c.ID].in, jammedBy(c.Incoming, balance.Incoming, least.Incoming)),
		}
		e.Channels, e.JammedBy = append(e.Channels, exposed), min(htlc.MaxMsat, e.JammedBy+exposed.Out.JammedBy)
	}
	slices.SortStableFunc(e.Channels, func(a, b ChannelExposure) int { return compareStakes(b.Stake(b.Busier()), a.Stake(a.Busier())) })
	return e, nil
}

// stake does not scale up a history shorter than a jam, as that would invent fees.
func (e *Exposure) stake(recent replay.Tally, jammedBy htlc.Msat) Stake {
	over := func(span time.Duration) htlc.Msat {
		return htlc.Msat(float64(recent.Fees) * float64(span) / float64(max(jamSpan, e.Recent)))
	}
	return Stake{MonthlyFees: over(month), JammedBy: jammedBy, JamCost: over(jamSpan), Payments: recent.Settled}
}

func jammedBy(limit htlc.Load, balance, leastHTLC htlc.Msat) htlc.Msat {
	each := min(max(leastHTLC, usualLeastHTLC), htlc.MaxMsat/htlc.MaxSlots)
	return min(htlc.Msat(limit.Slots)*each, limit.Liquidity, balance)
}

// openChannels trusts the list, if it has an open channel that the history knows.
// Otherwise a channel counts as open if it has carried an HTLC of late.
func openChannels(listed formats.ChannelList, inUse []htlc.Channel) []htlc.Channel {
	open := slices.DeleteFunc(slices.Clone(listed.Channels), func(c htlc.Channel) bool {
		_, isOpen := listed.Open[c.ID]
		return !isOpen
	})
	var unlisted []htlc.Channel
	for _, c := range inUse {
		if _, isOpen := listed.Open[c.ID]; isOpen {
			return open
		}
		if !slices.ContainsFunc(listed.Channels, func(l htlc.Channel) bool { return l.ID == c.ID }) {
			unlisted = append(unlisted, c)
		}
	}
	return append(open, unlisted...)
}
