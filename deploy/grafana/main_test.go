package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func readFolder(t *testing.T, folder string) map[string]string {
	entries, err := os.ReadDir(folder)
	require.NoError(t, err)
	files := map[string]string{}
	for _, entry := range entries {
		text, err := os.ReadFile(filepath.Join(folder, entry.Name()))
		require.NoError(t, err)
		files[entry.Name()] = string(text)
	}
	return files
}

func TestCommittedDashboardsAreCurrent(t *testing.T) {
	fresh := t.TempDir()
	require.NoError(t, write(fresh))
	require.Equal(t, readFolder(t, fresh), readFolder(t, "dashboards"), "run make dashboards")
}

func TestPanelsFillTheGridWithoutOverhang(t *testing.T) {
	const columns = 24
	for _, b := range []board{overviewBoard(), channelBoard(), deadlinesBoard(), healthBoard()} {
		model, err := b.builder().Build()
		require.NoError(t, err)
		width := map[uint32]uint32{}
		for _, p := range model.Panels {
			if p.Panel != nil {
				width[p.Panel.GridPos.Y] += p.Panel.GridPos.W
			}
		}
		require.NotEmpty(t, width)
		for y, w := range width {
			require.EqualValues(t, columns, w, "%s at height %d", b.uid, y)
		}
	}
}
