// Package assess tells an operator how exposed a node is, what protection would
// cost and save, and what to do. It replays the history for the cost, and lays
// attacks over the channels that carry most for the saving.
package assess

import (
	"context"
	"time"

	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/whatif/replay"
)

// Options say what to assess a history under.
type Options struct {
	Replay replay.Options
	// KeepPercent rules out advising a lower protected-percent.
	KeepPercent bool
	// Progress, if set, is called by one goroutine at a time.
	Progress func(done, total int)
}

// Result is an assessment. Its JSON form is what lrcd assess --json prints.
type Result struct {
	Advice replay.Advice     `json:"advice"`
	Source replay.SourceInfo `json:"source"`
	First  time.Time         `json:"first,omitzero"`
	Last   time.Time         `json:"last,omitzero"`
	// Settings and Tally are those of a replay under the configured settings.
	Settings replay.Settings `json:"settings"`
	replay.Tally
	replay.Caveats
	// Advised has the settings to use, and a replay under them.
	Advised *replay.Comparison `json:"advised"`
	Exposure
	// Attacks are played under the advised settings. The most harmful comes first.
	Attacks []Attack `json:"attacks"`
	// Timeline is that of the advised settings.
	Timeline replay.Timeline `json:"timeline"`
	// Next is the command to run. The caller, who knows the command line, fills it in.
	Next string `json:"next_command"`
}

// lowerPercents are tried in turn where the configured protection costs too much.
var lowerPercents = []buckets.Percent{40, 25, 10}

// Run assesses a history. Of many nodes, it judges the one that earned most.
func Run(ctx context.Context, source *replay.Source, options Options) (*Result, error) {
	if err := source.Spool(ctx); err != nil {
		return nil, err
	}
	configured, err := replay.Run(ctx, source, options.Replay)
	if err != nil {
		return nil, err
	}
	advised, err := options.affordable(ctx, source, configured)
	if err != nil {
		return nil, err
	}
	r := &Result{
		Advice: advised.Advice, Source: configured.Source, Settings: configured.Settings, Tally: configured.Tally,
		Caveats: configured.Caveats, Advised: advised.Advised(), Attacks: []Attack{}, Timeline: replay.Timeline{Periods: []replay.Tally{}},
	}
	node := &replay.Node{}
	if configured.Replayed > 0 {
		node = advised.Nodes[0]
		r.First, r.Last, r.Timeline = node.First, node.Last, node.Timeline
	}
	if len(configured.Nodes) > 1 {
		r.Warnings = append(r.Warnings, "The totals are of "+text.Count(len(configured.Nodes))+
			" nodes. The channels and the attacks are of the one that earned most.")
	}
	options.Replay.Params = advised.Settings.Params
	if r.Exposure, err = measureExposure(ctx, source, options.Replay, node); err != nil {
		return nil, err
	}
	if r.Advice == replay.AdviceTooLittle {
		return r, nil
	}
	return r, r.playAttacks(ctx, source, options, advised)
}

// affordable gives the replay under the most protection that costs little enough,
// or else the configured one.
func (o *Options) affordable(ctx context.Context, source *replay.Source, configured *replay.Result) (*replay.Result, error) {
	trial := o.Replay
	if configured.Advice != replay.AdviceTooCostly || o.KeepPercent || !trial.Params.SharesByPercent() {
		return configured, nil
	}
	for _, percent := range lowerPercents {
		if percent >= o.Replay.Params.ProtectedPercent {
			continue
		}
		trial.Params.ProtectedPercent = percent
		if result, err := replay.Run(ctx, source, trial); err != nil || result.Advice != replay.AdviceTooCostly {
			return result, err
		}
	}
	return configured, nil
}

// Channel names one of the node's channels.
type Channel struct {
	// Name is its id, or a number once peers are hidden.
	Name  string      `json:"channel"`
	Peer  htlc.NodeID `json:"peer,omitzero"`
	Alias string      `json:"alias,omitempty"`
	id    htlc.ChannelID
}
