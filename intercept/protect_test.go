package intercept

import (
	"context"
	"log/slog"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/manager"
)

func TestProtectScoresEachSettleOnce(t *testing.T) {
	for _, r := range []release{oldest, current} {
		scenario(t, r, func(w *world) {
			params := manager.DefaultParams()
			params.RevenueWindow = 3650 * 24 * time.Hour
			m, err := manager.New(params)
			require.NoError(t, err)
			w.finish(w.pay(1, 2), true)
			w.wait(time.Second)

			ctx, stop := context.WithCancel(context.Background())
			defer stop()
			returned := make(chan error, 1)
			go func() {
				returned <- Protect(ctx, w.lnd, m, Options{Mode: htlc.ModeEnforce, Log: slog.New(slog.DiscardHandler)})
			}()
			for range 3 {
				w.wait(3 * backfillInterval)
				w.finish(w.pay(1, 2), true)
			}
			w.wait(3 * backfillInterval)
			state, _ := m.ChannelState(2, htlc.At(time.Now()))
			require.InDelta(t, 4*1234, float64(state.Threshold), 10)
			w.jam()
			require.False(t, w.pay(2, 3).left)
			stop()
			w.pump()
			require.NoError(t, <-returned)
		})
	}
}
