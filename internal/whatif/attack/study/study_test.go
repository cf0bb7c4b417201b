package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/whatif/synth"
	"github.com/lrcd/lrcd/manager"
)

func studyOf(scheme manager.Scheme, seeds int, titles ...string) study {
	s := study{params: manager.DefaultParams(), firstSeed: reportSeed, seeds: seeds}
	s.params.Scheme = scheme
	s.rows = slices.DeleteFunc(allRows(), func(r row) bool { return !slices.Contains(titles, r.title) })
	return s
}

func TestTheTableSaysThatItIsSyntheticAndMarksAMiss(t *testing.T) {
	s := studyOf(manager.Endorsement, 1, "`strangers`")
	found, err := s.run(t.Context(), synth.Hobby)
	require.NoError(t, err)
	var table strings.Builder
	s.print(&table, []column{found})
	require.Contains(t, table.String(), "Synthetic nodes: hobby, seeds 100001 to 100005")
	require.Contains(t, table.String(), "| `strangers` | 0.0 (0) | **0.0 (0)** | 75 |")
}
