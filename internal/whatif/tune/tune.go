// Package tune replays a history under many settings and picks one. It picks on
// the earlier part and reports on the later part, so the figures that it gives
// for its pick are not the ones that it was picked by.
package tune

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/whatif/attack"
	"github.com/lrcd/lrcd/internal/whatif/replay"
)

// Options say what to sweep and how to pick.
type Options struct {
	// Replay has the current settings, around which the sweep is laid.
	Replay replay.Options
	// Fixed names the settings that are not swept.
	Fixed []string
	// WarmUp is the percentage of the settled HTLCs that only build the scores,
	// unless Replay.From says where to start. A daemon starts with scores, so
	// counting these would be unfair to the schemes that depend on them most.
	WarmUp int
	// Split is the percentage of the others that make the earlier part.
	Split int
	// MaxLoss is the percentage of the fees that the pick may lose in peacetime.
	MaxLoss float64
	// Attacks are weighed against peacetime loss, unless they have no Kinds.
	Attacks attack.Options
	// AttackWeight is the percentage of the time that is taken to be under attack.
	AttackWeight float64
	// Progress, if set, is called by one goroutine at a time.
	Progress func(done, total int)
}

// DefaultOptions weigh the three attacks that cost an attacker nothing.
func DefaultOptions() Options {
	return Options{
		Replay: replay.DefaultOptions(), WarmUp: 20, Split: 70, MaxLoss: 1, AttackWeight: 10,
		Attacks: attack.Options{Kinds: []attack.Kind{attack.Slots, attack.Liquidity, attack.Sink}, SkipZeroFee: true},
	}
}

// Result is what a sweep found. Its JSON form is what lrcd tune --json prints.
type Result struct {
	Source replay.SourceInfo `json:"source"`
	replay.Caveats
	// From is the start of the earlier part, if rows came before it, and SplitAt of the later.
	From         time.Time `json:"from,omitzero"`
	SplitAt      time.Time `json:"split_at"`
	MaxLoss      float64   `json:"max_loss_percent"`
	AttackWeight float64   `json:"attack_weight_percent"`
	// Attacks is empty if none was weighed.
	Attacks    []attack.Kind `json:"attacks"`
	Candidates []*Candidate  `json:"candidates"`
	Pick       *Candidate    `json:"pick"`
	// YAML is the pick, as lines of a configuration file.
	YAML string `json:"yaml"`
}

// Candidate is one choice of settings, enforced.
type Candidate struct {
	Settings replay.Settings `json:"settings"`
	// Current marks the settings that were configured.
	Current bool `json:"current"`
	// Frontier marks those that no other beat on both loss and protection in the earlier part.
	Frontier bool `json:"frontier"`
	// Protected is the mean part of a channel's slots that only a reputation opens.
	Protected float64 `json:"protected_share"`
	Earlier   Part    `json:"earlier"`
	Later     Part    `json:"later"`
}

// Part is how a candidate did on one part of the history.
type Part struct {
	replay.Tally
	// Survival is the mean over the attacks of the victim's fees that survive.
	Survival *float64 `json:"attack_survival,omitempty"`
	// Attacked is the fewest payments that one of those attacks was judged on.
	Attacked int `json:"attacked_payments,omitempty"`
}

type sweep struct {
	Options
	source *replay.Source
	split  htlc.Timestamp
	// earlier and later are nil where no attack is weighed.
	earlier, later *replay.AttackSet
}

// Run sweeps on all cores.
func Run(ctx context.Context, source *replay.Source, options Options) (*Result, error) {
	if err := source.Spool(ctx); err != nil {
		return nil, err
	}
	s := &sweep{Options: options, source: source}
	s.Replay.Mode = htlc.ModeEnforce
	current, err := s.survey(ctx)
	if err != nil {
		return nil, err
	}
	result := &Result{
		Source: current.Source, Caveats: current.Caveats, SplitAt: s.split.Time(),
		MaxLoss: s.MaxLoss, AttackWeight: s.AttackWeight, Attacks: append([]attack.Kind{}, s.Attacks.Kinds...),
	}
	if s.Replay.From != 0 {
		result.From = s.Replay.From.Time()
		result.Notes = append(result.Notes, fmt.Sprintf("The rows before %s UTC only build the scores.", result.From.Format(time.DateTime)))
	}
	err = s.prepareAttacks(ctx, current)
	if errors.Is(err, attack.ErrNoTraffic) || errors.Is(err, replay.ErrNoAmounts) {
		s.earlier, s.later, result.Attacks = nil, nil, []attack.Kind{}
		result.Warnings = append(result.Warnings, fmt.Sprintf("No attack was weighed: %s.", err))
	} else if err != nil {
		return nil, err
	}

	groups := grid(s.Replay.Params, func(setting string) bool { return slices.Contains(s.Fixed, setting) }, s.earlier != nil)
	result.Candidates = slices.Concat(groups...)
	attackNotes, err := s.measure(ctx, groups)
	if err != nil {
		return nil, err
	}
	result.Notes = append(result.Notes, attackNotes...)
	result.choose(s.Replay.Params)
	if scheme := result.Pick.Settings.Scheme; scheme.NeedsSignal() {
		result.Warnings = append(result.Warnings, fmt.Sprintf("%s depends on a signal that few senders set today: leave out --scheme to tune one that needs none.", scheme))
	}
	return result, nil
}

