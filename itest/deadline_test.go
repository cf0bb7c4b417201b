package itest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/doctor"
	"github.com/lrcd/lrcd/internal/watch/notify"
	"github.com/lrcd/lrcd/internal/web/api"
	"github.com/lrcd/lrcd/itest/regtest"
)

// quietSpell is how long we wait for what must not happen.
const quietSpell = time.Second

// hanging is a payment through the router that a node of its own holds.
type hanging struct {
	*regtest.Town
	receiver *regtest.Node
	channel  *regtest.Channel
	held     *regtest.Held
	d        *regtest.Daemon
	// messages has what the webhook was told of deadlines.
	messages chan notify.Message
}

func hang(t *testing.T, needs doctor.Needs, flags ...string) *hanging {
	h := &hanging{Town: sharedTown(t), messages: make(chan notify.Message, 100)}
	webhook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var m notify.Message
		if json.NewDecoder(r.Body).Decode(&m) == nil && strings.HasPrefix(string(m.Event), "deadline_") {
			h.messages <- m
		}
	}))
	t.Cleanup(webhook.Close)

	h.receiver = h.AddNodes(t, regtest.NodeSpec{Name: "receiver"})[0]
	t.Cleanup(h.receiver.Kill)
	h.channel = h.Open(t, regtest.ChannelSpec{Opener: h.Router, Peer: h.receiver})[0]
	regtest.EventuallyEqual(t, "the router to learn the alias", "receiver", func() string {
		info, _ := h.Router.GetNodeInfo(t.Context(), &lnrpc.NodeInfoRequest{PubKey: h.receiver.ID.String()})
		return info.GetNode().GetAlias()
	})
	h.d = h.Router.StartDaemon(t, regtest.DaemonSpec{
		Needs: &needs, Flags: append(flags, "--notify="+webhook.URL, "--notify-after=1s", "--resolution-period=1s"),
	})
	// It is large enough to be worth claiming on chain.
	h.held = regtest.Payment{From: h.Customer, Via: []*regtest.Channel{h.CustomerChannel, h.channel}, Amount: 100_000 * regtest.Sat}.Hold(t)
	return h
}

// listed waits until lrcd htlcs shows the payment, and its receiver as online or not.
func (h *hanging) listed(t *testing.T, online bool) (pending api.Pending) {
	t.Helper()
	h.d.Await(t, "lrcd htlcs to show the payment", func() error {
		output, err := h.d.Run("htlcs", "--json", "--listen="+h.d.Address)
		require.NoError(t, err)
		var page api.PendingPage
		require.NoError(t, json.Unmarshal([]byte(output), &page))
		if len(page.Items) == 0 || page.Items[0].Out.Peer != h.receiver.ID || page.Items[0].Out.Online != online {
			return fmt.Errorf("it shows %s", output)
		}
		pending = page.Items[0]
		return nil
	})
	return pending
}

func (h *hanging) mineTo(t *testing.T, height htlc.Height) { h.Mine(t, htlc.Blocks(height-h.Height())) }

func (h *hanging) told(t *testing.T, event notify.Event, severity notify.Severity, pattern string) {
	t.Helper()
	regtest.EventuallyEqual(t, string(event), true, func() bool { return len(h.messages) > 0 })
	m := <-h.messages
	t.Logf("at height %d: %s\n%s", h.Height(), m.Title, m.Body)
	require.Regexp(t, pattern, m.Title+" "+m.Body)
	m.At, m.Title, m.Body = time.Time{}, "", ""
	require.Equal(t, notify.Message{Event: event, Severity: severity, Node: h.Router.ID, Peer: h.receiver.ID}, m)
}

