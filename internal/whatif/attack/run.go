package attack

import (
	"context"
	"fmt"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/manager"
)

// Run plays every attack against every defence, on all cores. It reads the
// history once however many defences there are, so give them all in one call.
func (s *Scenario) Run(ctx context.Context, defences []Defence) (Report, error) {
	report := Report{From: s.from, To: s.to, AttackerChannels: s.options.Channels, Notes: slices.Clone(s.notes)}
	for _, kind := range s.options.Kinds {
		target := &s.targets[kind.direction()]
		outcome := Outcome{Attack: kind, Victim: target.victim.ID, VictimLimit: target.limit(), Capital: s.capital(kind)}
		if entrance := kindTraits[kind].entrance; entrance == bestPeer || entrance == bestCustomer {
			if via := target.entrances[entrance]; len(via) > 0 {
				outcome.Through = via[0]
			} else {
				report.Notes = append(report.Notes, fmt.Sprintf(
					"No other peer had a settled forward before the attack, so %s has no one to hide behind.", kind))
			}
		}
		report.Attacks = append(report.Attacks, outcome)
		if outcome.ZeroFee = true; !s.options.SkipZeroFee {
			report.Attacks = append(report.Attacks, outcome)
		}
	}
	pasts, err := s.learn(ctx, report.Attacks, defences)
	if err != nil {
		return Report{}, err
	}

	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range report.Attacks {
		outcome := &report.Attacks[i]
		outcome.Results = make([]Result, len(defences))
		for j, defence := range defences {
			t := trial{s, outcome.Attack, outcome.ZeroFee, defence, pasts[pastOf(outcome, defence)]}
			group.Go(func() (err error) {
				outcome.Results[j], err = t.worst(ctx)
				if s.options.Played != nil {
					s.options.Played()
				}
				return err
			})
		}
	}
	if err := group.Wait(); err != nil {
		return Report{}, err
	}
	return report, nil
}

// past names one way of scoring the history before the attack.
type past struct {
	fingerprint string
	zeroFee     bool
	direction   direction
}

func pastOf(outcome *Outcome, defence Defence) past {
	p := past{fingerprint: defence.Params.Fingerprint(), zeroFee: outcome.ZeroFee}
	if p.zeroFee {
		p.direction = outcome.Attack.direction()
	}
	return p
}

func (s *Scenario) learn(ctx context.Context, outcomes []Outcome, defences []Defence) (map[past]manager.Scores, error) {
	var pasts []past
	var managers []*manager.Manager
	for i := range outcomes {
		for _, defence := range defences {
			if p := pastOf(&outcomes[i], defence); defence.scored() && !slices.Contains(pasts, p) {
				m, err := manager.New(defence.Params)
				if err != nil {
					return nil, err
				}
				pasts, managers = append(pasts, p), append(managers, m)
			}
		}
	}
	for f, err := range s.history {
		if err == nil {
			err = ctx.Err()
		}
		if err != nil {
			return nil, fmt.Errorf("reading history: %w", err)
		}
		if !usable(f) || s.options.row(f).AddedAt >= s.from {
			continue
		}
		for i, p := range pasts {
			learnt := *f
			// One that outlasts the start must not date the scores in the future.
			learnt.ResolvedAt = min(f.ResolvedAt, s.from)
			if p.zeroFee && s.targets[p.direction].crossedBy(&f.Proposed) {
				waiveFee(&learnt.Proposed)
			}
			managers[i].Learn(&learnt)
		}
	}
	scores := make(map[past]manager.Scores, len(pasts))
	for i, p := range pasts {
		scores[p] = managers[i].Scores()
	}
	return scores, nil
}

// Peacetime plays a history from no scores and with no attack, and says of each
// forward that settled whether the defence let it through. The history must be in
// order of time, and every channel listed.
func Peacetime(history []htlc.Forward, channels []htlc.Channel, defence Defence, visit func(f *htlc.Forward, survived bool)) error {
	n, err := newNode(defence, channels, nil)
	if err != nil {
		return err
	}
	options := Options{}.withDefaults()
	for i := range history {
		if f := &history[i]; usable(f) {
			r := options.row(f)
			n.advance(r.AddedAt)
			n.setBalances(&r, r.balances)
			if survived := n.offer(r.Proposed, ending{at: r.endsAt, settles: r.settled}); r.settled {
				visit(f, survived)
			}
		}
	}
	return nil
}
