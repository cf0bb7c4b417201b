package replay

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/internal/whatif/attack"
)

// Result is what a replay found. Its JSON form is what lrcd replay --json prints.
type Result struct {
	Advice   Advice     `json:"advice"`
	Source   SourceInfo `json:"source"`
	Mode     htlc.Mode  `json:"mode"`
	Settings Settings   `json:"settings"`
	// Rows is Replayed plus Skipped.
	Rows      int64            `json:"rows"`
	Skipped   int64            `json:"skipped"`
	SkippedBy map[string]int64 `json:"skipped_by_cause"`
	Tally
	Caveats
	Reasons []Refusals `json:"by_reason"`
	// Limits prices each part of the limits as if it were the only rule.
	Limits []LimitPrice `json:"by_limit,omitempty"`
	// Beside is the same history under Options.Beside.
	Beside *Comparison `json:"beside,omitempty"`
	// Nodes are in the order of their fees, the highest first.
	Nodes  []*Node  `json:"nodes"`
	Attack *Attacks `json:"attack,omitempty"`
}

// Comparison is the totals of a replay under another scheme.
type Comparison struct {
	Settings Settings `json:"settings"`
	Tally
	Reasons []Refusals `json:"by_reason"`
}

// SourceInfo describes a history.
type SourceInfo struct {
	Name      string         `json:"name"`
	Format    formats.Format `json:"format"`
	Synthetic bool           `json:"synthetic"`
	Lacks     []formats.Lack `json:"lacks"`
}

// Refusals are the HTLCs refused for one reason.
type Refusals struct {
	Reason         htlc.Reason `json:"reason"`
	Refused        int64       `json:"refused"`
	RefusedSettled int64       `json:"refused_settled"`
	FeesLost       htlc.Msat   `json:"fees_lost_msat"`
}

// Node is the result of one forwarding node.
type Node struct {
	// Name is empty where the history does not say whose it is.
	Name  string `json:"node"`
	Alias string `json:"alias,omitempty"`
	// First and Last are the add times of the HTLCs reported.
	First time.Time `json:"first,omitzero"`
	Last  time.Time `json:"last,omitzero"`
	Tally
	// Sufficient counts the HTLCs whose reputation covered their own risk too.
	Sufficient int64 `json:"sufficient"`
	// Queued counts the HTLCs that waited under one of the operator's limits.
	Queued         int64                 `json:"queued"`
	ScriptFailures uint64                `json:"script_failures"`
	Forwarded      map[htlc.Bucket]int64 `json:"forwarded_by_bucket"`
	Reasons        []Refusals            `json:"by_reason"`
	// Channels and Pairs are in the order of their ids.
	Channels []*Channel `json:"channels"`
	// Pairs has those that carried an HTLC.
	Pairs    []Pair   `json:"pairs"`
	Timeline Timeline `json:"timeline"`

	// Limits describes each of Channels.
	Limits []htlc.Channel `json:"-"`
}

// Channel is what happened on one channel.
type Channel struct {
	ID    htlc.ChannelID `json:"channel"`
	Peer  htlc.NodeID    `json:"peer"`
	Alias string         `json:"alias"`
	// LimitsAssumed is true when nothing described the channel.
	LimitsAssumed bool   `json:"limits_assumed"`
	In            Tally  `json:"in"`
	Out           Tally  `json:"out"`
	Peaks         []Peak `json:"peaks"`
	// ProtectedShare is the part of the slots that only a reputation opens.
	ProtectedShare float64 `json:"protected_share"`
}

// Timeline tallies the HTLCs by their add time.
type Timeline struct {
	Start   time.Time     `json:"start,omitzero"`
	Period  time.Duration `json:"period_ns,string"`
	Periods []Tally       `json:"periods"`
}

// Attacks is what attacks would have done to one node.
type Attacks struct {
	Node      string `json:"node"`
	Synthetic bool   `json:"synthetic"`
	attack.Report
}

func (r *run) result(ctx context.Context) (*Result, error) {
	summary := r.source.summary()
	result := &Result{
		Source: SourceInfo{
			Name: summary.Name, Format: r.source.format, Synthetic: r.source.format == FormatSynthetic,
			Lacks: append([]formats.Lack{}, r.gaps.Lacks()...),
		},
		Mode: r.Mode, Settings: Settings{r.Params}, Nodes: []*Node{},
	}
	var refusals [htlc.NumReasons]Tally
	for _, name := range slices.Sorted(maps.Keys(r.nodes)) {
		n := r.nodes[name]
		node, err := n.finish(ctx)
		if err != nil {
			return nil, err
		}
		node.Alias = summary.NodeAliases[name]
		result.Nodes = append(result.Nodes, node)
		result.merge(node.Tally)
		for reason := range refusals {
			refusals[reason].merge(n.counts.refusals[reason])
		}
	}
	slices.SortStableFunc(result.Nodes, func(a, b *Node) int { return cmp.Compare(b.Fees, a.Fees) })
	result.Reasons = byReason(&refusals)
	r.countSkipped(result, summary.Skipped)
	result.Caveats = r.caveats(result, summary)
	return result, nil
}

