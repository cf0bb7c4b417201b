package attack

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/lrcd/lrcd/htlc"
)

const (
	sat htlc.Msat = 1000
	// leastCapacity is the smallest size assumed for a victim of unknown size.
	leastCapacity = 1_000_000 * sat
	// attackerBlock is above any real block and below lnd's aliases.
	attackerBlock = 15_000_000
)

// target is one side of the victim channel, and the channels around it.
type target struct {
	victim    htlc.Channel
	direction direction
	trade     trade
	// entrances lists, for each kind, the channels that the attacker sends through.
	// Honest ones are in order of the fees that they bring the victim.
	entrances map[entrance][]htlc.ChannelID
	// spare is a channel of the attacker's that only pays fees.
	spare htlc.ChannelID
	// channels is everything that the node has during the attack.
	channels []htlc.Channel
}

func (t *target) limit() htlc.Load {
	if t.direction == incoming {
		return t.victim.Incoming
	}
	return t.victim.Outgoing
}

func (t *target) crossedBy(p *htlc.Proposed) bool {
	near, _ := t.direction.ends(p)
	return near == t.victim.ID
}

// fee is what the victim has charged for such an amount.
func (t *target) fee(amount htlc.Msat) htlc.Msat {
	rate := min(1, float64(t.trade.fees)/float64(max(1, t.trade.volume)))
	return max(t.trade.leastFee, htlc.Msat(rate*float64(amount)))
}

func (s *Scenario) chooseTarget(d direction) error {
	if s.targets[d].channels != nil {
		return nil
	}
	victim := s.records[s.options.Victim]
	if s.options.Victim == 0 {
		victim = s.best(func(c *record) (htlc.Msat, bool) { return c.trade[d].fees, c.trade[d].lastAt >= s.from })
	}
	if victim == nil {
		return fmt.Errorf("the victim %s is not a channel of this node: name one from the history, or none for the best", s.options.Victim)
	}
	t := target{victim: s.sized(victim), direction: d, trade: victim.trade[d]}
	if t.trade.lastAt < s.from {
		s.addNote(fmt.Sprintf("No forward settled %s through %s during the attack, so there is nothing to destroy that way.",
			[...]string{outgoing: "out", incoming: "in"}[d], victim.ID))
	}
	t.entrances = s.honestEntrances(&t)

	t.channels = []htlc.Channel{t.victim}
	for _, id := range s.ids() {
		if id != victim.ID {
			t.channels = append(t.channels, s.records[id].Channel)
		}
	}
	// The attacker's own channels must never be what limits it.
	wide := htlc.Load{Slots: htlc.MaxSlots, Liquidity: 100 * min(t.limit().Liquidity, htlc.MaxMsat/100)}
	var own []htlc.ChannelID
	for id := htlc.ChannelID(attackerBlock) << 40; len(own) <= s.options.Channels; id++ {
		if s.records[id] == nil {
			c := htlc.Channel{ID: id, Peer: htlc.NodeID{0xff}, Capacity: wide.Liquidity, Incoming: wide, Outgoing: wide}
			binary.BigEndian.PutUint64(c.Peer[1:], uint64(id))
			own, t.channels = append(own, id), append(t.channels, c)
		}
	}
	t.spare, t.entrances[ownChannels] = own[0], own[1:]
	s.targets[d] = t
	return nil
}

func (s *Scenario) honestEntrances(t *target) map[entrance][]htlc.ChannelID {
	brings := map[htlc.ChannelID]htlc.Msat{}
	for i := range s.rows {
		if near, far := t.direction.ends(&s.rows[i].Proposed); near == t.victim.ID && s.rows[i].settled {
			brings[far] += s.rows[i].Fee()
		}
	}
	others := slices.DeleteFunc(s.ids(), func(id htlc.ChannelID) bool { return samePeer(&s.records[id].Channel, &t.victim) })
	slices.SortStableFunc(others, func(a, b htlc.ChannelID) int { return cmp.Compare(brings[b], brings[a]) })

	channelsOfBest := func(worth func(*record) htlc.Msat) []htlc.ChannelID {
		best := s.best(func(c *record) (htlc.Msat, bool) {
			return worth(c), s.established[c.ID] && !samePeer(&c.Channel, &t.victim)
		})
		return slices.DeleteFunc(slices.Clone(others), func(id htlc.ChannelID) bool {
			return best == nil || !samePeer(&s.records[id].Channel, &best.Channel)
		})
	}
	return map[entrance][]htlc.ChannelID{
		everyPeer:    others,
		bestCustomer: channelsOfBest(func(c *record) htlc.Msat { return brings[c.ID] }),
		bestPeer: channelsOfBest(func(c *record) htlc.Msat {
			// One peer must serve against every scheme: one scores what it sent, and
			// another all that it carried.
			sent, received := float64(c.trade[incoming].fees), float64(c.trade[outgoing].fees)
			return htlc.Msat(math.Sqrt(sent * (sent + received)))
		}),
	}
}

// capital is the most that the attacker locks at once, or zero for no limit.
func (s *Scenario) capital(kind Kind) htlc.Msat {
	percent, t := s.options.Capital, &s.targets[kind.direction()]
	if percent == 0 && kindTraits[kind].entrance != everyPeer {
		return 0
	}
	return max(1, htlc.Msat(cmp.Or(percent, DefaultCapital)/100*float64(cmp.Or(t.victim.Capacity, t.limit().Liquidity))/2))
}

// sized gives the victim limits: without them there is nothing to fill.
func (s *Scenario) sized(victim *record) htlc.Channel {
	c := victim.Channel
	for _, limit := range []*htlc.Load{&c.Incoming, &c.Outgoing} {
		if s.options.VictimSlots > 0 {
			limit.Slots = s.options.VictimSlots
		}
		if limit.Liquidity > htlc.MaxMsat {
			limit.Liquidity = min(htlc.MaxMsat/2, max(leastCapacity, 2*victim.largest))
			s.addNote(fmt.Sprintf("The size of %s is unknown: it is taken as %d sat, twice its largest payment or 1M sat if that is more.",
				c.ID, limit.Liquidity/sat))
		}
	}
	return c
}

func (s *Scenario) addNote(note string) {
	if !slices.Contains(s.notes, note) {
		s.notes = append(s.notes, note)
	}
}
