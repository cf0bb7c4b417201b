package attack

import (
	"fmt"
	"slices"
	"strings"
)

// Kind names an attack.
type Kind string

// The attacks.
const (
	Slots      Kind = "slots"
	Liquidity  Kind = "liquidity"
	Sink       Kind = "sink"
	Turncoat   Kind = "turncoat"
	Relay      Kind = "relay"
	Churn      Kind = "churn"
	Strangers  Kind = "strangers"
	Receivers  Kind = "receivers"
	Paying     Kind = "paying"
	Surge      Kind = "surge"
	Everywhere Kind = "everywhere"
	Looping    Kind = "looping"
	Drain      Kind = "drain"
)

// Kinds lists the attacks.
func Kinds() []Kind {
	return []Kind{Slots, Liquidity, Sink, Turncoat, Relay, Churn, Strangers, Receivers, Paying, Surge, Everywhere, Looping, Drain}
}

// entrance is where the attacker's HTLCs meet the node, at the other end from the victim.
type entrance uint8

const (
	ownChannels entrance = iota
	bestPeer
	bestCustomer
	everyPeer
)

// traits are what sets an attack apart. Zero values are those of Strangers.
type traits struct {
	summary   string
	direction direction
	entrance  entrance
	// tactics is nil for all of them.
	tactics []Tactic
	// outlay is what the attacker pays first, as a part of the fees at stake.
	outlay float64
}

// loopCrossings is how often one payment can cross the victim: an onion holds
// about 27 hops, and a loop takes three.
const loopCrossings = 9

var kindTraits = map[Kind]traits{
	Slots: {
		summary: "new peers send the smallest HTLCs that are allowed out through the victim channel, and hold them",
		tactics: []Tactic{TinyHTLCs},
	},
	Liquidity: {
		summary: "new peers send the largest HTLCs that are allowed out through the victim channel, and hold them",
		tactics: []Tactic{LargeHTLCs, Bursts},
	},
	Sink: {
		summary:   "outgoing peers hold whatever reaches them, their own HTLCs sent in through the victim included",
		direction: incoming,
	},
	Turncoat: {summary: "new peers buy just enough reputation, then jam"},
	Relay:    {summary: "the attacker jams from behind the honest peer with the best reputation", entrance: bestPeer},
	Churn: {
		summary: "new peers send a stream of HTLCs that fail just inside the resolution period",
		tactics: []Tactic{TinyHTLCs, LargeHTLCs, TinyThenLarge},
	},
	Strangers:  {summary: "new peers hold HTLCs of any size out through the victim channel"},
	Receivers:  {summary: "new peers receive HTLCs of any size in through the victim channel, and hold them", direction: incoming},
	Paying:     {summary: "new peers pay 5% of the fees at stake for reputation, then jam", outlay: 0.05},
	Surge:      {summary: "new peers pay as much as is at stake through the victim, to raise its threshold, then jam", outlay: 1},
	Everywhere: {summary: "the attacker jams from behind every peer", entrance: everyPeer},
	Looping:    {summary: "the attacker jams from behind every peer, and each payment crosses the victim nine times", entrance: everyPeer},
	Drain:      {summary: "the attacker uses up the allowance of the victim's best customer, from behind it", entrance: bestCustomer},
}

// Summary says in one line what the attack does.
func (k Kind) Summary() string { return kindTraits[k].summary }

func (k Kind) direction() direction { return kindTraits[k].direction }

// KindNames lists the attacks for a message.
func KindNames() string {
	var names []string
	for _, kind := range Kinds() {
		names = append(names, string(kind))
	}
	return strings.Join(names, ", ")
}

// ParseKinds reads "all", a name, or names with commas between them.
func ParseKinds(text string) ([]Kind, error) {
	var kinds []Kind
	for name := range strings.SplitSeq(strings.ToLower(text), ",") {
		kind := Kind(strings.TrimSpace(name))
		if kind == "all" {
			return Kinds(), nil
		}
		if err := kind.validate(); err != nil {
			return nil, err
		}
		if !slices.Contains(kinds, kind) {
			kinds = append(kinds, kind)
		}
	}
	return kinds, nil
}

func (k Kind) validate() error {
	if !slices.Contains(Kinds(), k) {
		return fmt.Errorf("%.80q is not a known attack: use %s or all", string(k), KindNames())
	}
	return nil
}
