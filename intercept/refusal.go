package intercept

import (
	"time"

	"github.com/lrcd/lrcd/htlc"
)

// lnd offers an HTLC again when its sender reconnects, whatever became of it. A FAIL
// then refunds an HTLC that may be live downstream, and a RESUME forwards one that may
// have been refunded. Underpayment is safe both ways: lnd drops the repeat while it
// knows the HTLC, and refuses it for its fee once it does not.

// withholdTime is beyond the minute for which lnd lets a resumed HTLC wait to leave.
const withholdTime = 2 * time.Minute

// refuse answers the first offer of an HTLC that must not pass.
func (t *tracker) refuse(e *entry) {
	failure := t.failure(e.Key)
	underpaymentWorks := t.outbox.canModify && e.AmountOut > underpayment
	if underpaymentWorks && (!t.failFirst || failure != actionFail) {
		t.answer(answer{key: e.Key, action: actionUnderpay})
		return
	}
	t.answer(answer{key: e.Key, action: failure})
}

// failure picks a FAIL that lnd will take. The usual one needs our policy for the
// incoming channel, and ends the stream if lnd has none.
func (t *tracker) failure(key htlc.Key) action {
	if in := t.channels.byID[key.In]; in == nil || in.policy == nil || in.noPolicy {
		return actionFailWithoutUpdate
	}
	return actionFail
}

// answerRepeat answers an offer that is past deciding, whatever the rules now say.
func (t *tracker) answerRepeat(key htlc.Key) {
	e, known := t.entries[key], t.recall(key)
	resume := answer{key: key}
	if e != nil {
		resume.signal = e.sent
	}
	switch {
	case known.mayPass():
		t.answer(resume)
	case t.outbox.canModify:
		t.answer(answer{key: key, action: actionUnderpay})
	case t.mayBeLive(key):
		t.answer(resume)
	default:
		t.withheld[key] = &withheldOffer{listed: t.epoch, since: t.clock.Now()}
	}
}

// mayBeLive is true for an HTLC that was let through, and is not known to have ended.
func (t *tracker) mayBeLive(key htlc.Key) bool {
	if e := t.entries[key]; e != nil && e.stage == stageForwarded {
		return true
	}
	known := t.recall(key)
	return !known.has(ended) && (known.has(left) || !known.has(refused))
}

// withheldOffer is a repeat from an lnd that knows no underpayment. No answer is safe
// while an earlier failure may be on its way, so the answer waits.
type withheldOffer struct {
	listed epoch
	// since is when the incoming peer was last unable to take that failure.
	since time.Time
}

// reviewWithheld answers the withheld offers whose fate the channel list has shown.
func (t *tracker) reviewWithheld() {
	now := t.clock.Now()
	for key, w := range t.withheld {
		switch in := t.channels.byID[key.In]; {
		case t.mayBeLive(key):
			t.answer(answer{key: key})
		case w.listed < t.epoch:
			t.failWithheld(key)
		case in == nil || !in.active:
			w.since = now
		case now.Sub(w.since) < withholdTime:
		case t.recall(key).has(left):
			t.answer(answer{key: key})
		default:
			t.failWithheld(key) // The first failure never arrived.
		}
	}
}

// failWithheld makes lnd let go of an offer, which it would forward when the stream ends.
func (t *tracker) failWithheld(key htlc.Key) {
	if t.withheld[key] != nil {
		t.answer(answer{key: key, action: t.failure(key)})
	}
}

func (t *tracker) answer(a answer) {
	delete(t.withheld, a.key)
	t.remember(a.key, answered)
	t.outbox.put(a)
}
