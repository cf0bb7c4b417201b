package replay

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/lrcd/lrcd/htlc"
)

// MaxPairChannels is the most channels of one node whose every pair is listed.
const MaxPairChannels = 10_000

// Pair is how a way through a node stands at the end of a replay.
type Pair struct {
	In           htlc.ChannelID `json:"chan_in"`
	Out          htlc.ChannelID `json:"chan_out"`
	Reputation   htlc.Score     `json:"reputation"`
	Threshold    htlc.Score     `json:"threshold"`
	InFlightRisk htlc.Score     `json:"in_flight_risk"`
	// Sufficient holds for the cheapest HTLC that pays a fee. A real one must
	// cover its own risk as well.
	Sufficient bool `json:"sufficient"`
	Tally
}

// standing asks the scheme, as only it knows which channel of a pair is scored.
// The probe pays 1 msat: with no fee it would pass without any reputation.
func (n *node) standing(key pairKey) Pair {
	cheapest := htlc.Proposed{
		Key: htlc.Key{In: key.in}, Out: key.out, AmountIn: 2, AmountOut: 1, ExpiryIn: 1, ExpiryOut: 1, AddedAt: n.now,
	}
	// It cannot fail: both channels are open and the amounts are possible.
	decision, _ := n.engine.Manager().Evaluate(cheapest)
	standing := Pair{
		In: key.in, Out: key.out, Sufficient: decision.Sufficient,
		Reputation: decision.Reputation, Threshold: decision.Threshold, InFlightRisk: decision.InFlightRisk,
	}
	if used := n.pairs[key]; used != nil {
		standing.Tally = used.Tally
	}
	return standing
}

func (n *node) usedPairs() []Pair {
	pairs := make([]Pair, 0, len(n.pairs))
	for key := range n.pairs {
		pairs = append(pairs, n.standing(key))
	}
	slices.SortFunc(pairs, func(a, b Pair) int { return cmp.Or(cmp.Compare(a.In, b.In), cmp.Compare(a.Out, b.Out)) })
	return pairs
}

func (n *node) observePairs(ctx context.Context, ids []htlc.ChannelID) error {
	if n.run.ObservePair == nil {
		return nil
	}
	if len(ids) > MaxPairChannels {
		return fmt.Errorf("--pairs lists the pairs of at most %d channels, and a node has %d: use --json, which has those that carried HTLCs",
			MaxPairChannels, len(ids))
	}
	var standing Pair
	for _, in := range ids {
		for _, out := range ids {
			key := pairKey{in, out}
			if in == out && n.pairs[key] == nil {
				continue
			}
			standing = n.standing(key)
			if err := n.run.ObservePair(n.name, &standing); err != nil {
				return err
			}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}
