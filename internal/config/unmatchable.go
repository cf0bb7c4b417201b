package config

import (
	"maps"
	"slices"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/firewall/lists"
)

// NamedChannels lists, in order, the channels that the rules in force name.
func (s *Firewall) NamedChannels() []htlc.ChannelID {
	entries := slices.Collect(maps.Keys(s.Limits.Pairs.Overrides))
	entries = append(entries, map[lists.Mode][]lists.Entry{lists.Allowlist: s.ForwardAllowlist, lists.Denylist: s.ForwardDenylist}[s.ForwardMode]...)
	ids := slices.Collect(maps.Keys(s.Limits.Channels.Overrides))
	for _, entry := range entries {
		ids = append(ids, entry.In.Channel, entry.Out.Channel)
	}
	slices.Sort(ids)
	return slices.DeleteFunc(slices.Compact(ids), func(id htlc.ChannelID) bool { return id == 0 })
}

func (c *Config) warnOfImpossibleChannels() {
	for _, id := range c.Firewall.NamedChannels() {
		if !lists.CanExist(id) {
			c.warn("a rule names the channel %s (%s), which cannot exist, so it never matches: "+
				"the id may have been rounded or cut short, so copy it again from lncli listchannels", id, id.Decimal())
		}
	}
}
