package tune

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lrcd/lrcd/internal/whatif/replay"
	"github.com/lrcd/lrcd/manager"
)

// worthMentioning is one point of the fees, over peace and attack together.
const worthMentioning = 0.01

// choose picks by the candidates' earlier parts alone.
func (r *Result) choose(current manager.Params) {
	r.markFrontier()
	allowed := slices.Clone(r.Candidates)
	// The signal decides too little today for a scheme that needs it to be advised.
	if slices.ContainsFunc(allowed, func(c *Candidate) bool { return !c.Settings.Scheme.NeedsSignal() }) {
		allowed = slices.DeleteFunc(allowed, func(c *Candidate) bool { return c.Settings.Scheme.NeedsSignal() })
	}
	if r.Understated {
		// Such a history shows no cost however little room is left for strangers.
		most := max(current.ProtectedPercent, manager.DefaultParams().ProtectedPercent)
		allowed = slices.DeleteFunc(allowed, func(c *Candidate) bool { return c.Settings.ProtectedPercent > most })
		r.Notes = append(r.Notes, fmt.Sprintf("As the history understates the cost, no protected-percent above %d can be picked.", most))
	}
	byLoss := func(a, b *Candidate) int { return cmp.Compare(a.Earlier.FeesLost, b.Earlier.FeesLost) }
	limit := r.MaxLoss / 100
	if least := slices.MinFunc(allowed, byLoss).Earlier.LostShare(); least > limit {
		limit = least
		r.Warnings = append(r.Warnings, fmt.Sprintf("No setting lost at most %g%% of the fees in the earlier part: the pick is the one that lost least.", r.MaxLoss))
	}
	better := func(a, b *Candidate) int {
		return cmp.Or(
			cmp.Compare(coarse(r.worth(b)), coarse(r.worth(a))),
			cmp.Compare(coarse(a.Earlier.LostShare()), coarse(b.Earlier.LostShare())),
			cmp.Compare(changes(a.Settings, current), changes(b.Settings, current)),
		)
	}
	unbounded := slices.MinFunc(allowed, better)
	r.Pick = slices.MinFunc(slices.DeleteFunc(allowed, func(c *Candidate) bool { return c.Earlier.LostShare() > limit }), better)
	r.YAML = r.yaml()
	r.warnOfPick()
	if survival := unbounded.Earlier.Survival; survival != nil && r.worth(unbounded) > r.worth(r.Pick)+worthMentioning {
		loss := 100 * unbounded.Earlier.LostShare()
		r.Warnings = append(r.Warnings, fmt.Sprintf("--max-loss rules out a better trade: in the earlier part %s lost %.1f%% in peacetime and kept %.0f%% under attack, "+
			"where the pick kept %.0f%%. To allow it, give --max-loss %g.", unbounded.Settings.Scheme, loss, 100**survival, 100**r.Pick.Earlier.Survival, math.Ceil(loss)))
	}
}

// worth is the part of the fees kept over peace and attack together or, with no
// attack to judge by, the capacity protected.
func (r *Result) worth(c *Candidate) float64 {
	if c.Earlier.Survival == nil {
		return c.Protected
	}
	weight := r.AttackWeight / 100
	return (1-weight)*(1-c.Earlier.LostShare()) + weight**c.Earlier.Survival
}

// coarse rounds a share to a tenth of a point: less is no reason to change a setting.
func coarse(share float64) float64 { return math.Round(share * 1000) }

func changes(settings replay.Settings, current manager.Params) (count int) {
	before := map[string]string{}
	for _, setting := range (replay.Settings{Params: current}).List() {
		before[setting.Name] = setting.Value.String()
	}
	for _, setting := range settings.List() {
		if before[setting.Name] != setting.Value.String() {
			count++
		}
	}
	return count
}

// protection is what survives the attacks or, with none, the capacity protected.
func (c *Candidate) protection() float64 {
	if c.Earlier.Survival == nil {
		return c.Protected
	}
	return *c.Earlier.Survival
}

// markFrontier marks the first of candidates that tie.
func (r *Result) markFrontier() {
	sorted := slices.Clone(r.Candidates)
	slices.SortStableFunc(sorted, func(a, b *Candidate) int {
		return cmp.Or(cmp.Compare(a.Earlier.FeesLost, b.Earlier.FeesLost), cmp.Compare(b.protection(), a.protection()))
	})
	best := -1.0
	for _, c := range sorted {
		if c.Frontier = c.protection() > best; c.Frontier {
			best = c.protection()
		}
	}
}

func (r *Result) warnOfPick() {
	earlier, later := &r.Pick.Earlier, &r.Pick.Later
	if limit := r.MaxLoss / 100; earlier.LostShare() <= limit && later.LostShare() > limit {
		r.Warnings = append(r.Warnings, fmt.Sprintf("In the later part the pick lost %.1f%% of the fees, more than the %g%% it was picked for.",
			100*later.LostShare(), r.MaxLoss))
	}
	if later.Survival != nil && *later.Survival < 0.5 {
		r.Warnings = append(r.Warnings, "The pick does not withstand the attacks: less than half of the victim's fees survive.")
	}
	if attacked := min(earlier.Attacked, later.Attacked); later.Survival != nil && attacked < replay.LeastSettled {
		r.Warnings = append(r.Warnings, fmt.Sprintf("What survives an attack rests on as few as %d payments: a longer --attack-duration takes in more.", attacked))
	}
	if min(earlier.Settled, later.Settled) < replay.LeastSettled {
		r.Warnings = append(r.Warnings, fmt.Sprintf("Only %d payments settled in the earlier part and %d in the later: one payment can change the pick or its figures.",
			earlier.Settled, later.Settled))
	}
}

func (r *Result) yaml() string {
	var text strings.Builder
	if r.Source.Synthetic {
		text.WriteString("# Tuned on synthetic traffic, not on a real node.\n")
	}
	if r.Understated {
		text.WriteString("# Tuned on a history that understates the cost: try it in observe mode first.\n")
	}
	for _, setting := range r.Pick.Settings.List() {
		fmt.Fprintf(&text, "%s: %s\n", setting.Name, setting.Value)
	}
	return text.String()
}
