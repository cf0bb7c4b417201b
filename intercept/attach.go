package intercept

import "github.com/lrcd/lrcd/htlc"

// attach starts answering into an outbox.
func (t *tracker) attach(box *outbox) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.outbox, t.inBacklog = box, true
	for _, o := range t.early {
		t.takeOffer(o, t.clock.Now())
	}
	t.early, t.inBacklog = nil, t.lndRequiresUs
}

// Under requireinterceptor, lnd starts a stream with all that it still holds, even a
// repeat whose HTLC has since left its channel. That looks like a new HTLC, and
// forwarding it would lose its amount. So until one offer proves to be new, each
// that we might let through waits for a channel list. So does an early offer that
// the first list lacks, with or without that setting.
type unverifiedOffer struct {
	*offer
	received, listed epoch
}

func (t *tracker) awaitVerification(o *offer) {
	t.unverified[offerKey(o)] = &unverifiedOffer{offer: o, received: t.epoch}
	t.reconcileWanted.signal()
}

func (t *tracker) verifyOffers() {
	for key, u := range t.unverified {
		switch {
		case u.listed == t.epoch:
			t.inBacklog = t.inBacklog && t.recall(key) != 0
		case u.received == t.epoch:
			continue
		default:
			t.remember(key, ended)
		}
		t.takeOffer(u.offer, t.clock.Now())
	}
}

// detach lets go of what was not answered: lnd resumes it, or offers it again. If lnd
// refused a FAIL for want of a policy that it had reported, the channels that can
// have caused that are refused in another way from now on.
func (t *tracker) detach(failRefused bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.outbox, t.early = nil, nil
	clear(t.withheld)
	clear(t.unverified)
	for key, e := range t.entries {
		if e.unanswered() {
			t.drop(e)
			t.remember(key, passed)
		}
		if in := t.channels.byID[key.In]; failRefused && e.stage == stageRefused && in != nil {
			in.noPolicy = true
		}
	}
	for _, m := range t.memories {
		for i := range m.ring {
			m.ring[i] &^= answered
		}
	}
}

// noteInherited marks an HTLC of the first channel list that has not left, though lnd
// has run it through its switch: the lrcd before us may have failed it.
func (t *tracker) noteInherited(key htlc.Key, lockedIn bool) {
	if !t.listedOnce && (lockedIn || t.lndRequiresUs) {
		t.remember(key, refused)
		t.inherited.Store(true)
	}
}
