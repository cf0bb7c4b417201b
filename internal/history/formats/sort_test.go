package formats

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"
)

func byStart(rows []Row) []Row {
	return slices.SortedStableFunc(slices.Values(rows), func(a, b Row) int { return cmp.Compare(a.Start(), b.Start()) })
}

var everyRowSorted = Options{Sorted: true, InFlight: true}

func TestSortingIsStableAndKeepsEveryField(t *testing.T) {
	folder := t.TempDir()
	rows := randomRows(500)
	path := saved(t, written(t, rows))
	t.Setenv("TMPDIR", folder)
	for _, batch := range []int{1, 7, 250, 499, 500, runRows} {
		r := open(t, path, everyRowSorted)
		r.runRows = batch
		got, err := collect(r)
		require.NoError(t, err)
		require.Equal(t, byStart(rows), got, "batches of %d", batch)
		require.LessOrEqual(t, len(r.sorter.batch), batch)
		left, err := os.ReadDir(folder)
		require.NoError(t, err)
		require.Empty(t, left)
	}
}

func TestASortedFileStreamsWithoutATemporaryOne(t *testing.T) {
	rows := byStart(randomRows(500))
	content := written(t, rows)
	plainPath, packedPath := saved(t, content), saved(t, gzipped(t, content))
	t.Setenv("TMPDIR", filepath.Join(t.TempDir(), "missing"))
	for _, path := range []string{plainPath, packedPath} {
		r := open(t, path, everyRowSorted)
		r.runRows = 10
		got, err := collect(r)
		require.NoError(t, err)
		require.Equal(t, rows, got)
		read, size := r.Progress()
		require.Positive(t, size)
		require.Equal(t, size, read)
	}
	r := open(t, Stdin, Options{Sorted: true, Stdin: strings.NewReader(content)})
	r.runRows = 10
	_, err := collect(r)
	require.ErrorContains(t, err, "set TMPDIR")
}

func TestOneLateRowIsNoticed(t *testing.T) {
	rows := threeForwards()
	got, err := collect(open(t, saved(t, written(t, append(rows[1:], rows[0]))), everyRowSorted))
	require.NoError(t, err)
	require.Equal(t, threeForwards(), got)
}

func TestSortedStandardInputMakesOneRun(t *testing.T) {
	rows := byStart(randomRows(500))
	r := open(t, Stdin, Options{Sorted: true, InFlight: true, Stdin: strings.NewReader(written(t, rows))})
	r.runRows = 10
	got, err := collect(r)
	require.NoError(t, err)
	require.Equal(t, rows, got)
	require.Len(t, r.sorter.runStarts, 1)
}

func TestAFileThatLosesItsOrderWhileItIsRead(t *testing.T) {
	body := ownHeader + strings.Repeat(ownRow, 5000)
	path := saved(t, body+ownRow)
	r := open(t, path, everyRowSorted)
	require.NoError(t, os.WriteFile(path, []byte(body+strings.Replace(ownRow, "175", "174", 1)), 0o600))
	_, err := collect(r)
	require.ErrorContains(t, err, "changed while it was read")
}

func TestASpoolIsReadManyTimesAtOnce(t *testing.T) {
	rows := randomRows(2*blockRows + 1)
	spool, err := NewSpool(open(t, Stdin, Options{InFlight: true, Stdin: strings.NewReader(written(t, rows))}).Each)
	require.NoError(t, err)
	defer spool.Close()
	var readers errgroup.Group
	var got [3][]Row
	for i := range got {
		readers.Go(func() error {
			return spool.Each(t.Context(), func(row *Row) error {
				got[i] = append(got[i], *row)
				return nil
			})
		})
	}
	require.NoError(t, readers.Wait())
	require.Equal(t, [3][]Row{rows, rows, rows}, got)

	var backwards []Row
	require.NoError(t, spool.EachBackwards(t.Context(), func(row *Row) error {
		backwards = append(backwards, *row)
		return nil
	}))
	slices.Reverse(backwards)
	require.Equal(t, rows, backwards)

	_, err = NewSpool(open(t, saved(t, withCell("settled", "2")), Options{}).Each)
	require.ErrorContains(t, err, "row 2")
}
