package assess

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/whatif/attack"
	"github.com/lrcd/lrcd/internal/whatif/replay"
)

// kinds are the attacks that cost an attacker little or nothing, by the direction that
// they jam. The others pay the node about what they destroy, are milder forms of these,
// or lock most of the balance from behind every peer, which nothing stops.
var kinds = map[Direction][]attack.Kind{
	Out: {attack.Everywhere, attack.Paying, attack.Strangers, attack.Relay, attack.Drain},
	In:  {attack.Receivers},
}

// Attack is the worst strategy found for one kind of attack.
type Attack struct {
	Kind      attack.Kind `json:"attack"`
	Victim    Channel     `json:"victim"`
	Direction Direction   `json:"direction"`
	Days      float64     `json:"days"`
	Strategy  string      `json:"strategy"`
	// Protected and Bare count every honest payment through the victim, with the
	// advised settings and with no defence.
	Protected attack.Tally `json:"protected"`
	Bare      attack.Tally `json:"bare"`
	// Saved is the fees that survive only with protection.
	Saved htlc.Msat `json:"saved_msat"`
}

// mostVictims bounds the search for a channel that has traffic during the attack.
const mostVictims = 5

func (r *Result) playAttacks(ctx context.Context, source *replay.Source, options Options, peacetime *replay.Result) error {
	defences := []attack.Defence{attack.None(), attack.Enforce(options.Replay.Params)}
	var mu sync.Mutex
	done, total := 0, len(defences)*(len(kinds[Out])+len(kinds[In]))
	played := func() {
		mu.Lock()
		defer mu.Unlock()
		if done++; options.Progress != nil {
			options.Progress(min(done, total), total)
		}
	}
	directions := [...]Direction{Out, In}
	var victims [len(directions)]Channel
	var reports [len(directions)]*replay.Attacks
	group, ctx := errgroup.WithContext(ctx)
	for i, d := range directions {
		group.Go(func() error {
			for _, victim := range r.victims(d) {
				set, err := replay.PrepareAttacks(ctx, source, options.Replay, peacetime, attack.Options{
					Kinds: kinds[d], Victim: victim.id, Duration: r.attackDuration(victim.Stake(d)), SkipZeroFee: true, Played: played,
				})
				if errors.Is(err, attack.ErrNoTraffic) || errors.Is(err, replay.ErrNoAmounts) {
					return nil
				} else if err != nil {
					return err
				}
				report, err := set.Run(ctx, defences)
				if err != nil || report.Attacks[0].Results[0].Victim.Payments > 0 {
					victims[i], reports[i] = victim.Channel, report
					return err
				}
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	for i, report := range reports {
		if report != nil {
			r.addAttacks(&report.Report, victims[i], directions[i])
		}
	}
	if len(r.Attacks) == 0 {
		r.Warnings = append(r.Warnings, "No attack was played: that needs payments, with their amounts, on an open channel in the last weeks of the history.")
	}
	slices.SortStableFunc(r.Attacks, func(a, b Attack) int { return cmp.Compare(a.Protected.FeeShare(), b.Protected.FeeShare()) })
	return nil
}

// attackDuration is that of the jam that is priced, or longer where that would meet few payments.
func (r *Result) attackDuration(victim Stake) time.Duration {
	if float64(victim.Payments)*float64(jamSpan) >= replay.LeastSettled*float64(r.Recent) {
		return jamSpan
	}
	return attack.DefaultDuration
}

// victims lists the channels with most at stake in a direction.
func (r *Result) victims(d Direction) []ChannelExposure {
	ranked := slices.DeleteFunc(slices.Clone(r.Channels), func(c ChannelExposure) bool { return c.Stake(d).Payments == 0 })
	slices.SortStableFunc(ranked, func(a, b ChannelExposure) int { return compareStakes(b.Stake(d), a.Stake(d)) })
	return ranked[:min(len(ranked), mostVictims)]
}

func (r *Result) addAttacks(report *attack.Report, victim Channel, d Direction) {
	for _, outcome := range report.Attacks {
		bare, protected := outcome.Results[0].Victim, outcome.Results[1].Victim
		r.Attacks = append(r.Attacks, Attack{
			Kind: outcome.Attack, Victim: victim, Direction: d, Days: report.To.Since(report.From).Hours() / 24,
			Strategy: outcome.Results[1].Strategy, Protected: protected, Bare: bare,
			Saved: protected.FeesSurvived - min(protected.FeesSurvived, bare.FeesSurvived),
		})
	}
	for _, note := range report.Notes {
		if !slices.Contains(r.Notes, note) {
			r.Notes = append(r.Notes, note)
		}
	}
}
