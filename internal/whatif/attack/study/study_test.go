package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/whatif/synth"
	"github.com/lrcd/lrcd/manager"
)

func studyOf(scheme manager.Scheme, seeds int, titles ...string) study {
	s := study{params: manager.DefaultParams(), firstSeed: tuningSeed, seeds: seeds}
	s.params.Scheme = scheme
	s.rows = slices.DeleteFunc(allRows(), func(r row) bool { return !slices.Contains(titles, r.title) })
	return s
}

// The full table takes minutes. These rows, on one router, guard what the README claims.
func TestSoloMeetsItsMainTargets(t *testing.T) {
	s := studyOf(manager.Solo, 1, "peacetime: refused", "`strangers`, 30 slots", "`receivers`, 30 slots",
		"`slots`, 30 slots: payments", "`paying`, 30 slots", "`everywhere`, 1% capital, 30 slots")
	require.Len(t, s.rows, 6)
	found, err := s.run(t.Context(), synth.Router)
	require.NoError(t, err)
	for i, r := range s.rows {
		c := &found.cells[i]
		require.Positive(t, c.scheme.byFees.Fees, r.title)
		assert.False(t, r.missed(synth.Router, &c.scheme), "%s: %s", r.title, r.text(&c.scheme))
		assert.Equal(t, !r.measure.inPeacetime(), r.missed(synth.Router, &c.bare), "bare lnd, %s: %s", r.title, r.text(&c.bare))
	}
}

func TestTheTableSaysThatItIsSyntheticAndMarksAMiss(t *testing.T) {
	s := studyOf(manager.Endorsement, 1, "`strangers`")
	found, err := s.run(t.Context(), synth.Hobby)
	require.NoError(t, err)
	var table strings.Builder
	s.print(&table, []column{found})
	require.Contains(t, table.String(), "Synthetic nodes: hobby, seeds 1 to 5")
	require.Contains(t, table.String(), "| `strangers` | 0.0 (0) | **0.0 (0)** | 75 |")
}