func TestWarnsInTimeOfTheHeightAtWhichLndForceCloses(t *testing.T) {
	h := hang(t, doctor.Needs{}, "--mode=observe")
	h.listed(t, true)
	h.receiver.Kill()
	deadline := h.listed(t, false).Deadline
	warning := fmt.Sprintf(`waits on "receiver" .*offline.* lnd force-closes channel %s at height %d\.`, h.channel.ID(h.Router), deadline)

	h.mineTo(t, deadline-36)
	h.told(t, "deadline_near", notify.Warning, ": 36 .*"+warning)
	h.mineTo(t, deadline-12)
	h.told(t, "deadline_near", notify.Critical, ": 12 .*"+warning)

	h.mineTo(t, deadline-1)
	regtest.EventuallyEqual(t, "the blocks left", 1, func() int { return h.listed(t, false).BlocksLeft })
	time.Sleep(quietSpell)
	require.NotNil(t, h.channel.Listed(t, h.Router), "lnd closed the channel before the deadline")
	require.Empty(t, h.messages)

	h.Mine(t, 1)
	regtest.EventuallyEqual(t, "lnd to close the channel at the deadline", true, func() bool { return h.channel.Listed(t, h.Router) == nil })
	h.d.AwaitLog(t, "event=deadline_missed")

	// Blocks come slowly enough for lnd to fail the HTLC back before the customer's own deadline.
	regtest.EventuallyEqual(t, "the HTLC to time out on chain", true, func() bool {
		time.Sleep(quietSpell / 2)
		h.Mine(t, 1)
		return h.held.Ended()
	})
	require.Error(t, h.held.Result(t))
	h.Mine(t, 6)
	require.True(t, h.CustomerChannel.Listed(t, h.Router).GetActive())
	requireCounts(t, h.d, 0)
}

func TestReconnectsThePeerThatAnHTLCWaitsOn(t *testing.T) {
	h := hang(t, doctor.Needs{Interceptor: true, Reconnect: true}, "--reconnect")
	examine(t, h.d).finds(t, "DisconnectPeer", doctor.OK, "allowed")
	examine(t, h.d, "--macaroonpath="+h.Router.MacaroonPath("readonly")).finds(t, "ConnectPeer", doctor.Fail, "lacks")
	// The receiver knows no address of the router, so only the router can bring the connection back.
	connection := func() string {
		listed, err := h.receiver.ListPeers(t.Context(), &lnrpc.ListPeersRequest{})
		require.NoError(t, err)
		if len(listed.Peers) == 0 || !h.channel.Listed(t, h.Router).GetActive() || !h.channel.Listed(t, h.receiver).GetActive() {
			return ""
		}
		return listed.Peers[0].Address
	}
	awaitAnother := func(old string) (current string) {
		regtest.EventuallyEqual(t, "a new connection", true, func() bool {
			current = connection()
			return current != "" && current != old
		})
		return current
	}
	first, deadline := awaitAnother(""), h.listed(t, true).Deadline

	h.mineTo(t, deadline-37)
	// lnd offers this one again after the reconnect.
	replayed := regtest.Payment{From: h.receiver, Via: []*regtest.Channel{h.channel, h.MarketChannel}, Amount: 1000 * regtest.Sat}.Hold(t)
	regtest.EventuallyEqual(t, "the blocks left", 37, func() int { return h.listed(t, true).BlocksLeft })
	time.Sleep(quietSpell)
	require.Equal(t, first, connection())
	require.Empty(t, h.messages)

	h.Mine(t, 1)
	h.told(t, "deadline_near", notify.Warning, `"receiver" .*which is online`)
	second := awaitAnother(first)
	h.d.AwaitLog(t, "reconnected a peer")
	time.Sleep(quietSpell)
	require.Equal(t, second, connection(), "the rate limit did not hold")
	h.d.AwaitMetric(t, 1, replayedOffers)

	// lnd still dials the peer by itself after a break.
	_, err := h.receiver.DisconnectPeer(t.Context(), &lnrpc.DisconnectPeerRequest{PubKey: h.Router.ID.String()})
	require.NoError(t, err)
	awaitAnother(second)

	regtest.Settle(t, h.held, replayed)
	h.told(t, "deadline_cleared", notify.Info, `"receiver"`)
	h.channel.Close(t)
	requireAgreesWithLnd(t, h.d)
}
