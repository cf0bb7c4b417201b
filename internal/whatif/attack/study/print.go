package main

import (
	"fmt"
	"io"
	"strings"
)

// print writes the table as Markdown.
func (s study) print(w io.Writer, columns []column) {
	fmt.Fprint(w, "Percentages of fees, and of payments in brackets. A figure in bold misses its target. Synthetic nodes:")
	heading := "| |"
	for _, c := range columns {
		fmt.Fprintf(w, " %s, seeds %d to %d.", c.profile, s.firstSeed, s.firstSeed+uint64(c.nodes)-1)
		heading += fmt.Sprintf(" %s: bare lnd | `%s` | target |", c.profile, s.params.Scheme)
	}
	fmt.Fprintf(w, "\n\n%s\n|---|%s\n", heading, strings.Repeat("--:|", 3*len(columns)))
	for i, r := range s.rows {
		fmt.Fprintf(w, "| %s |", r.title)
		for _, c := range columns {
			figure, target := r.text(&c.cells[i].scheme), ""
			if r.missed(c.profile, &c.cells[i].scheme) {
				figure = "**" + figure + "**"
			}
			if value, exists := r.targets[c.profile]; exists {
				target = fmt.Sprint(value)
			}
			fmt.Fprintf(w, " %s | %s | %s |", r.text(&c.cells[i].bare), figure, target)
		}
		fmt.Fprintln(w)
	}
}

func (r row) text(s *sum) string {
	switch payments := 100 * s.byPayments.PaymentShare(); {
	case s.byFees.Payments == 0:
		return "-"
	case r.measure == feesSurviving:
		return fmt.Sprintf("%.1f (%.0f)", r.figure(s), payments)
	case r.measure == paymentsSurviving:
		return fmt.Sprintf("(%.1f)", payments)
	case r.measure == paidPerDestroyed:
		return fmt.Sprintf("%.2f", r.figure(s))
	default:
		return fmt.Sprintf("%.2f (%.2f)", r.figure(s), 100-payments)
	}
}

func (s study) printStrategies(w io.Writer, columns []column) {
	for i, r := range s.rows {
		for _, c := range columns {
			for _, strategy := range c.cells[i].scheme.strategies {
				fmt.Fprintf(w, "%s, %s %s\n", r.title, c.profile, strategy)
			}
		}
	}
}
