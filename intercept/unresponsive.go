package intercept

import (
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"

	"github.com/lrcd/lrcd/htlc"
)

// A peer must sign a new commitment for each HTLC that it is sent, however long the
// payment then takes. So it has stopped answering if a channel's count of commitments
// is the same in a list from before an HTLC was sent and in one from well after.
//
// Neither an HTLC's age nor its absence from the list would do: a stranger can hold it
// further on, or have it end there and delay the event by stalling the incoming link.
// And the HTLC that is owed a signature gets one as soon as the peer is back, so
// recovery needs no new traffic.

// signing is what is known of the peer's signatures on one channel.
type signing struct {
	// commitments is lnd's count, first seen at seenAt.
	commitments uint64
	seenAt      time.Time
	// unsigned, if sentAt is set, was sent after that.
	unsigned htlc.Key
	sentAt   time.Time
}

func (t *tracker) unresponsiveAfter() time.Duration {
	return t.engine.Policy().Rules.Settings().UnresponsiveAfter
}

// noteSent takes lnd's word that an HTLC has gone to its outgoing peer.
func (t *tracker) noteSent(key htlc.Key) {
	e := t.entries[key]
	if e == nil || e.Verdict.Reason == htlc.ReasonInFlight || e.inherited || t.unresponsiveAfter() == 0 {
		return
	}
	// One that came before the count was seen may already be part of it.
	if c := t.channels.byID[e.Out]; c != nil && !c.signing.seenAt.IsZero() && e.added.After(c.signing.seenAt) && !t.owesSignature(c) {
		c.signing.unsigned, c.signing.sentAt = key, t.clock.Now()
		t.listReviewWanted.signal()
	}
}

// owesSignature is false once we might not hear that lnd has given the HTLC up, and
// while the peer is offline, when lnd refuses forwards itself.
func (t *tracker) owesSignature(c *channel) bool {
	e := t.entries[c.signing.unsigned]
	return !c.signing.sentAt.IsZero() && c.active && e != nil && e.stage == stageForwarded && e.Out == c.ID &&
		e.outListed == 0 && e.OutEndedAt == 0 && !t.senderOffline(e)
}

// signaturesAwaited reports whether a channel list could tell something of a peer's
// signing now, and whether it could later.
func (t *tracker) signaturesAwaited(now time.Time) (due, watching bool) {
	if t.unresponsiveAfter() == 0 {
		return false, false
	}
	for _, c := range t.channels.byID {
		if t.owesSignature(c) {
			due, watching = due || now.Sub(c.signing.sentAt) >= leaveTime, true
		}
	}
	// The end of the unsigned HTLC also ends the refusals, with the next list.
	refusing := len(t.unresponsive) > 0
	return due || refusing, watching || refusing
}

// reviewSigning takes a channel list, and tells the engine which peers have stopped answering.
func (t *tracker) reviewSigning(channels []*lnrpc.Channel, asked time.Time) {
	now, after := t.clock.Now(), t.unresponsiveAfter()
	unresponsive := map[htlc.NodeID]htlc.Timestamp{}
	for _, rpc := range channels {
		c := t.channels.byID[htlc.ChannelID(rpc.GetChanId())]
		switch {
		case c == nil:
		case c.signing.seenAt.IsZero() || c.signing.commitments != rpc.GetNumUpdates():
			c.signing = signing{commitments: rpc.GetNumUpdates(), seenAt: now}
		case after != 0 && c.Peer.Known() && t.owesSignature(c) && asked.Sub(c.signing.sentAt) >= after:
			// lnd may pick any channel to a peer, so one that is stuck is enough.
			unresponsive[c.Peer] = htlc.At(c.signing.sentAt)
		}
	}
	for peer := range unresponsive {
		if t.unresponsive[peer] == 0 {
			t.log.Warn("a peer has stopped signing, so unresponsive-after applies to it", "peer", peer.String())
		}
	}
	for peer := range t.unresponsive {
		if unresponsive[peer] == 0 {
			t.log.Info("unresponsive-after no longer applies to a peer", "peer", peer.String())
		}
	}
	t.unresponsive = unresponsive
	t.engine.SetUnresponsive(unresponsive)
	if len(unresponsive) > 0 {
		t.listReviewWanted.signal()
	}
}
