package limits

import (
	"maps"
	"slices"

	"github.com/lrcd/lrcd/internal/firewall/lists"
)

// Scope is the setting that a limit stands in.
type Scope string

// Subject is what one limit counts: a peer, a channel or a pair.
type Subject struct {
	Scope Scope
	lists.Entry
}

// Rule is a limit as it applies to one subject.
type Rule struct {
	Subject
	Limit
	// Default is true when no override names the subject.
	Default bool
}

// Name says where the rule is written.
func (r *Rule) Name() string {
	name := r.String()
	switch {
	case r.Default:
		name = keyDefault
	case r.Scope == ChannelSetting:
		name = r.Out.String()
	}
	return string(r.Scope) + ": " + name
}

// Plan is a Spec made ready for look-ups. It is immutable.
type Plan struct {
	spec  Spec
	pairs lists.Index
}

// NewPlan returns nil when the spec has no limits.
func NewPlan(spec Spec) *Plan {
	if spec.Empty() {
		return nil
	}
	return &Plan{spec: spec, pairs: lists.NewIndex(slices.Collect(maps.Keys(spec.Pairs.Overrides)))}
}

// rules appends the limits that bind a route.
func (p *Plan) rules(route *lists.Route, into []Rule) []Rule {
	add := func(subject Subject, override Limit, overridden bool, fallback *Limit) {
		switch {
		case overridden && override.binds():
			into = append(into, Rule{Subject: subject, Limit: override})
		case !overridden && fallback != nil && fallback.binds():
			into = append(into, Rule{Subject: subject, Limit: *fallback, Default: true})
		}
	}
	in, out := lists.Side{Channel: route.In.Channel}, lists.Side{Channel: route.Out.Channel}

	limit, found := p.spec.Peers.Overrides[route.In.Peer]
	add(Subject{PeerSetting, lists.Entry{In: sender(route)}}, limit, found, p.spec.Peers.Default)

	limit, found = p.spec.Channels.Overrides[route.Out.Channel]
	for _, id := range route.Out.OtherIDs {
		if !found {
			limit, found = p.spec.Channels.Overrides[id]
		}
	}
	add(Subject{ChannelSetting, lists.Entry{Out: out}}, limit, found, p.spec.Channels.Default)

	found = false
	p.pairs.Each(route, func(entry *lists.Entry) bool {
		found = true
		add(Subject{PairSetting, *entry}, p.spec.Pairs.Overrides[*entry], true, nil)
		return true
	})
	if !found {
		add(Subject{PairSetting, lists.Entry{In: in, Out: out}}, Limit{}, false, p.spec.Pairs.Default)
	}
	return into
}

// sender is the incoming peer. A history may not say whose a channel is: each
// then counts as a peer of its own.
func sender(route *lists.Route) lists.Side {
	if route.In.Peer.Known() {
		return lists.Side{Peer: route.In.Peer}
	}
	return lists.Side{Channel: route.In.Channel}
}
