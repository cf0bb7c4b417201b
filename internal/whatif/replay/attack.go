package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/lrcd/lrcd/bootstrap"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/internal/whatif/attack"
)

// ErrNoAmounts means that attacks cannot be laid over a history.
var ErrNoAmounts = errors.New("an attack needs the amounts of the payments, and this history has none: use lrcd's own CSV or its database")

// ErrNoVictim means that the channel to attack is not in the history.
var ErrNoVictim = errors.New("name a channel that has traffic, or none for the one that earned most")

// RunAttacked is Run, and then the attacks against each defence.
func RunAttacked(ctx context.Context, source *Source, options Options, attacks attack.Options, defences []attack.Defence) (*Result, error) {
	if err := source.Spool(ctx); err != nil {
		return nil, err
	}
	result, err := Run(ctx, source, options)
	if err != nil {
		return nil, err
	}
	set, err := PrepareAttacks(ctx, source, options, result, attacks)
	if err != nil {
		return nil, err
	}
	if result.Attack, err = set.Run(ctx, defences); err != nil {
		return nil, err
	}
	return result, nil
}

// AttackSet is the attacks on one node of a history.
type AttackSet struct {
	node      string
	synthetic bool
	scenario  *attack.Scenario
	notes     []string
}

// PrepareAttacks lays attacks over the end of the time that the options report
// on. The source must be spooled, and peacetime a replay of it. Of many nodes,
// the one that earned most is attacked, or the one that has the victim.
func PrepareAttacks(ctx context.Context, source *Source, options Options, peacetime *Result, attacks attack.Options) (*AttackSet, error) {
	if peacetime.Replayed == 0 {
		return nil, attack.ErrNoTraffic
	}
	if slices.Contains(peacetime.Source.Lacks, formats.LackAmounts) {
		return nil, ErrNoAmounts
	}
	if id, isAlias := source.Listed.Aliases[attacks.Victim]; isAlias {
		attacks.Victim = id
	}
	index := slices.IndexFunc(peacetime.Nodes, func(n *Node) bool {
		return attacks.Victim == 0 || slices.ContainsFunc(n.Channels, func(c *Channel) bool { return c.ID == attacks.Victim })
	})
	if index < 0 {
		return nil, fmt.Errorf("there is no channel %s: %w", attacks.Victim, ErrNoVictim)
	}
	node := peacetime.Nodes[index]
	if options.From != 0 {
		reported := min(htlc.At(node.Last), cmp.Or(options.To, endOfTime)).Since(options.From)
		attacks.Duration = min(cmp.Or(attacks.Duration, attack.DefaultDuration), max(1, reported))
	}
	scenario, err := attack.Prepare(source.History(ctx, node.Name, &options), node.Limits, attacks)
	if err != nil {
		return nil, err
	}
	set := &AttackSet{node: node.Name, synthetic: peacetime.Source.Synthetic, scenario: scenario}
	add(&set.notes, len(peacetime.Nodes) > 1, "Of the %d nodes, only %s is attacked: name a channel of another with --victim.", len(peacetime.Nodes), node.Name)
	add(&set.notes, options.hasRules(), "Your lists, scripts and limits play no part in the attacks: each defence stands alone.")
	return set, nil
}

// Run plays the attacks against each defence, on all cores.
func (set *AttackSet) Run(ctx context.Context, defences []attack.Defence) (*Attacks, error) {
	report, err := set.scenario.Run(ctx, defences)
	if err != nil {
		return nil, fmt.Errorf("playing the attacks: %w", err)
	}
	report.Notes = append(report.Notes, set.notes...)
	return &Attacks{Node: set.node, Synthetic: set.synthetic, Report: report}, nil
}

var errStopped = errors.New("the history's reader stopped")

// History is one node's rows before options.To, with their gaps filled.
func (s *Source) History(ctx context.Context, node string, options *Options) bootstrap.History {
	return func(yield func(*htlc.Forward, error) bool) {
		err := s.completed(options.Assumptions, &gaps{})(ctx, func(row *formats.Row) error {
			if row.Node != node || options.To != 0 && row.AddedAt >= options.To || yield(&row.Forward, nil) {
				return nil
			}
			return errStopped
		})
		if err != nil && !errors.Is(err, errStopped) {
			yield(nil, err)
		}
	}
}
