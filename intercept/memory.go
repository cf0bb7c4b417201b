package intercept

import "github.com/lrcd/lrcd/htlc"

// facts are what is remembered of an HTLC beyond its time in flight.
type facts uint8

const (
	// passed: it may have been forwarded, so it must never be failed.
	passed facts = 1 << iota
	// refused: it may have been failed, so it must never be let through.
	refused
	// counted: the observer has heard of it.
	counted
	// left: its outgoing half was seen.
	left
	// ended: its end was seen.
	ended
	// settled: that end was a settle.
	settled
	// answered: lnd has had an answer to it on the present stream.
	answered
)

func (f facts) has(wanted facts) bool { return f&wanted == wanted }

// over is true for an HTLC that cannot be in flight again. One that ended
// without leaving can: lnd forgets a failure if it restarts before committing it.
func (f facts) over() bool { return f.has(ended | left) }

// mayPass is true for an HTLC that cannot have been failed, and may still need resuming.
func (f facts) mayPass() bool { return f&(refused|left|ended|answered) == 0 }

// memorySpan is twice what a channel can have in flight, so an index further
// behind the newest than this cannot be a new HTLC.
const memorySpan = 1024

// memory keeps facts on the latest HTLCs of one incoming channel. Indexes only
// rise, so a ring does it in fixed space and with no timeout that a slow replay
// could outlast.
type memory struct {
	newest  htlc.Index
	ring    [memorySpan]facts
	touched epoch
}

func (m *memory) forgotten(index htlc.Index) bool {
	return index < m.newest && m.newest-index >= memorySpan
}

func (m *memory) recall(index htlc.Index) facts {
	switch {
	case m == nil || index > m.newest:
		return 0
	case m.forgotten(index):
		return passed | refused
	}
	return m.ring[index%memorySpan]
}

// slot returns nil for an index that is too old to remember.
func (m *memory) slot(index htlc.Index) *facts {
	if m.forgotten(index) {
		return nil
	}
	if index > m.newest {
		for step := range min(index-m.newest, memorySpan) {
			m.ring[(index-step)%memorySpan] = 0
		}
		m.newest = index
	}
	return &m.ring[index%memorySpan]
}

func (t *tracker) recall(key htlc.Key) facts { return t.memories[key.In].recall(key.Index) }

func (t *tracker) remember(key htlc.Key, learnt facts) { t.amend(key, learnt, 0) }

// amend takes only keys from lnd, whose incoming channel is real: a sender
// cannot make memories grow.
func (t *tracker) amend(key htlc.Key, learnt, outdated facts) {
	m := t.memories[key.In]
	if m == nil {
		m = new(memory)
		t.memories[key.In] = m
	}
	m.touched = t.epoch
	if slot := m.slot(key.Index); slot != nil {
		*slot = *slot&^outdated | learnt
	}
}
