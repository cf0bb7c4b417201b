package alert

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/watch"
	"github.com/lrcd/lrcd/internal/watch/notify"
)

// node is a situation that is checked every ten seconds.
type node struct {
	Situation
	t      *testing.T
	alerts *Alerts
}

func newNode(t *testing.T) *node {
	return &node{
		Situation{At: time.Unix(1e9, 0), Current: true, Chain: watch.Chain{Height: 100, Synced: true}}, t,
		New(Settings{Blocks: []htlc.Blocks{36, 12}, After: 5 * time.Minute, JamAfter: 2 * time.Minute}),
	}
}

// lasts lets minutes pass, and requires that exactly these events are told.
func (n *node) lasts(minutes int, events ...notify.Event) (told []notify.Message) {
	n.t.Helper()
	for range 6 * minutes {
		n.At = n.At.Add(10 * time.Second)
		n.Chain.ReadAt, n.Chain.HeightSince = htlc.At(n.At), htlc.At(n.At)
		told = append(told, n.alerts.Check(n.Situation)...)
	}
	var got []notify.Event
	for _, m := range told {
		got = append(got, m.Event)
	}
	require.Equal(n.t, events, got)
	return told
}

func stuckOn(peer byte, left int) watch.Stuck {
	return watch.Stuck{Count: 3, Pending: watch.Pending{
		In: watch.Leg{Alias: "sender"}, Out: watch.Leg{Peer: htlc.NodeID{2, peer}, Alias: "a\"\nb\u202e", Channel: 1 << 40},
		Amount: 5_000_000, WaitsOn: watch.SideOutgoing, Rule: watch.RuleTimeout, Deadline: htlc.Height(100 + left), BlocksLeft: left,
	}}
}

func TestADeadlineIsToldAtEachMarkOnceForEachPeer(t *testing.T) {
	n := newNode(t)
	n.Stuck = []watch.Stuck{stuckOn(1, 36)}
	first := n.lasts(60, "deadline_near")[0]
	require.Equal(t, notify.Message{
		Event: "deadline_near", Severity: notify.Warning, Peer: htlc.NodeID{2, 1},
		Title: `Blocks until a force-close with "a\" b�" (020100000000): 36`,
		Body: `An HTLC of 5,000 sat waits on "a\" b�" (020100000000), which is offline. Unless it ends, lnd force-closes channel 1x0x0 at height 136.` +
			"\nIt is the most urgent of 3 with this peer: see lrcd htlcs.\nTry lncli connect, and ask its operator to bring it back.",
	}, first)
	n.Stuck[0] = stuckOn(1, 13)
	n.lasts(10)
	n.Stuck[0] = stuckOn(1, 12)
	require.Equal(t, notify.Critical, n.lasts(10, "deadline_near")[0].Severity)

	// One HTLC ends, and the next comes as near.
	n.Stuck[0] = stuckOn(1, 20)
	n.lasts(80)
	n.Stuck[0] = stuckOn(1, 12)
	n.lasts(1, "deadline_near")

	// A short calm is no end, and a peer that is past both marks at once gets one message.
	n.Stuck = nil
	n.lasts(4)
	n.Stuck = []watch.Stuck{stuckOn(2, 3), stuckOn(1, 12)}
	require.Equal(t, htlc.NodeID{2, 2}, n.lasts(1, "deadline_near")[0].Peer)

	n.Stuck, n.Chain.Height = n.Stuck[1:], 103
	n.lasts(6, "deadline_missed")
	n.Stuck = nil
	n.lasts(1)
	n.Chain.Height = 112
	n.lasts(60, "deadline_cleared")
	require.Empty(t, n.alerts.peers)
}

func TestAnOutageIsToldOnceHoweverItFlaps(t *testing.T) {
	for _, c := range []struct {
		set        func(*node, bool)
		start, end notify.Event
	}{
		{func(n *node, bad bool) { n.LndProblem = map[bool]string{true: "locked"}[bad] }, "lnd_lost", "lnd_back"},
		{func(n *node, bad bool) { n.DatabaseDown = bad }, "database_lost", "database_back"},
		{func(n *node, bad bool) { n.Chain.Synced = !bad }, "chain_behind", "chain_synced"},
	} {
		n := newNode(t)
		spell := func(bad, good int, events ...notify.Event) {
			c.set(n, true)
			n.lasts(bad, events...)
			c.set(n, false)
			n.lasts(good)
		}
		// Restarts are no news, but a crash loop is.
		spell(4, 6)
		spell(4, 1)
		spell(4, 1, c.start)
		spell(30, 4)
		spell(30, 4)
		n.lasts(60, c.end)
	}
}

func TestAJamIsOneEpisodeThatLosingLndDoesNotEnd(t *testing.T) {
	n := newNode(t)
	jammed := slices.Repeat([]htlc.Channel{{ID: 1 << 40, Alias: "shop"}}, 7)
	for range 5 {
		n.Jammed = jammed
		n.lasts(1)
		n.Jammed = nil
		n.lasts(1)
	}
	n.Jammed, n.Stuck = jammed, []watch.Stuck{stuckOn(1, 30)}
	require.Regexp(t, `(?s)1x0x0 with "shop".*So are 2 more.*set mode to enforce`, n.lasts(3, "deadline_near", "jam_started")[1].Body)

	n.Jammed, n.Stuck, n.Current, n.LndProblem = nil, nil, false, "the wallet is locked"
	require.Contains(t, n.lasts(60, "lnd_lost")[0].Body, "the wallet is locked")
	n.Current, n.LndProblem = true, ""
	n.lasts(4)
	require.Contains(t, n.lasts(2, "lnd_back", "jam_ended", "deadline_cleared")[1].Title, "shop")
}

func TestADeadlineIsDoubtedOnlyOnceLndHasBeenBehindForAWhile(t *testing.T) {
	n := newNode(t)
	n.Chain.Synced, n.Stuck = false, []watch.Stuck{stuckOn(1, 36)}
	require.NotContains(t, n.lasts(6, "deadline_near", "chain_behind")[0].Body, "not synced")
	n.Stuck[0] = stuckOn(1, 12)
	require.Contains(t, n.lasts(1, "deadline_near")[0].Body, "not synced")
}
