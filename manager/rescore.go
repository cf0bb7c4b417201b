package manager

import "github.com/lrcd/lrcd/htlc"

// Rescoring is a new past for a manager that is in use. It is built without holding
// up decisions, and then put in place at once.
type Rescoring struct{ live, next *Manager }

// Rescore begins to replace the manager's scores with others.
func (m *Manager) Rescore(scores Scores) *Rescoring {
	next := newManager(m.params)
	m.mu.Lock()
	if k, ok := m.scheme.(keeper); ok {
		k.shareHeirs(next.scheme)
	}
	m.mu.Unlock()
	next.Merge(scores)
	// Starting a channel's record is the slow part of Commit.
	for _, s := range scores {
		m.mu.Lock()
		m.channel(s.Channel)
		m.mu.Unlock()
	}
	return &Rescoring{live: m, next: next}
}

// Learn adds a forward to the new scores.
func (r *Rescoring) Learn(forward *htlc.Forward) { r.next.Learn(forward) }

// Commit ends the Rescoring. What the manager has learnt is replaced, and its
// channels and HTLCs in flight stay. It takes a few assignments for each channel.
func (r *Rescoring) Commit() {
	m := r.live
	m.mu.Lock()
	defer m.mu.Unlock()
	for id := range r.next.channels {
		m.channel(id)
	}
	var blank channel
	k, keeps := m.scheme.(keeper)
	for id, c := range m.channels {
		from := r.next.channels[id]
		if from == nil {
			from = &blank
		}
		c.reputation, c.revenue, c.barredAt = from.reputation, from.revenue, from.barredAt
		c.seenAt(from.firstSeenAt)
		if keeps {
			k.replaceChannel(c, from)
		}
	}
	if keeps {
		k.replaceNode(r.next.scheme, m.channels)
	}
}
