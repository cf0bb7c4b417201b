// Package replay runs a history through the engine that the daemon decides
// with, and counts what would have been refused.
//
// Rows come in the order of their arrival. Before each, the HTLCs that have
// ended by then are resolved, so the engine sees what it would have seen live.
// Only those in flight and a tally for each pair of channels stay in memory.
package replay

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/engine"
	"github.com/lrcd/lrcd/internal/firewall/rules"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/manager"
)

// The limits of one replay, over all its nodes. Each is something that memory grows with.
const (
	MaxChannels = 200_000
	MaxPairs    = 2_000_000
	MaxInFlight = 1_000_000
)

const endOfTime htlc.Timestamp = math.MaxInt64

// later adds to a time, and stops at the end of time.
func later(t htlc.Timestamp, d time.Duration) htlc.Timestamp {
	return t.Add(min(d, endOfTime.Since(t)))
}

// Options say what to replay a history under.
type Options struct {
	Params manager.Params
	// Beside, if set, is a second scheme to replay under, for comparison.
	Beside manager.Scheme
	Mode   htlc.Mode
	// Rules may be nil.
	Rules *rules.Set
	// PriceLimits also replays under each of the limits' parts alone.
	PriceLimits bool
	Assumptions Assumptions
	// From and To limit what is reported to From <= add time < To. Earlier rows
	// still build the scores. A zero bound is open.
	From, To htlc.Timestamp
	// Log, if set, is told of scripts that fail.
	Log *slog.Logger
	// Observe, if set, sees each final decision that is reported.
	Observe func(*Decided) error
	// ObservePair, if set, sees how every pair of channels stands at the end,
	// whether or not it has carried an HTLC.
	ObservePair func(node string, p *Pair) error
}

// DefaultOptions enforce the default scheme, with no rules.
func DefaultOptions() Options {
	return Options{Params: manager.DefaultParams(), Mode: htlc.ModeEnforce, Assumptions: DefaultAssumptions()}
}

// Decided is a row of history and the replay's decision on it. It is valid
// during the call only.
type Decided struct {
	Row      *formats.Row
	Decision htlc.Decision
}

func (o *Options) newEngine(secret manager.Secret) (*engine.Engine, error) {
	m, err := manager.New(o.Params)
	if err != nil {
		return nil, err
	}
	m.SetSecret(secret)
	e := engine.New(m, o.Mode)
	e.Reload(o.Mode, o.Rules)
	if o.Log != nil {
		e.SetLogger(o.Log)
	}
	return e, nil
}

// run is one pass over a history.
type run struct {
	Options
	source *Source
	listed map[htlc.ChannelID]htlc.Channel
	// otherIDs lets a rule name a channel by any of its ids.
	otherIDs map[htlc.ChannelID][]htlc.ChannelID
	gaps     gaps
	// totalsOnly leaves out the peaks.
	totalsOnly bool

	nodes map[string]*node

	channels, pairs, inFlight limit
	before, after             int64
}

// limit counts something that memory grows with.
type limit struct {
	used, most   int
	what, advice string
}

func (b *limit) take() error {
	if b.used++; b.used > b.most {
		return fmt.Errorf("the history has more than %d %s: %s", b.most, b.what, b.advice)
	}
	return nil
}

// Run replays a history. The same history and options give the same result.
func Run(ctx context.Context, source *Source, options Options) (*Result, error) {
	return newRun(source, options).all(ctx)
}

func newRun(source *Source, options Options) *run {
	const split = "split it by node or by time"
	r := &run{
		Options: options, source: source,
		listed: map[htlc.ChannelID]htlc.Channel{}, nodes: map[string]*node{},
		otherIDs: map[htlc.ChannelID][]htlc.ChannelID{},
		channels: limit{most: MaxChannels, what: "channels", advice: split},
		pairs:    limit{most: MaxPairs, what: "pairs of channels", advice: split},
		inFlight: limit{most: MaxInFlight, what: "HTLCs in flight at once", advice: "check its resolve times, and --assume-hold"},
	}
	if r.To == 0 {
		r.To = endOfTime
	}
	for _, channel := range source.Listed.Channels {
		r.listed[channel.ID] = channel
	}
	for alias, id := range source.Listed.Aliases {
		r.otherIDs[id] = append(r.otherIDs[id], alias)
	}
	return r
}

func (r *run) all(ctx context.Context) (*Result, error) {
	if len(r.source.Listed.Balances) > 0 {
		if err := r.source.Spool(ctx); err != nil {
			return nil, err
		}
	}
	runs := []*run{r}
	if r.Beside != "" {
		other := r.Options
		other.Params.Scheme, other.Log, other.Observe, other.ObservePair = r.Beside, nil, nil, nil
		runs = append(runs, newRun(r.source, other))
		runs[1].totalsOnly = true
	}
	parts := r.limitParts()
	priced := r.runsAlone(parts)
	if err := readAhead(ctx, r.source.completed(r.Assumptions, &r.gaps), append(runs, priced...)); err != nil {
		return nil, err
	}
	result, err := r.result(ctx)
	if err != nil {
		return nil, err
	}
	for i, alone := range priced {
		result.Limits = append(result.Limits, r.price(parts[i], alone))
	}
	if r.Beside != "" {
		other, err := runs[1].result(ctx)
		if err != nil {
			return nil, err
		}
		result.Beside = other.Advised()
	}
	result.Advice = result.advise()
	return result, nil
}

func (r *run) add(row *formats.Row) (err error) {
	if row.AddedAt >= r.To {
		r.after++
		return nil
	}
	if row.AddedAt < r.From {
		r.before++
	}
	n := r.nodes[row.Node]
	if n == nil {
		if n, err = newNode(r, row.Node); err != nil {
			return err
		}
		r.nodes[row.Node] = n
	}
	return n.offer(row)
}
