package attack

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/lrcd/lrcd/bootstrap"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/schedule"
)

// ErrNoTraffic means that there is nothing for an attack to destroy.
var ErrNoTraffic = errors.New("no forward settled in the last part of the history, so an attack has nothing to destroy: give a longer history or attack")

// direction is the way that an HTLC crosses a channel.
type direction uint8

const (
	outgoing direction = iota
	incoming
)

// ends gives the channel that a forward crosses in this direction, and its other one.
func (d direction) ends(p *htlc.Proposed) (near, far htlc.ChannelID) {
	if d == incoming {
		return p.In, p.Out
	}
	return p.Out, p.In
}

// row is a forward that the attack is laid over.
type row struct {
	htlc.Proposed
	endsAt  htlc.Timestamp
	settled bool
	// balances are zero if unknown. rebalanced is true where more than forwards
	// has moved one since the channel's last row. Both are indexed by direction.
	balances   [2]htlc.Msat
	rebalanced [2]bool
}

// trade is what settled through a channel in one direction.
type trade struct {
	fees, volume, leastFee htlc.Msat
	lastAt                 htlc.Timestamp
}

// record is what the history tells of a channel.
type record struct {
	htlc.Channel
	trade          [2]trade
	largest        htlc.Msat
	firstSettledAt htlc.Timestamp
}

// Scenario is a history made ready for attacks. It is safe for concurrent use.
type Scenario struct {
	options  Options
	history  bootstrap.History
	records  map[htlc.ChannelID]*record
	rows     []row
	from, to htlc.Timestamp
	// firstRows are those in which a channel first appears: they give its starting balance.
	firstRows []*row
	// established holds the channels whose peer had a settled forward before from.
	established map[htlc.ChannelID]bool
	targets     [2]target
	notes       []string
}

