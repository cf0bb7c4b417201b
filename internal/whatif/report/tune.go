package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/whatif/tune"
)

// Tune describes a sweep.
func Tune(r *tune.Result, detail Detail) *Document {
	pick := r.Pick
	d := &Document{
		Title: "lrcd tune on " + r.Source.Name,
		Subtitle: fmt.Sprintf("%d settings, picked on %s HTLCs before %s UTC and reported on %s from then on",
			len(r.Candidates), text.Count(pick.Earlier.Replayed), r.SplitAt.Format(minuteForm), text.Count(pick.Later.Replayed)),
		Headline: fmt.Sprintf("The pick is %s. In the later part it would have lost %s of %s sat in fees (%s), with %s of the slots protected.",
			pick.Settings.Scheme, text.GroupedSats(pick.Later.FeesLost), text.GroupedSats(pick.Later.Fees), text.Percent(pick.Later.LostShare()), text.Percent(pick.Protected)),
		Advice: tuneAdvice(r), Warnings: r.Warnings,
		Figures: []Figure{
			{"Fees lost", text.Percent(pick.Later.LostShare()), "in peacetime, in the later part"},
			{"Capacity protected", text.Percent(pick.Protected), "of the slots need a reputation"},
		},
	}
	if survival := pick.Later.Survival; survival != nil {
		d.Headline += fmt.Sprintf(" Under attack, %s of the victim channel's fees would have survived.", text.Percent(*survival))
		d.Figures = append(d.Figures, Figure{"Survives attack", text.Percent(*survival), "of the victim's fees, in the later part"})
	}
	d.Sections = []Section{
		{Title: "Fees lost against protection", Text: method(r), Table: candidateTable(r), Plots: plots(r)},
		caveats(r.Source, r.Caveats, detail),
		{Title: "Configuration", Text: []string{"It leaves the mode as it is."}, Code: r.YAML},
	}
	if detail == InBrief {
		d.Sections = d.Sections[1:]
	}
	if r.Source.Synthetic {
		d.labelSynthetic()
	}
	return d
}

func method(r *tune.Result) []string {
	rule := "protects the most capacity. Protected room helps only those senders that the scheme lets into it"
	if len(r.Attacks) > 0 {
		var names []string
		for _, kind := range r.Attacks {
			names = append(names, string(kind))
		}
		rule = fmt.Sprintf("keeps the most fees if the node is under attack %g%% of the time. What survives is the mean over the simulated attacks: %s",
			r.AttackWeight, strings.Join(names, ", "))
	}
	return []string{
		fmt.Sprintf("Of the settings of %s that lost at most %g%% of the fees in the earlier part, the pick is the one that %s.", r.Pick.Settings.Scheme, r.MaxLoss, rule),
		"The table has the pick, the current settings, the best trades of the earlier part, and each scheme with the current scoring; --json has all.",
	}
}

func shownCandidates(r *tune.Result) []*tune.Candidate {
	current := r.Candidates[slices.IndexFunc(r.Candidates, func(c *tune.Candidate) bool { return c.Current })].Settings.Params
	shown := slices.DeleteFunc(slices.Clone(r.Candidates), func(c *tune.Candidate) bool {
		alike := c.Settings.Params
		alike.Scheme, alike.ProtectedPercent = current.Scheme, current.ProtectedPercent
		return c != r.Pick && !c.Frontier && alike != current
	})
	slices.SortStableFunc(shown, func(a, b *tune.Candidate) int {
		return cmp.Or(cmp.Compare(a.Settings.Scheme, b.Settings.Scheme), cmp.Compare(a.Settings.ProtectedPercent, b.Settings.ProtectedPercent))
	})
	return shown
}

func candidateTable(r *tune.Result) *Table {
	table := &Table{Columns: append(words("", "scheme"), numbers("window", "multiplier", "period", "percent", "protected", "lost before", "lost later")...)}
	if len(r.Attacks) > 0 {
		table.Columns = append(table.Columns, numbers("survives")...)
	}
	for _, c := range shownCandidates(r) {
		s, mark, protectedPercent := c.Settings, "", "-"
		if c == r.Pick {
			mark = "pick"
		} else if c.Current {
			mark = "now"
		}
		if s.SharesByPercent() {
			protectedPercent = strconv.Itoa(int(s.ProtectedPercent))
		}
		row := append(cells(mark, s.Scheme.String(), text.FormatDuration(s.RevenueWindow), strconv.Itoa(s.ReputationMultiplier),
			text.FormatDuration(s.ResolutionPeriod), protectedPercent, text.Percent(c.Protected), text.Percent(c.Earlier.LostShare())),
			lossCell(c.Later.FeesLost, c.Later.Fees))
		if survival := c.Later.Survival; survival != nil {
			row = append(row, barCell(text.Percent(*survival), *survival, toneGood))
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}

func plots(r *tune.Result) []*Plot {
	plot := func(title, y string, height func(*tune.Candidate) float64) *Plot {
		p := &Plot{Title: title, X: "fees lost", Y: y}
		for _, c := range r.Candidates {
			scheme := c.Settings.Scheme.String()
			if !slices.Contains(p.Groups, scheme) {
				p.Groups = append(p.Groups, scheme)
			}
			p.Points = append(p.Points, Point{
				X: c.Later.LostShare(), Y: height(c), Group: slices.Index(p.Groups, scheme), Label: describeSettings(c.Settings), Picked: c == r.Pick,
			})
		}
		return p
	}
	all := []*Plot{plot("Capacity protected, against fees lost in the later part", "protected", func(c *tune.Candidate) float64 { return c.Protected })}
	if len(r.Attacks) > 0 {
		all = append(all, plot("Fees that survive attack, against fees lost in the later part", "survives", func(c *tune.Candidate) float64 { return *c.Later.Survival }))
	}
	return all
}
