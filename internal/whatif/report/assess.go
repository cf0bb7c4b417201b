package report

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/whatif/assess"
	"github.com/lrcd/lrcd/internal/whatif/attack"
	"github.com/lrcd/lrcd/internal/whatif/replay"
)

const (
	// screenChannels keeps the whole assessment on one screen.
	screenChannels = 5
	chartChannels  = 10
	// fewAttacked payments make the outcome of an attack a matter of luck.
	fewAttacked = 30
)

// AssessScreen describes an assessment on one screen of a terminal, the verdict first.
func AssessScreen(r *assess.Result) *Document {
	d := &Document{Headline: verdict(r), Warnings: r.Warnings, WarningsLast: true}
	if r.Source.Synthetic {
		d.Headline = syntheticLead + d.Headline
	}
	if len(r.Channels) > 0 {
		d.Sections = append(d.Sections, Section{Table: exposureTable(r, screenChannels)})
	}
	if r.Advice != replay.AdviceTooLittle {
		d.Sections = append(d.Sections, Section{Text: append([]string{peacetime(r)}, underAttack(r)...)})
	}
	d.Sections = append(d.Sections, Section{Text: []string{nextStep(r)}, Code: "    " + text.Printable(r.Next) + "\n"})
	return d
}

// AssessPage describes an assessment in full.
func AssessPage(r *assess.Result) *Document {
	d := &Document{Title: "lrcd assess of " + r.Source.Name, Headline: verdict(r), Warnings: r.Warnings}
	if r.Replayed > 0 {
		d.Subtitle = fmt.Sprintf("%s payments from %s to %s", text.Count(r.Settled), r.First.Format(time.DateOnly), r.Last.Format(time.DateOnly))
	}
	if len(r.Channels) > 0 {
		d.Figures = append(d.Figures, Figure{"Jams every channel", wholeSats(r.JammedBy) + " sat", "locked, and then returned"})
		d.Sections = append(d.Sections, exposureSection(r))
	}
	if r.Advice != replay.AdviceTooLittle {
		d.Figures = append(d.Figures, Figure{"A two-week jam costs", wholeSats(r.JamCost) + " sat", "in fees, with no protection"},
			Figure{"Protection costs", text.Percent(r.Advised.LostShare()), "of the fees, in peacetime"})
		d.Sections = append(d.Sections, Section{Title: "In peacetime", Text: []string{peacetime(r)}, Bars: timelineBars(&r.Timeline)[:1]})
	}
	if len(r.Attacks) > 0 {
		d.Figures = append(d.Figures, Figure{"Protection keeps", text.Percent(r.Attacks[0].Protected.FeeShare()), "of a channel's fees, in the worst attack found"})
		d.Sections = append(d.Sections, Section{Title: "Under attack", Text: underAttack(r), Table: assessedAttacks(r)})
	}
	d.Sections = append(d.Sections,
		Section{Title: "What to do", Text: []string{nextStep(r)}, Code: text.Printable(r.Next)}, caveats(r.Source, r.Caveats, ForPage))
	if r.Source.Synthetic {
		d.labelSynthetic()
	}
	return d
}

func days(span time.Duration) string {
	return fmt.Sprintf("%.0f days", math.Floor(span.Hours()/24))
}

// wholeSats leaves out fractions, which beside thousands would be misread.
func wholeSats(amount htlc.Msat) string { return text.Count((amount + msatPerSat/2) / msatPerSat) }

func verdict(r *assess.Result) string {
	jam := fmt.Sprintf("Locking %s sat jams all %s channels", wholeSats(r.JammedBy), text.Count(len(r.Channels)))
	switch len(r.Channels) {
	case 0:
		jam = "No open channel is known"
	case 1:
		jam = fmt.Sprintf("Locking %s sat jams the one channel", wholeSats(r.JammedBy))
	}
	if r.Advice == replay.AdviceTooLittle {
		return fmt.Sprintf("Too little history to tell: %s. %s.", tooLittle(r.Settled, r.Last.Sub(r.First)), jam)
	}
	if len(r.Channels) > 0 {
		jam = fmt.Sprintf("Exposed. %s, and two weeks of that would cost %s sat in fees", jam, wholeSats(r.JamCost))
	}
	defence := r.Settings.Scheme.String()
	if r.Advised.Settings != r.Settings {
		defence = fmt.Sprintf("At protected-percent %d, %s", r.Advised.Settings.ProtectedPercent, defence)
	}
	prose := fmt.Sprintf("%s. %s would cost %s of the fees in peacetime", jam, defence, text.Percent(r.Advised.LostShare()))
	if r.Advice == replay.AdviceTooCostly {
		prose += ", which is too much"
	}
	if len(r.Attacks) > 0 {
		prose += fmt.Sprintf(", and keep %s under the worst attack found", text.Percent(r.Attacks[0].Protected.FeeShare()))
	}
	return prose + "."
}

