package tune

import (
	"slices"

	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/internal/whatif/replay"
	"github.com/lrcd/lrcd/manager"
)

var protectedPercents = []buckets.Percent{10, 25, 50, 75, 90}

// grid lists the settings to try, in groups that score alike. Each scoring
// setting moves down and up on its own: a full grid would take four times as
// long, and give the pick more chances to fit noise.
// Attacks cost far more than a replay, so with them the scoring moves only at the
// current percentage.
func grid(current manager.Params, fixed func(setting string) bool, attacked bool) (groups [][]*Candidate) {
	schemes, percents := []manager.Scheme{current.Scheme}, []buckets.Percent{current.ProtectedPercent}
	if !fixed("scheme") {
		schemes = manager.Schemes()
	}
	if !fixed("protected-percent") {
		percents = append(percents, protectedPercents...)
		slices.Sort(percents)
		percents = slices.Compact(percents)
	}
	for _, scheme := range schemes {
		base := current
		base.Scheme = scheme
		tried := scorings(base, fixed)
		if scheme.NeedsSignal() && !fixed("scheme") {
			// It cannot be picked, and is there only for comparison.
			tried = tried[:1]
		}
		for _, scoring := range tried {
			var group []*Candidate
			for _, percent := range percents {
				settings := replay.Settings{Params: scoring}
				settings.ProtectedPercent = percent
				if percent == current.ProtectedPercent || settings.SharesByPercent() && (scoring == base || !attacked) {
					group = append(group, &Candidate{Settings: settings, Current: settings.Params == current})
				}
			}
			groups = append(groups, group)
		}
	}
	return groups
}

func scorings(base manager.Params, fixed func(setting string) bool) []manager.Params {
	all := []manager.Params{base}
	for _, step := range []struct {
		setting string
		move    func(*manager.Params)
	}{
		{"revenue-window", func(p *manager.Params) { p.RevenueWindow /= 2 }},
		{"revenue-window", func(p *manager.Params) { p.RevenueWindow *= 2 }},
		{"reputation-multiplier", func(p *manager.Params) { p.ReputationMultiplier /= 2 }},
		{"reputation-multiplier", func(p *manager.Params) { p.ReputationMultiplier *= 2 }},
		{"resolution-period", func(p *manager.Params) { p.ResolutionPeriod /= 2 }},
		{"resolution-period", func(p *manager.Params) { p.ResolutionPeriod *= 2 }},
	} {
		moved := base
		if step.move(&moved); !fixed(step.setting) && configurable(moved) {
			all = append(all, moved)
		}
	}
	return all
}

// configurable reports whether the settings would load, were they pasted.
func configurable(params manager.Params) bool {
	for _, setting := range (replay.Settings{Params: params}).List() {
		if setting.Value.Set(setting.Value.String()) != nil {
			return false
		}
	}
	return params.Validate() == nil
}