func (r *run) countSkipped(result *Result, unread map[formats.Skip]int64) {
	result.SkippedBy = map[string]int64{}
	skip := func(cause string, rows int64) {
		if rows > 0 {
			result.SkippedBy[cause] = rows
			result.Skipped += rows
		}
	}
	for cause, rows := range unread {
		skip(string(cause), rows)
	}
	skip("refused by lnd itself (no such channel, or impossible amounts)", r.gaps.undecidable)
	skip("before --from (they only build the scores)", r.before)
	skip("at or after --to", r.after)
	result.Rows = result.Replayed + result.Skipped
}

// byReason puts the costliest reason first.
func byReason(tallies *[htlc.NumReasons]Tally) []Refusals {
	reasons := []Refusals{}
	for reason, t := range tallies {
		if t.Refused > 0 {
			reasons = append(reasons, Refusals{htlc.Reason(reason), t.Refused, t.RefusedSettled, t.FeesLost})
		}
	}
	slices.SortStableFunc(reasons, func(a, b Refusals) int {
		return cmp.Or(cmp.Compare(b.FeesLost, a.FeesLost), cmp.Compare(b.Refused, a.Refused))
	})
	return reasons
}

// finish reads the scores at the end of the time reported, and then plays on
// until the queue is empty, so that every HTLC has its decision.
func (n *node) finish(ctx context.Context) (*Node, error) {
	if err := n.advance(n.run.To); err != nil {
		return nil, err
	}
	ids := slices.Sorted(maps.Keys(n.channels))
	if err := n.observePairs(ctx, ids); err != nil {
		return nil, err
	}
	node := &Node{Name: n.name, Pairs: n.usedPairs(), Forwarded: map[htlc.Bucket]int64{}}
	if err := n.advance(endOfTime); err != nil {
		return nil, err
	}

	channels := make(map[htlc.ChannelID]*Channel, len(ids))
	for _, id := range ids {
		channels[id] = n.describe(n.channels[id])
		node.Channels, node.Limits = append(node.Channels, channels[id]), append(node.Limits, n.channels[id].Channel)
	}
	for i := range node.Pairs {
		p := &node.Pairs[i]
		p.Tally = n.pairs[pairKey{p.In, p.Out}].Tally
		node.merge(p.Tally)
		channels[p.In].In.merge(p.Tally)
		channels[p.Out].Out.merge(p.Tally)
	}
	node.Pairs = slices.DeleteFunc(node.Pairs, func(p Pair) bool { return p.Replayed == 0 })
	n.counts.fill(node)
	node.ScriptFailures = n.engine.Stats().ForwardScriptFailures
	return node, nil
}

func (n *node) describe(c *channel) *Channel {
	// With nothing in flight any more, this only fills in the limits.
	n.notePeaks(c)
	described := &Channel{ID: c.ID, Peer: c.Peer, Alias: c.Alias, LimitsAssumed: !c.described, Peaks: []Peak{}}
	slots := 0
	for bucket, most := range c.peaks {
		if peak := newPeak(htlc.Bucket(bucket), most); peak.Bucket != htlc.BucketNone && (peak.SlotLimit > 0 || peak.Slots > 0) {
			described.Peaks = append(described.Peaks, peak)
			slots += peak.SlotLimit
		}
	}
	described.ProtectedShare = float64(c.peaks[htlc.BucketProtected].Limit.Slots) / float64(max(1, slots))
	return described
}

func (c *counts) fill(node *Node) {
	node.Sufficient, node.Queued, node.Reasons = c.sufficient, c.queued, byReason(&c.refusals)
	for bucket, forwarded := range c.buckets {
		if forwarded > 0 {
			node.Forwarded[htlc.Bucket(bucket)] = forwarded
		}
	}
	node.Timeline.Periods = []Tally{}
	if t := &c.periods; node.Replayed > 0 {
		node.First, node.Last = c.first.Time(), c.last.Time()
		node.Timeline = Timeline{Start: t.start.Time(), Period: time.Duration(t.length), Periods: t.tallies}
	}
}
