package intercept

import (
	"context"
	"errors"
	"time"

	"github.com/lrcd/lrcd/internal/lndconn/slot"
)

const (
	// lingerTime is how long lnd may keep the slot for a stream whose connection
	// broke. It drops a silent client after about 80 s.
	lingerTime = 90 * time.Second
	// doubtTime is how long a taken slot may be due to the lrcd that ran just before.
	doubtTime = 3 * time.Second
	// rivalInterval is how often to look whether a rival has left.
	rivalInterval = 10 * time.Second
	// rivalGrace is how long a rival has to come back. tapd exits if it finds the slot taken.
	rivalGrace = 30 * time.Second
)

var errRivalLeft = errors.New("the other HTLC interceptor has left: waiting " + rivalGrace.String() +
	" in case it is only restarting; reload lrcd to attach now")

// contest tells whether it is a rival that holds lnd's one interceptor slot. lnd does
// not say, and a slot that our own last stream holds must be taken back at once.
type contest struct {
	// oursUntil is when lnd will have let go of our last stream.
	oursUntil    time.Time
	firstRefusal time.Time
	rival        bool
}

// held notes that a stream of ours may have had the slot until now.
func (c *contest) held() { *c = contest{oursUntil: time.Now().Add(lingerTime)} }

// refused notes a taken slot, and reports whether a rival must have it.
func (c *contest) refused() bool {
	if c.firstRefusal.IsZero() {
		c.firstRefusal = time.Now()
	}
	c.rival = time.Now().After(c.oursUntil) && time.Since(c.firstRefusal) >= doubtTime
	return c.rival
}

// yieldToRival is one round of waiting. The rival is forgotten once the slot has been
// free for rivalGrace, or at a reload, by which the operator asks for a try now.
func (n *Node) yieldToRival(ctx context.Context) error {
	try, cancel := context.WithTimeout(ctx, slowCallTimeout)
	err := slot.Try(try, n.router)
	cancel()
	if err != nil {
		n.status.report(taskInterceptor, err)
		n.contest.rival = !n.reloadedWithin(ctx, rivalInterval)
		return err
	}
	n.status.report(taskInterceptor, errRivalLeft)
	for range rivalGrace / infoInterval {
		if n.reloadedWithin(ctx, infoInterval) {
			break
		}
		// litd restarts lnd along with tapd, so only time in which lnd runs counts.
		if _, err := n.readInfo(ctx); err != nil {
			return err
		}
	}
	n.contest.rival = false
	return errRivalLeft
}

func (n *Node) reloadedWithin(ctx context.Context, wait time.Duration) bool {
	select {
	case <-n.modeChanged:
		return true
	case <-time.After(wait):
	case <-ctx.Done():
	}
	return false
}
