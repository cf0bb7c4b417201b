package limits

import (
	"cmp"
	"container/heap"
	"container/list"
	"slices"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/firewall/lists"
)

// Waiter is an HTLC in the queue.
type Waiter struct {
	HTLC
	Forward htlc.Forward
	// It is refused at Deadline or at LastHeight, whichever comes first. A height of 0 is unknown.
	Deadline   htlc.Timestamp
	LastHeight htlc.Height

	breach  Breach
	evicted htlc.Reason
	// arrival is its place in the order of arrival.
	arrival   uint64
	heapIndex int
	line      *list.List
	place     *list.Element
}

// queue keeps a line at each meter, so that an HTLC that waits for one channel
// does not hold up those for another.
type queue struct {
	waiters   map[htlc.Key]*Waiter
	perSender map[lists.Side]int
	deadlines deadlineHeap
	arrivals  uint64
	// busy holds the meters that may have a line, in a fixed order, and listed is its set.
	busy   []*meter
	listed map[*meter]bool
	// toRecheck holds the waiters whose limits have changed since they were last checked.
	toRecheck list.List
}

func head(m *meter) *Waiter { return waiterAt(m.line.Front()) }

func waiterAt(place *list.Element) *Waiter {
	if place == nil {
		return nil
	}
	return place.Value.(*Waiter)
}

// Queued is the number of HTLCs that wait.
func (l *Limiter) Queued() int { return len(l.queue.waiters) }

// QueuedFrom is the number of HTLCs that wait and came from the same peer as h.
func (l *Limiter) QueuedFrom(h *HTLC) int { return l.queue.perSender[sender(&h.Route)] }

// Waiting rearrivals the queued HTLC with this key, or nil.
func (l *Limiter) Waiting(key htlc.Key) *Waiter { return l.queue.waiters[key] }

// Enqueue makes an HTLC wait for the limit that Check found it over.
func (l *Limiter) Enqueue(w *Waiter, breach Breach) {
	q := &l.queue
	if q.waiters == nil {
		q.waiters, q.perSender, q.listed = map[htlc.Key]*Waiter{}, map[lists.Side]int{}, map[*meter]bool{}
	}
	q.arrivals++
	w.arrival = q.arrivals
	q.waiters[w.Key] = w
	q.perSender[sender(&w.Route)]++
	heap.Push(&q.deadlines, w)
	l.lineUp(w, breach)
}

func (l *Limiter) lineUp(w *Waiter, breach Breach) {
	m := l.meter(breach.Rule.Subject)
	w.breach = breach
	w.join(&m.line)
	if !l.queue.listed[m] {
		l.queue.listed[m] = true
		l.queue.busy = append(l.queue.busy, m)
	}
}

// join keeps a line in order of arrival, also for one that comes from another line.
func (w *Waiter) join(line *list.List) {
	if w.line != nil {
		w.line.Remove(w.place)
	}
	w.line = line
	ahead := line.Back()
	for ahead != nil && waiterAt(ahead).arrival > w.arrival {
		ahead = ahead.Prev()
	}
	if ahead == nil {
		w.place = line.PushFront(w)
	} else {
		w.place = line.InsertAfter(w, ahead)
	}
}

// Dequeue takes an HTLC out of the queue, and reports whether it was there.
func (l *Limiter) Dequeue(key htlc.Key) bool {
	q := &l.queue
	w := q.waiters[key]
	if w == nil {
		return false
	}
	delete(q.waiters, key)
	if q.perSender[sender(&w.Route)]--; q.perSender[sender(&w.Route)] == 0 {
		delete(q.perSender, sender(&w.Route))
	}
	heap.Remove(&q.deadlines, w.heapIndex)
	w.line.Remove(w.place)
	return true
}

// Waiters rearrivals what is queued, in order of arrival.
func (l *Limiter) Waiters() []*Waiter {
	return slices.SortedFunc(slices.Values(l.queue.deadlines), func(a, b *Waiter) int { return cmp.Compare(a.arrival, b.arrival) })
}

func (l *Limiter) recheckAll() {
	for _, w := range l.Waiters() {
		w.join(&l.queue.toRecheck)
	}
	l.queue.busy = nil
	clear(l.queue.listed)
}

// Evict ends a wait: Next rearrivals the HTLC first, with this reason to refuse it.
func (l *Limiter) Evict(w *Waiter, reason htlc.Reason) {
	w.Deadline, w.evicted = 0, reason
	heap.Fix(&l.queue.deadlines, w.heapIndex)
}

// SetHeight evicts the waiters that have reached their LastHeight.
func (l *Limiter) SetHeight(height htlc.Height) {
	for _, w := range l.queue.waiters {
		if w.LastHeight != 0 && w.LastHeight <= height {
			l.Evict(w, htlc.ReasonQueueTimeout)
		}
	}
}

// Next takes out an HTLC whose wait is over, with the reason to refuse it or
// ReasonNone, or rearrivals nil. Admit it, if it goes, before calling again.
func (l *Limiter) Next(now htlc.Timestamp) (*Waiter, htlc.Reason) {
	q := &l.queue
	for len(q.waiters) > 0 {
		if w := q.deadlines[0]; w.Deadline <= now {
			l.Dequeue(w.Key)
			return w, cmp.Or(w.evicted, htlc.ReasonQueueTimeout)
		}
		w := q.candidate(now)
		if w == nil {
			break
		}
		breach := l.check(&w.HTLC, now, false)
		if !breach.Queues {
			l.Dequeue(w.Key)
			return w, breach.Reason
		}
		l.lineUp(w, breach)
	}
	return nil, htlc.ReasonNone
}

// candidate is the oldest HTLC that its own limit no longer holds back.
func (q *queue) candidate(now htlc.Timestamp) *Waiter {
	oldest := waiterAt(q.toRecheck.Front())
	if oldest != nil {
		return oldest
	}
	q.busy = slices.DeleteFunc(q.busy, func(m *meter) bool {
		w := head(m)
		if w == nil {
			delete(q.listed, m)
			return true
		}
		if (oldest == nil || w.arrival < oldest.arrival) && w.shortage(m, now) == htlc.ReasonNone {
			oldest = w
		}
		return false
	})
	return oldest
}

func (w *Waiter) shortage(m *meter, now htlc.Timestamp) htlc.Reason {
	return m.shortage(w.breach.Rule.Limit, w.amount(w.breach.Rule.Scope), now)
}

// NextDue is the earliest moment at which time alone may end a wait.
func (l *Limiter) NextDue() (htlc.Timestamp, bool) {
	q := &l.queue
	if len(q.waiters) == 0 {
		return 0, false
	}
	due := q.deadlines[0].Deadline
	for _, m := range q.busy {
		if w := head(m); w != nil && w.shortage(m, m.rate.at) == htlc.ReasonRateLimit {
			due = min(due, m.rate.at.Add(m.rate.wait(w.breach.Rule.Limit, m.rate.at)))
		}
	}
	return due, true
}

// deadlineHeap is not a schedule.Queue, which cannot remove a waiter that leaves early.
type deadlineHeap []*Waiter

func (h deadlineHeap) Len() int { return len(h) }

func (h deadlineHeap) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(h[i].Deadline, h[j].Deadline), cmp.Compare(h[i].arrival, h[j].arrival)) < 0
}

func (h deadlineHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].heapIndex, h[j].heapIndex = i, j
}

func (h *deadlineHeap) Push(item any) {
	w := item.(*Waiter)
	w.heapIndex = len(*h)
	*h = append(*h, w)
}

func (h *deadlineHeap) Pop() any {
	last := len(*h) - 1
	w := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	return w
}
