package status

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/watch"
)

// UrgentKept covers the first page of pending HTLCs at its default size.
const UrgentKept = 100

// Deadlines sums up all that lnd has in flight, the node's own payments included.
type Deadlines struct {
	// Urgent are the most urgent few of Total, in order.
	Urgent []watch.Pending
	Total  int
	// Closing counts the HTLCs of which a channel is closing.
	Closing int
	// BlocksLeft is the least for each open channel that an overdue HTLC could close.
	// A young HTLC near its deadline is normal on a route's last hop, and lnd itself
	// fails in time one that waits on this node.
	BlocksLeft map[htlc.ChannelID]int
}

// PendingOverdue reports whether an HTLC has been pending for longer than the resolution period.
func (s *Survey) PendingOverdue(p *watch.Pending) bool {
	return s.At.Since(p.Since) > s.ResolutionPeriod
}

func (s *Survey) readDeadlines(source Source) {
	d, pace := &s.Deadlines, Pace{Turn: htlcsPerTurn}
	d.BlocksLeft = map[htlc.ChannelID]int{}
	d.Urgent, d.Total = watch.MostUrgent(func(visit func(*watch.Pending) bool) {
		source.Pending(func(p *watch.Pending) bool {
			pace.Step()
			if p.In.Closing || p.Out.Closing {
				d.Closing++
			}
			if s.PendingOverdue(p) && p.Rule != watch.RuleClosing && p.WaitsOn != watch.SideLocal {
				if least, found := d.BlocksLeft[p.AtRisk().Channel]; !found || p.BlocksLeft < least {
					d.BlocksLeft[p.AtRisk().Channel] = p.BlocksLeft
				}
			}
			return visit(p)
		})
	}, UrgentKept)
}

// MostUrgent lists at least the first so many pending HTLCs, and counts them all. It
// fails only if ctx ends while it waits for its turn.
func (s *Surveyor) MostUrgent(ctx context.Context, wanted int) (first []watch.Pending, total int, err error) {
	if d := &s.Survey().Deadlines; wanted <= UrgentKept || d.Total <= UrgentKept {
		return d.Urgent, d.Total, nil
	}
	if err := s.walking.Acquire(ctx, 1); err != nil {
		return nil, 0, err
	}
	defer s.walking.Release(1)
	pace := Pace{Turn: htlcsPerTurn}
	first, total = watch.MostUrgent(func(visit func(*watch.Pending) bool) {
		s.source.Pending(func(p *watch.Pending) bool {
			pace.Step()
			return visit(p)
		})
	}, wanted)
	return first, total, nil
}

// Holder is a peer and the waiting that it caused.
type Holder struct {
	Peer  htlc.NodeID
	Alias string
	watch.PeerHolds
}

// Holders lists peers by the time for which they held HTLCs, the most first.
func (s *Survey) Holders(source Source) (holders []Holder) {
	history := source.Ledger()
	if history == nil {
		return nil
	}
	aliases := sync.OnceValue(s.Aliases)
	for peer, holds := range history.PeerHolds(s.At) {
		holders = append(holders, Holder{peer, aliases()[peer], holds})
	}
	slices.SortFunc(holders, func(a, b Holder) int {
		return cmp.Or(cmp.Compare(b.Outgoing.Total+b.Incoming.Total, a.Outgoing.Total+a.Incoming.Total), slices.Compare(a.Peer[:], b.Peer[:]))
	})
	return holders
}

// Aliases names the peers of the open channels.
func (s *Survey) Aliases() map[htlc.NodeID]string {
	aliases := make(map[htlc.NodeID]string, len(s.Channels))
	for i := range s.Channels {
		aliases[s.Channels[i].Peer] = s.Channels[i].Alias
	}
	return aliases
}
