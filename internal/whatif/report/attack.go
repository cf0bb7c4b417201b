package report

import (
	"fmt"
	"slices"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/whatif/attack"
	"github.com/lrcd/lrcd/internal/whatif/replay"
)

func attackSections(a *replay.Attacks, detail Detail) []Section {
	overview := Section{Title: "Simulated attacks", Text: append([]string{fmt.Sprintf(
		"An attacker with %d channels is laid over the traffic from %s to %s UTC. The table gives the victim channel's honest fees that survive "+
			"the attacker's best strategy against each defence.", a.AttackerChannels, a.From.Time().Format(minuteForm), a.To.Time().Format(minuteForm)),
	}, a.Notes...), Table: &Table{Columns: words("attack")}}
	for _, result := range a.Attacks[0].Results {
		overview.Table.Columns = append(overview.Table.Columns, numbers(result.Defence)...)
	}
	if slices.ContainsFunc(a.Attacks, func(o attack.Outcome) bool { return o.Attack == attack.Turncoat }) {
		overview.Text = append(overview.Text, "A turncoat pays for its reputation: set what it paid against what it destroyed, in its own table under --details.")
	}
	var details []Section
	for i := range a.Attacks {
		outcome := &a.Attacks[i]
		row := cells(attackName(outcome))
		for _, result := range outcome.Results {
			row = append(row, survivalCell(result.Honest))
		}
		overview.Table.Rows = append(overview.Table.Rows, row)
		if detail != InBrief {
			details = append(details, attackDetail(outcome))
		}
	}
	return append([]Section{overview}, details...)
}

func attackName(outcome *attack.Outcome) string {
	if outcome.ZeroFee {
		return string(outcome.Attack) + ", no fee"
	}
	return string(outcome.Attack)
}

// survivalCell does not call it survival where there was nothing to destroy.
func survivalCell(t attack.Tally) Cell {
	if t.Payments == 0 {
		return Cell{Text: "-"}
	}
	return barCell(text.Percent(t.FeeShare()), t.FeeShare(), toneGood)
}

func attackDetail(outcome *attack.Outcome) Section {
	prose := fmt.Sprintf("In this attack %s. The victim is %s, with %s.", outcome.Attack.Summary(), outcome.Victim, describeLimit(outcome.VictimLimit))
	if outcome.Capital != 0 {
		prose += fmt.Sprintf(" The attacker locks at most %s sat of its own.", text.GroupedSats(outcome.Capital))
	}
	if outcome.Through != 0 && outcome.Attack == attack.Drain {
		prose += fmt.Sprintf(" The customer is the peer of %s, and only its payments are counted.", outcome.Through)
	} else if outcome.Through != 0 {
		prose += fmt.Sprintf(" The honest peer is that of %s, and its own payments are left out.", outcome.Through)
	}
	if outcome.ZeroFee {
		prose = "The same against a victim that charges no fee. Payments are still weighed by the fees they really paid."
	}
	table := &Table{Columns: slices.Concat(words("defence"),
		numbers("payments survive", "sat survive", "of the fees", "of established peers'", "sat destroyed", "attacker paid"))}
	for _, result := range outcome.Results {
		honest := result.Honest
		table.Rows = append(table.Rows, slices.Concat(
			cells(result.Defence, outOf(honest.PaymentsSurvived, honest.Payments), text.GroupedSats(honest.FeesSurvived)),
			[]Cell{survivalCell(honest), survivalCell(result.Established)},
			cells(text.GroupedSats(result.Destroyed), text.GroupedSats(result.Paid))))
	}
	return Section{Title: "Attack: " + attackName(outcome), Text: []string{prose}, Table: table}
}

func describeLimit(limit htlc.Load) string {
	return fmt.Sprintf("%d slots and %s sat", limit.Slots, text.GroupedSats(limit.Liquidity))
}
