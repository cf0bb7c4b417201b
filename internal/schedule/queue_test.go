package schedule

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
)

func TestValuesComeBackByTimeAndThenByPush(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var queue Queue[int]
	var want []entry[int]
	for i := range 2000 {
		if len(want) == 0 || random.IntN(5) < 3 {
			at := htlc.Timestamp(random.IntN(20))
			queue.Push(at, i)
			want = append(want, entry[int]{at: at, value: i})
			slices.SortStableFunc(want, func(a, b entry[int]) int { return cmp.Compare(a.at, b.at) })
			continue
		}
		require.Equal(t, len(want), queue.Len())
		require.Equal(t, want[0].at, queue.Next())
		require.True(t, queue.Due(want[0].at))
		require.False(t, queue.Due(want[0].at-1))
		at, value := queue.Pop()
		require.Equal(t, want[0], entry[int]{at: at, value: value})
		want = want[1:]
	}
}
