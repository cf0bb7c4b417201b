// Package schedule waits for a time to come, and gives values back in order of time.
package schedule

import "github.com/lrcd/lrcd/htlc"

// Queue is a heap that keeps values of equal time in the order of their Push.
// It is written out because container/heap allocates for each value, and a
// simulation has millions. The zero Queue is empty.
type Queue[T any] struct {
	heap   []entry[T]
	pushed uint64
}

type entry[T any] struct {
	at    htlc.Timestamp
	order uint64
	value T
}

// Len is the number of values that wait.
func (q *Queue[T]) Len() int { return len(q.heap) }

// Due reports whether a value's time has come.
func (q *Queue[T]) Due(now htlc.Timestamp) bool { return len(q.heap) > 0 && q.heap[0].at <= now }

// Next is the time of the earliest value. The queue must not be empty.
func (q *Queue[T]) Next() htlc.Timestamp { return q.heap[0].at }

// Push adds a value.
func (q *Queue[T]) Push(at htlc.Timestamp, value T) {
	q.pushed++
	q.PushRanked(at, q.pushed, value)
}

// PushRanked adds a value whose rank orders it among those of equal time.
func (q *Queue[T]) PushRanked(at htlc.Timestamp, rank uint64, value T) {
	q.heap = append(q.heap, entry[T]{at, rank, value})
	for child := len(q.heap) - 1; child > 0 && q.lift(child); {
		child = (child - 1) / 2
	}
}

// Pop removes the earliest value. The queue must not be empty.
func (q *Queue[T]) Pop() (at htlc.Timestamp, value T) {
	first, last := q.heap[0], len(q.heap)-1
	q.heap[0], q.heap[last] = q.heap[last], entry[T]{}
	q.heap = q.heap[:last]
	for child := 1; child < last; child = 2*child + 1 {
		if child+1 < last && q.before(child+1, child) {
			child++
		}
		if !q.lift(child) {
			break
		}
	}
	return first.at, first.value
}

// lift swaps an entry with its parent, if it comes before it.
func (q *Queue[T]) lift(child int) bool {
	parent := (child - 1) / 2
	if !q.before(child, parent) {
		return false
	}
	q.heap[child], q.heap[parent] = q.heap[parent], q.heap[child]
	return true
}

func (q *Queue[T]) before(i, j int) bool {
	a, b := &q.heap[i], &q.heap[j]
	return a.at < b.at || a.at == b.at && a.order < b.order
}
