package manager

import (
	"maps"

	"github.com/lrcd/lrcd/htlc"
)

// shareHeirs has the next scores charge closed channels' debts as these do. A history
// does not say whose a closed channel was, so its peer would get them back.
func (s *solo) shareHeirs(next scheme) { maps.Copy(next.(*solo).heirs, s.heirs) }

func (s *solo) replaceChannel(c, from *channel) {
	c.solo.received = from.solo.received
	for _, d := range directions {
		side, next := &c.solo.sides[d], &from.solo.sides[d]
		side.debt, side.debts = next.debt, next.debts
	}
}

func (s *solo) replaceNode(next scheme, channels map[htlc.ChannelID]*channel) {
	from := next.(*solo)
	s.changes++
	s.nodeFees = from.nodeFees
	s.seenAt(from.firstSeenAt)
	// A channel may have closed since shareHeirs.
	for gone, heir := range s.heirs {
		if from.heirs[gone] == 0 {
			handOver(gone, heir, channels)
		}
	}
}
