package status_test

import (
	"os"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/testkit/webtest"
	"github.com/lrcd/lrcd/internal/web/status"
	"github.com/lrcd/lrcd/manager"
)

func victim(node *webtest.Node) *status.Channel {
	return status.NewSurveyor(node, time.Now).Survey().Channel(webtest.ID(2))
}

func fillSlots(node *webtest.Node, ago time.Duration) (held []*htlc.Forward) {
	for in := 3; ; in++ {
		f := webtest.Forward(3+in%20, 2, 1000, ago)
		f.AmountIn, f.AmountOut = 2000, 1000
		if node.Offer(f).Verdict.Outcome != htlc.OutcomeForward {
			return held
		}
		held = append(held, f)
	}
}

func TestASlowSlotJamIsSeen(t *testing.T) {
	for _, scheme := range []manager.Scheme{manager.Endorsement, manager.Solo} {
		node := webtest.NewNode(t, htlc.ModeEnforce, scheme)
		node.Open(22, 30)
		node.Offer(webtest.Forward(1, 2, 1000, time.Hour))
		require.False(t, victim(node).Jammed, "one slow payment under %s", scheme)
		fillSlots(node, time.Hour)
		require.True(t, victim(node).Jammed, scheme)
	}
}

func TestAFastJamIsSeenOnceItLasts(t *testing.T) {
	node := webtest.NewNode(t, htlc.ModeEnforce, manager.Solo)
	node.Open(22, 30)
	start, elapsed := time.Now(), time.Duration(0)
	surveyor := status.NewSurveyor(node, func() time.Time { return start.Add(elapsed) })
	jammedAfter := func(pause time.Duration, full bool) bool {
		elapsed += pause
		var held []*htlc.Forward
		if full {
			held = fillSlots(node, -elapsed)
		}
		channel := surveyor.Survey().Channel(webtest.ID(2))
		require.Equal(t, full, channel.Full())
		for _, f := range held {
			node.End(f, 0, false)
		}
		return channel.Jammed
	}
	require.False(t, jammedAfter(0, true), "a burst")
	require.False(t, jammedAfter(time.Minute, true))
	require.True(t, jammedAfter(time.Minute, true))
	require.False(t, jammedAfter(time.Minute, false))
	require.False(t, jammedAfter(time.Minute, true), "another burst")
	require.False(t, jammedAfter(time.Hour, true), "nothing is known of the hour between")
}

func TestABalanceJamIsSeenOnlyWhileItIsHeld(t *testing.T) {
	const lasted = 14 * 24 * time.Hour
	node := webtest.NewNode(t, htlc.ModeEnforce, manager.Solo)
	node.Open(4, 483)
	held := node.JamBalance(2, [2]int{3, 4}, lasted)
	require.True(t, victim(node).Jammed)

	for _, f := range held {
		node.End(f, lasted, false)
	}
	after := victim(node)
	require.Less(t, after.Out.Common.Left, after.Out.Common.Size/10)
	require.False(t, after.Jammed)
}

func TestOneHalfChannelPaymentIsNoJamForAnHour(t *testing.T) {
	const half = 5_000_000_000
	for _, scheme := range manager.Schemes() {
		for _, mode := range []htlc.Mode{htlc.ModeObserve, htlc.ModeMonitor, htlc.ModeEnforce} {
			for _, balance := range []htlc.Msat{0, half, half * 1.12, half * 1.9} {
				for _, parts := range []htlc.Msat{1, 4, 16} {
					node := webtest.NewNode(t, mode, scheme)
					node.Open(2, 30)
					if balance > 0 {
						node.Engine().Manager().SetBalance(webtest.ID(1), 2*half-balance, balance)
						node.Engine().Manager().SetBalance(webtest.ID(2), balance, 2*half-balance)
					}
					for range parts {
						f := webtest.Forward(1, 2, 0, 0)
						f.AmountIn, f.AmountOut = half/parts, half/parts
						node.Offer(f)
					}
					now := time.Now()
					surveyor := status.NewSurveyor(node, func() time.Time { return now })
					for range 65 {
						now = now.Add(time.Minute)
						for _, c := range surveyor.Survey().Channels {
							require.False(t, c.Jammed, "%s, %s, balance %d, %d parts", scheme, mode, balance, parts)
						}
					}
				}
			}
		}
	}
}

func TestOneHTLCThatTakesAllIsAJamUnlessItMayBeASwap(t *testing.T) {
	jammed := func(balance htlc.Msat, held time.Duration, expiry htlc.Blocks) bool {
		node := webtest.NewNode(t, htlc.ModeMonitor, manager.Solo)
		node.Open(2, 30)
		node.Engine().Manager().SetBalance(webtest.ID(2), balance, 10e9-balance)
		f := webtest.Forward(1, 2, 0, held)
		f.AmountIn, f.AmountOut, f.ExpiryOut = balance, balance, expiry
		require.Equal(t, htlc.OutcomeFail, node.Offer(f).Verdict.Outcome, "it is only counted, and takes no bucket")
		return victim(node).Jammed
	}
	require.True(t, jammed(8e9, 5*time.Minute, 1000))
	require.False(t, jammed(5e9, 5*time.Minute, 1000))
	require.True(t, jammed(5e9, 5*time.Minute, 2000), "a swap does not need two weeks")
	require.True(t, jammed(5e9, 3*time.Hour, 1000))
	require.False(t, jammed(2e8, 3*time.Hour, 1000), "the side was depleted anyway")
	require.True(t, jammed(2e8, 2*24*time.Hour, 1000))
}

func TestTheAlertWaitsAsLongAsTheNotifications(t *testing.T) {
	rules, err := os.ReadFile("../../../deploy/prometheus/alerts.yaml")
	require.NoError(t, err)
	wait, err := time.ParseDuration(string(regexp.MustCompile(`(?s)alert: LrcdJamUnderWay.*?for: (\w+)`).FindSubmatch(rules)[1]))
	require.NoError(t, err)
	require.Equal(t, status.JamAlertAfter, wait)
}