func exposureTable(r *assess.Result, rows int) *Table {
	table := &Table{Columns: slices.Concat(words("most exposed", "way"), numbers("sat a month", "sat that jam it", "two weeks' loss"), words("peer"))}
	for _, c := range r.Channels[:min(rows, len(r.Channels))] {
		stake := c.Stake(c.Busier())
		monthly, cost := Cell{Text: wholeSats(stake.MonthlyFees)}, barCell(wholeSats(stake.JamCost), share(stake.JamCost, r.JamCost), toneBad)
		if r.Advice == replay.AdviceTooLittle {
			monthly, cost = Cell{Text: "-"}, Cell{Text: "-"}
		}
		table.Rows = append(table.Rows, append(cells(c.Name, string(c.Busier())),
			monthly, Cell{Text: wholeSats(stake.JammedBy)}, cost, Cell{Text: peerName(c.Alias, c.Peer)}))
	}
	return table
}

func exposureSection(r *assess.Result) Section {
	section := Section{Title: "The most exposed channels", Table: exposureTable(r, ForPage.Rows), Text: []string{
		"A jam fills a channel's HTLC slots or its balance, whichever takes fewer sats, and the attacker gets them back. " +
			"Each channel is shown in the direction that carries more fees. A fee counts on both channels of its forward.",
	}}
	top(r.Channels, ForPage.Rows, &section)
	if r.Advice == replay.AdviceTooLittle {
		return section
	}
	section.Text[0] += fmt.Sprintf(" Fees are averaged over the last %s.", days(r.Recent))
	bars := &Bars{Title: "Sat that a two-week jam would cost, in the order of the table", Series: []Series{{Name: "lost", Tone: toneBad}}}
	for i, c := range r.Channels[:min(chartChannels, len(r.Channels))] {
		bars.Labels = append(bars.Labels, fmt.Sprint("#", i+1))
		bars.Series[0].Values = append(bars.Series[0].Values, float64(c.Stake(c.Busier()).JamCost)/msatPerSat)
	}
	section.Bars = []*Bars{bars}
	return section
}

func peacetime(r *assess.Result) string {
	prose := fmt.Sprintf("In %s of peace, %s would have refused %s payments, worth %s of %s sat.", days(r.Last.Sub(r.First)),
		r.Settings.Scheme, outOf(r.RefusedSettled, r.Settled), wholeSats(r.FeesLost), wholeSats(r.Fees))
	if r.Advised.Settings != r.Settings {
		prose += fmt.Sprintf(" That is %s at protected-percent %d; at %d it is %s sat.",
			text.Percent(r.LostShare()), r.Settings.ProtectedPercent, r.Advised.Settings.ProtectedPercent, wholeSats(r.Advised.FeesLost))
	}
	return prose
}

func underAttack(r *assess.Result) []string {
	if len(r.Attacks) == 0 {
		return nil
	}
	worst := r.Attacks[0]
	prose := fmt.Sprintf("In the worst of %d attacks, %s. Over %.0f days on %s, %s saves %s of %s sat.", len(r.Attacks), attackSummary(worst.Kind),
		worst.Days, worst.Victim.Name, r.Settings.Scheme, wholeSats(worst.Saved), wholeSats(worst.Protected.Fees))
	if worst.Protected.Payments < fewAttacked {
		prose += fmt.Sprintf(" That rests on only %d payments.", worst.Protected.Payments)
	}
	if i := slices.IndexFunc(r.Attacks, func(a assess.Attack) bool { return a.Kind == attack.Strangers }); i > 0 {
		prose += fmt.Sprintf(" Against new peers it keeps %s.", text.Percent(r.Attacks[i].Protected.FeeShare()))
	}
	return []string{prose + " A rich attacker behind every peer still wins."}
}

func attackSummary(kind attack.Kind) string {
	if kind == attack.Everywhere {
		return fmt.Sprintf("%s, and locks up to %g%% of the channel", kind.Summary(), attack.DefaultCapital/2)
	}
	return kind.Summary()
}

func assessedAttacks(r *assess.Result) *Table {
	table := &Table{Columns: slices.Concat(words("attack", "channel"), numbers("sat at stake", "kept with no defence", "kept with "+r.Settings.Scheme.String()), []Column{{Name: "what it does", Wraps: true}})}
	for _, a := range r.Attacks {
		table.Rows = append(table.Rows, append(cells(string(a.Kind), a.Victim.Name+" "+string(a.Direction), wholeSats(a.Protected.Fees)),
			survivalCell(a.Bare), survivalCell(a.Protected), Cell{Text: attackSummary(a.Kind)}))
	}
	return table
}

func nextStep(r *assess.Result) string {
	switch {
	case !r.Source.Format.MayBeLnd():
		return "Next: the lrcd daemon runs only beside lnd. To see each attack on this history:"
	case r.Advice == replay.AdviceTooLittle:
		return "Next: let lrcd record some weeks, which refuses nothing, then run lrcd replay."
	case r.Advice == replay.AdviceTooCostly:
		return "Next: do not enforce. Let lrcd record some weeks, which refuses nothing, then run lrcd tune."
	case r.Advice == replay.AdviceObserve:
		return "Next: watch for some weeks, which refuses nothing. lrcd replay then says whether to enforce."
	}
	return "Next: enforce. lrcd doctor prints the command that bakes its macaroon."
}
