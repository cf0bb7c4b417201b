package daemon

import (
	"encoding/json"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/testkit/standin"
	"github.com/lrcd/lrcd/internal/web/api"
	"github.com/lrcd/lrcd/storage"
)

// reputation is the sum over all channels.
func (r *running) reputation() (sum float64) {
	response, err := http.Get("http://" + r.address + "/api/v1/channels")
	require.NoError(r.t, err)
	defer response.Body.Close()
	var page api.Page[api.Channel]
	require.NoError(r.t, json.NewDecoder(response.Body).Decode(&page))
	for _, c := range page.Items {
		sum += float64(c.Reputation)
	}
	return sum
}

func TestImportsUnderTrafficLeaveEveryFeeCountedOnce(t *testing.T) {
	const fee, importedFee, batch = 1000, 7000, 100
	lnd, dataDir := startLnd(t), t.TempDir()
	r := start(t, lnd, dataDir, "scheme: solo")
	r.awaitPage("/readyz", "^200")
	store, err := storage.Open(t.Context(), storage.Location{DataDir: dataDir})
	require.NoError(t, err)
	defer store.Close()

	fees := 0.0
	for imports := 1; imports <= 3; imports++ {
		_, err := store.Import(t.Context(), func(add func(htlc.NodeID, *htlc.Forward) error) error {
			key := htlc.Key{In: 800_000<<40 | 1<<16, Index: htlc.Index(1e9 + imports)}
			return add(standin.ID(), &htlc.Forward{
				Proposed:   htlc.Proposed{Key: key, Out: 800_001<<40 | 1<<16, AmountIn: 1 + importedFee, AmountOut: 1},
				ResolvedAt: htlc.At(time.Now()), Settled: true,
			})
		})
		require.NoError(t, err)
		fees += importedFee
		for deadline := time.Now().Add(time.Minute); r.logged("the scores now count") < imports; fees += batch * fee {
			require.True(t, time.Now().Before(deadline), "the import is not taken in")
			_, err := lnd.Drive(t.Context(), standin.Load{Count: batch, Outstanding: 8, Pause: time.Millisecond})
			require.NoError(t, err)
		}
	}
	// The page is a moment behind, and scores fade a little meanwhile.
	r.await("every fee", func() bool { return r.reputation() > fees-fee/2 })
	require.Less(t, r.reputation(), fees+fee/2)
}