// Prepare reads one node's history, in any order, and keeps only its end. Run
// reads it again. A channel that is not listed has 483 slots and no liquidity limit.
func Prepare(history bootstrap.History, channels []htlc.Channel, options Options) (*Scenario, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	s := &Scenario{options: options.withDefaults(), history: history, records: map[htlc.ChannelID]*record{}}
	for _, c := range channels {
		s.records[c.ID] = &record{Channel: c}
	}
	if err := s.read(); err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(s.rows, func(r row) bool { return r.settled }) {
		return nil, ErrNoTraffic
	}
	s.findEstablished()
	s.findFirstRows()
	s.findRebalances()
	for _, kind := range s.options.Kinds {
		if err := s.chooseTarget(kind.direction()); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *Scenario) read() error {
	var latest schedule.Queue[row]
	first, assumed := htlc.Timestamp(math.MaxInt64), false
	for f, err := range s.history {
		if err != nil {
			return fmt.Errorf("reading history: %w", err)
		}
		if !usable(f) {
			continue
		}
		r := s.options.row(f)
		s.note(&r, f)
		first, s.to, assumed = min(first, r.AddedAt), max(s.to, r.AddedAt), assumed || f.AddedAt == 0
		s.from = max(s.from, s.to.Add(-s.options.Duration))
		if r.AddedAt >= s.from {
			latest.Push(r.AddedAt, r)
		}
		if latest.Len() > MaxRows {
			s.from = max(s.from, latest.Next()+1)
		}
		for latest.Due(s.from - 1) {
			latest.Pop()
		}
	}
	s.from = max(s.from, first.Add(s.to.Since(first)/2))
	for latest.Len() > 0 {
		if at, r := latest.Pop(); at >= s.from {
			s.rows = append(s.rows, r)
		}
	}
	// Forwards of the same instant must not depend on the order of the file.
	slices.SortFunc(s.rows, func(a, b row) int {
		return cmp.Or(cmp.Compare(a.AddedAt, b.AddedAt), cmp.Compare(a.In, b.In), cmp.Compare(a.Index, b.Index),
			cmp.Compare(a.Out, b.Out), cmp.Compare(a.AmountIn, b.AmountIn))
	})
	if lasts := s.to.Since(s.from); lasts < s.options.Duration {
		s.notes = append(s.notes, fmt.Sprintf("The attack is cut to %s: it covers at most half of the history and %d forwards.",
			lasts.Round(time.Second), MaxRows))
	}
	if assumed {
		s.notes = append(s.notes, fmt.Sprintf("Forwards without a hold time are taken to last %s.", s.options.Hold))
	}
	if slices.ContainsFunc(s.rows, func(r row) bool { return r.settled && slices.Contains(r.balances[:], 0) }) {
		s.notes = append(s.notes, "Where a balance is unknown, the whole channel is taken to be on that side. A real one is cheaper to jam.")
	}
	return nil
}

// usable leaves out forwards that have not ended, and ones that lnd would refuse.
func usable(f *htlc.Forward) bool {
	return f.ResolvedAt != 0 && f.AmountsPossible()
}

// row fills in what a forward lacks.
func (o *Options) row(f *htlc.Forward) row {
	r := row{Proposed: f.Proposed, endsAt: f.ResolvedAt, settled: f.Settled}
	r.balances = [...]htlc.Msat{incoming: f.BalanceIn, outgoing: f.BalanceOut}
	if f.Settled && f.BalanceIn > 0 && f.BalanceOut > 0 {
		// It did fit, whatever a stale balance says.
		r.balances = [...]htlc.Msat{incoming: max(f.BalanceIn, f.AmountIn), outgoing: max(f.BalanceOut, f.AmountOut)}
	}
	r.AddedAt = cmp.Or(f.AddedAt, f.ResolvedAt.Add(-o.Hold))
	r.ExpiryOut = cmp.Or(f.ExpiryOut, o.Expiry)
	r.ExpiryIn = cmp.Or(f.ExpiryIn, r.ExpiryOut)
	return r
}

func (s *Scenario) note(r *row, f *htlc.Forward) {
	for d, peer := range [...]htlc.NodeID{outgoing: f.PeerOut, incoming: f.PeerIn} {
		id, _ := direction(d).ends(&r.Proposed)
		c := s.records[id]
		if c == nil {
			c = &record{Channel: htlc.UnknownChannel(id)}
			s.records[id] = c
		}
		if !c.Peer.Known() {
			c.Peer = peer
		}
		if !r.settled {
			continue
		}
		t := &c.trade[d]
		if t.lastAt == 0 || r.Fee() < t.leastFee {
			t.leastFee = r.Fee()
		}
		t.fees, t.volume, t.lastAt = t.fees+r.Fee(), t.volume+r.AmountOut, max(t.lastAt, r.AddedAt)
		c.largest = max(c.largest, r.AmountIn)
		c.firstSettledAt = min(cmp.Or(c.firstSettledAt, r.endsAt), r.endsAt)
	}
}

func (s *Scenario) findEstablished() {
	s.established = map[htlc.ChannelID]bool{}
	peers := map[htlc.NodeID]bool{}
	for id, c := range s.records {
		if c.firstSettledAt != 0 && c.firstSettledAt < s.from {
			s.established[id], peers[c.Peer] = true, c.Peer.Known()
		}
	}
	for id, c := range s.records {
		s.established[id] = s.established[id] || peers[c.Peer]
	}
}

func (s *Scenario) ids() []htlc.ChannelID { return slices.Sorted(maps.Keys(s.records)) }

// best is the channel with the highest worth among those that qualify, or nil.
func (s *Scenario) best(worth func(*record) (htlc.Msat, bool)) *record {
	var best *record
	var most htlc.Msat
	for _, id := range s.ids() {
		if value, qualifies := worth(s.records[id]); qualifies && (best == nil || value > most) {
			best, most = s.records[id], value
		}
	}
	return best
}

func samePeer(a, b *htlc.Channel) bool { return a.ID == b.ID || a.Peer.Known() && a.Peer == b.Peer }
