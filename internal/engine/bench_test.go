package engine

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
)

// compare times two pieces of work in alternating batches, so that a change in
// the machine's load falls on both, and returns the median nanoseconds of each.
func compare(bench *testing.B, first, second func()) (firstTime, secondTime float64) {
	// A batch is long enough to include its share of garbage collection.
	const batch = 500
	var times [2][]time.Duration
	for bench.Loop() {
		for i, work := range []func(){first, second} {
			start := time.Now()
			for range batch {
				work()
			}
			times[i] = append(times[i], time.Since(start))
		}
	}
	median := func(all []time.Duration) float64 {
		slices.Sort(all)
		return float64(all[len(all)/2]) / batch
	}
	bench.ReportMetric(0, "ns/op")
	return median(times[0]), median(times[1])
}

// decision returns the work of deciding on one HTLC and resolving it.
func decision(bench *testing.B, settings string, script ...string) func() {
	r := newRig(bench, htlc.ModeEnforce, settings, script...)
	f, offer := r.expect(goes, a1, b), &Offer{}
	r.settle(f)
	bench.Cleanup(func() {
		require.Equal(bench, goes, spell(f.Verdict))
		require.Zero(bench, r.Stats().ForwardScriptFailures)
	})
	return func() {
		r.Decide(f, r.Screen(f, offer))
		_ = r.Resolve(htlc.Resolved{Key: f.Key, ResolvedAt: r.now})
	}
}

func BenchmarkScript(bench *testing.B) {
	for _, test := range []struct{ name, script string }{
		{"comparison", "HtlcForward.Event.OutgoingAmountMsat >= 1000"},
		{"search", `!HtlcForward.AliasFrom.includes("spam")`},
		{"call", `HtlcForward.AliasFrom.toLowerCase() != "spam"`},
		{"pattern", `!/^spam/.test(HtlcForward.AliasFrom)`},
		{"function", `["spam", "jam"].every((word) => HtlcForward.AliasFrom != word)`},
	} {
		bench.Run(test.name, func(bench *testing.B) {
			without, with := compare(bench, decision(bench, ""), decision(bench, "", test.script))
			bench.ReportMetric((with-without)/1000, "added-µs")
			bench.ReportMetric(with/without, "x-no-script")
		})
	}
}

func BenchmarkListLength(bench *testing.B) {
	// Both ends of the HTLC are in the list, with other partners, which is the most work.
	denylist := func(entries int) string {
		var list strings.Builder
		list.WriteString("forward-denylist:\n")
		for i := range entries {
			format := []string{"$A1->%dx1x1", "%dx1x1->$B", "$alice->03%064d", "03%064d->$bob", "%dx2x2"}[i%5]
			fmt.Fprintf(&list, "- "+format+"\n", i+10)
		}
		return list.String()
	}
	short, long := compare(bench, decision(bench, denylist(10)), decision(bench, denylist(10_000)))
	bench.ReportMetric(long/short, "x-10-entries")
	bench.ReportMetric(long, "ns/decision")
}

func BenchmarkLimits(bench *testing.B) {
	const settings = "peer-limits: {default: {max-pending: 5}}\nchannel-limits: {default: {max-amount: 1 btc}}\npair-limits: {default: {max-pending: 5}}"
	without, with := compare(bench, decision(bench, ""), decision(bench, settings))
	bench.ReportMetric(with-without, "added-ns")
}

func BenchmarkNoRules(bench *testing.B) {
	r := newRig(bench, htlc.ModeEnforce, "")
	f := r.forward(a1, b)
	bare, whole := compare(bench, func() {
		_, _ = r.Manager().ForwardHTLC(f.Proposed)
		_, _ = r.Manager().ResolveHTLC(htlc.Resolved{Key: f.Key, ResolvedAt: r.now})
	}, decision(bench, ""))
	bench.ReportMetric(whole-bare, "added-ns")
	bench.ReportMetric(whole/bare, "x-manager")
}