// survey cuts the history into its parts, and replays them under the current settings.
func (s *sweep) survey(ctx context.Context) (*replay.Result, error) {
	var settled sample
	sampling := s.Replay
	sampling.Observe = settled.add
	// This pass tells of failing scripts: once is enough.
	s.Replay.Log = nil
	if _, err := replay.Run(ctx, s.source, sampling); err != nil {
		return nil, err
	}
	warmUp := s.WarmUp
	if s.Replay.From != 0 {
		warmUp = 0
	}
	from, split, err := settled.cut(warmUp, s.Split)
	if err != nil {
		return nil, err
	}
	s.Replay.From, s.split = max(from, s.Replay.From), split
	return replay.Run(ctx, s.source, s.Replay)
}

// prepareAttacks keeps each attack inside its part, so that the pick sees
// nothing of the later one.
func (s *sweep) prepareAttacks(ctx context.Context, current *replay.Result) (err error) {
	if len(s.Attacks.Kinds) == 0 {
		return nil
	}
	before, after := s.Replay, s.Replay
	before.To, after.From = s.split, s.split
	if s.earlier, err = replay.PrepareAttacks(ctx, s.source, before, current, s.Attacks); err != nil {
		return err
	}
	s.later, err = replay.PrepareAttacks(ctx, s.source, after, current, s.Attacks)
	return err
}

// measure fills in every candidate, and returns the notes on the later attacks.
func (s *sweep) measure(ctx context.Context, groups [][]*Candidate) ([]string, error) {
	var jobs []func(context.Context) error
	notes := make([][]string, len(groups))
	for i, group := range groups {
		for _, c := range group {
			jobs = append(jobs, func(ctx context.Context) error { return s.peacetime(ctx, c) })
		}
		if s.earlier == nil {
			continue
		}
		jobs = append(jobs, func(ctx context.Context) error {
			_, err := weighAttacks(ctx, s.earlier, group, func(c *Candidate) *Part { return &c.Earlier })
			return err
		}, func(ctx context.Context) (err error) {
			notes[i], err = weighAttacks(ctx, s.later, group, func(c *Candidate) *Part { return &c.Later })
			return err
		})
	}
	err := s.runJobs(ctx, jobs)
	return notes[0], err
}

func (s *sweep) runJobs(ctx context.Context, jobs []func(context.Context) error) error {
	workers, ctx := errgroup.WithContext(ctx)
	workers.SetLimit(runtime.GOMAXPROCS(0))
	var mu sync.Mutex
	done := 0
	for _, job := range jobs {
		workers.Go(func() error {
			if err := job(ctx); err != nil {
				return err
			}
			mu.Lock()
			defer mu.Unlock()
			if done++; s.Progress != nil {
				s.Progress(done, len(jobs))
			}
			return nil
		})
	}
	return workers.Wait()
}

// peacetime replays the whole history, so the later part has the scores of the earlier.
func (s *sweep) peacetime(ctx context.Context, c *Candidate) error {
	options := s.Replay
	options.Params = c.Settings.Params
	options.Observe = func(d *replay.Decided) error {
		if d.Row.AddedAt < s.split {
			c.Earlier.Add(d)
		} else {
			c.Later.Add(d)
		}
		return nil
	}
	result, err := replay.Run(ctx, s.source, options)
	if err != nil {
		return err
	}
	var shares, channels float64
	for _, node := range result.Nodes {
		for _, channel := range node.Channels {
			shares, channels = shares+channel.ProtectedShare, channels+1
		}
	}
	c.Protected = shares / channels
	return nil
}

func weighAttacks(ctx context.Context, set *replay.AttackSet, group []*Candidate, part func(*Candidate) *Part) (notes []string, err error) {
	defences := make([]attack.Defence, len(group))
	for i, c := range group {
		defences[i] = attack.Enforce(c.Settings.Params)
	}
	report, err := set.Run(ctx, defences)
	if err != nil {
		return nil, err
	}
	// An attack with nothing to destroy says nothing of a defence.
	outcomes := slices.DeleteFunc(report.Attacks, func(o attack.Outcome) bool { return o.Results[0].Honest.Payments == 0 })
	if len(outcomes) == 0 {
		return nil, fmt.Errorf("in one part of the history the attacks meet no payment on the victim: %w", replay.ErrNoVictim)
	}
	for i, c := range group {
		survived, fewest := 0.0, math.MaxInt
		for _, outcome := range outcomes {
			honest := outcome.Results[i].Honest
			survived, fewest = survived+honest.FeeShare(), min(fewest, honest.Payments)
		}
		part(c).Survival, part(c).Attacked = new(survived/float64(len(outcomes))), fewest
	}
	return report.Notes, nil
}
