package manager

import (
	"cmp"
	"slices"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/reputation"
)

// earnings are what one resolved HTLC adds to the averages.
type earnings struct {
	// scored gains the reputation, and valued the revenue.
	scored, valued      *channel
	reputation, revenue htlc.Score
}

func (m *Manager) earn(f *flight, end htlc.Resolved) earnings {
	if f.AddedAt == 0 {
		f.in.seenAt(end.ResolvedAt)
		f.out.seenAt(end.ResolvedAt)
	}
	return m.scheme.earn(f, end)
}

// Learn scores a forward that has ended without having been tracked. Forwards
// may come in any order. One that was refused never left, and teaches nothing.
func (m *Manager) Learn(forward *htlc.Forward) {
	if forward.Verdict.Refused() || forward.ResolvedAt == 0 {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	f := &m.scratch
	*f = flight{
		Proposed: forward.Proposed,
		in:       m.channel(forward.In), out: m.channel(forward.Out),
		bucket: forward.Verdict.Bucket, signalOut: forward.SignalOut, outEndedAt: forward.OutEndedAt,
		refused:  forward.Verdict.Outcome == htlc.OutcomeFail,
		balances: [...]htlc.Msat{outward: forward.BalanceOut, inward: forward.BalanceIn},
	}
	f.in.seenAt(f.AddedAt)
	f.out.seenAt(f.AddedAt)
	at := forward.ResolvedAt
	earned := m.earn(f, htlc.Resolved{Key: f.Key, ResolvedAt: at, Settled: forward.Settled})
	earned.scored.reputation.Merge(m.reputationDecay, reputation.Average{Value: earned.reputation, UpdatedAt: at})
	earned.valued.revenue.Merge(m.revenueDecay, reputation.Average{Value: earned.revenue, UpdatedAt: at})
}

// ChannelScores is what a channel's past amounts to. Its JSON form is stored.
type ChannelScores struct {
	Channel     htlc.ChannelID     `json:"channel"`
	Reputation  reputation.Average `json:"reputation"`
	Revenue     reputation.Average `json:"revenue"`
	FirstSeenAt htlc.Timestamp     `json:"first_seen_at_ns,string"`
	// BarredAt is when the channel last held a congestion HTLC for too long.
	BarredAt htlc.Timestamp `json:"barred_at_ns,string,omitempty"`
	// Solo is opaque, and nil under the other schemes.
	Solo *soloScores `json:"solo,omitempty"`
}

// Scores is what a node's past amounts to, under one Params.Fingerprint.
type Scores []ChannelScores

// Scores returns the scores of every channel with a past, in order of id.
func (m *Manager) Scores() Scores {
	m.mu.Lock()
	scores := make(Scores, 0, len(m.channels))
	for id, c := range m.channels {
		if c.firstSeenAt != 0 {
			scores = append(scores, ChannelScores{
				Channel: id, Reputation: c.reputation, Revenue: c.revenue,
				FirstSeenAt: c.firstSeenAt, BarredAt: c.barredAt,
			})
			if k, ok := m.scheme.(keeper); ok {
				k.save(c, &scores[len(scores)-1])
			}
		}
	}
	m.mu.Unlock()
	slices.SortFunc(scores, func(a, b ChannelScores) int { return cmp.Compare(a.Channel, b.Channel) })
	return scores
}

// Merge adds scores to what the manager has learnt itself, as if it had learnt
// the forwards behind them too.
func (m *Manager) Merge(scores Scores) {
	for _, s := range scores {
		m.mu.Lock()
		c := m.channel(s.Channel)
		c.reputation.Merge(m.reputationDecay, s.Reputation)
		c.revenue.Merge(m.revenueDecay, s.Revenue)
		c.seenAt(s.FirstSeenAt)
		c.barredAt = max(c.barredAt, s.BarredAt)
		if k, ok := m.scheme.(keeper); ok {
			k.restore(c, &s)
		}
		m.mu.Unlock()
	}
}
