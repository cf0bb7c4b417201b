package engine

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/firewall/limits"
)

func expiry(blocks htlc.Blocks) func(*htlc.Forward) {
	return func(f *htlc.Forward) { f.ExpiryIn, f.ExpiryOut = blocks+40, blocks }
}

func TestSmallestAmountAndLongestExpiry(t *testing.T) {
	const settings = `
peer-limits: {default: {min-amount: 1 sat, max-expiry: 100, mode: queue}, $bob: {min-amount: 0}}
pair-limits: {"*->$dave": {max-expiry: 50}}`
	r := newRig(t, htlc.ModeMonitor, settings)
	r.expect(goes, a1, c, amount(1000), expiry(100))
	r.expect("fail min_amount", a1, c, amount(999))
	r.expect("fail expiry_limit", a1, c, expiry(101))
	r.expect(goes, b, c, amount(1))
	r.expect("fail expiry_limit", b, c, expiry(101))
	r.expect("fail expiry_limit", b, d, expiry(51))

	r.Reload(htlc.ModeObserve, compile(t, settings))
	r.expect("counted min_amount", a1, c, amount(999))
}

func TestDustIsCappedByEachChannelsThreshold(t *testing.T) {
	r := newRig(t, htlc.ModeMonitor, "")
	r.SetDust(a1, limits.Dust{In: 1, Out: 2_000_000})
	r.SetChannel(htlc.Channel{ID: a1, Peer: alice, Alias: "renamed", Outgoing: htlc.Load{Slots: 20, Liquidity: 1e9}})
	r.SetDust(a2, limits.Dust{In: 1, Out: 2_000_000})
	early := r.expect(goes, b, a1, amount(1_999_999))

	r.Reload(htlc.ModeMonitor, compile(t, "channel-limits: {default: {max-dust-htlcs: 1, mode: queue}}"))
	r.expect("fail dust_limit", b, a1, amount(1_999_999))
	r.expect(goes, b, a1, amount(2_000_000))
	require.NoError(t, r.Move(early.Key, a2))
	r.expect("fail dust_limit", b, a2, amount(1_999_999))
	r.expect(goes, b, a1)
	r.settle(early)
	r.expect(goes, b, a2)

	r.Reload(htlc.ModeMonitor, compile(t, "peer-limits: {default: {max-dust-htlcs: blocked}}"))
	r.expect(goes, a2, c)
	r.expect("fail dust_limit", c, b, amount(limits.UsualDust-2))
	r.expect(goes, c, b, amount(limits.UsualDust-1))
}

func TestNothingGoesToAnUnresponsivePeer(t *testing.T) {
	const settings = "unresponsive-after: 30s\npeer-limits: {$bob: {max-pending: 1, mode: queue}}"
	r := newRig(t, htlc.ModeMonitor, settings)
	first, queued := r.expect(goes, b, c), r.expect("queue pending_limit", b, a1)
	r.SetUnresponsive(map[htlc.NodeID]htlc.Timestamp{alice: r.now})
	r.wait(31 * time.Second)

	r.expect("fail unresponsive", c, a2)
	r.expect(goes, a1, c)
	require.Contains(t, r.Explain(r.forward(c, a1).Proposed).Summary, "sent to it 31s ago, and unresponsive-after is 30s")
	r.settle(first)
	require.Equal(t, []string{fmt.Sprint(queued.Index, " fail unresponsive")}, r.released())

	r.Reload(htlc.ModeObserve, compile(t, settings))
	r.expect("counted unresponsive", c, a1)
	r.Reload(htlc.ModeMonitor, nil)
	r.expect(goes, c, a1)
}
