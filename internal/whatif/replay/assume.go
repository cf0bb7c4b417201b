package replay

import (
	"context"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
)

// Assumptions stand in for what a history does not record.
type Assumptions struct {
	// Hold is for rows with no add time or no end, and for those that lrcd refused.
	Hold time.Duration
	// Expiry is for rows with neither expiry.
	Expiry htlc.Blocks
	// Signal is for rows that arrived without one.
	Signal htlc.Signal
	// Slots and Capacity are for channels that nothing describes. A zero
	// Capacity sets no liquidity limit.
	Slots    int
	Capacity htlc.Msat
}

// DefaultAssumptions are those of a quick payment on a channel with no limit
// but the protocol's.
func DefaultAssumptions() Assumptions {
	return Assumptions{Hold: 5 * time.Second, Expiry: 200, Slots: htlc.MaxSlots}
}

func (a Assumptions) channel(id htlc.ChannelID) htlc.Channel {
	limit := htlc.ClampLimit(uint32(a.Slots), 0, a.Capacity)
	return htlc.Channel{ID: id, Capacity: a.Capacity, Incoming: limit, Outgoing: limit}
}

// gaps counts what the rows of a history have and lack.
type gaps struct {
	formats.Coverage
	// refused were failed by the daemon, adopted were already in flight when it
	// started, and unresolved have no recorded end.
	refused, adopted, unresolved int64
	// undecidable were left to lnd, which refuses them.
	undecidable int64
	balances    Balances
}

// completer fills in the gaps of rows. A row with no add time gets one that is the
// assumed hold before its end, and so may belong before rows that were read earlier.
// Rows wait here for that long, to keep the order of add times.
type completer struct {
	Assumptions
	aliases  map[htlc.ChannelID]htlc.ChannelID
	gaps     *gaps
	visit    func(*formats.Row) error
	overlaps overlaps

	waiting []formats.Row
	first   int
	latest  htlc.Timestamp
}

// completed gives the rows that can be decided on, each with both times and
// expiries, in the order of their add times.
func (s *Source) completed(assumptions Assumptions, counts *gaps) rows {
	return func(ctx context.Context, visit func(*formats.Row) error) error {
		c := &completer{Assumptions: assumptions, aliases: s.Listed.Aliases, gaps: counts, visit: visit}
		c.overlaps.sides = map[side]*inFlight{}
		if err := s.rows(ctx, c.add); err != nil {
			return err
		}
		return c.release(endOfTime)
	}
}

func (c *completer) add(row *formats.Row) error {
	if row.Verdict.Reason == htlc.ReasonUnknownChannel || row.Out == 0 && !row.Settled || !row.AmountsPossible() {
		c.gaps.undecidable++
		return nil
	}
	c.gaps.Add(&row.Forward)
	c.gaps.balances.count(row)
	row.ExpiryAssumed = row.ExpiryIn == 0 && row.ExpiryOut == 0
	c.fill(&row.Forward)

	start := row.Start()
	earliest := max(1, start.Add(-c.Hold))
	due := earliest
	if start < c.latest {
		// The next node's rows begin.
		due = endOfTime
	}
	c.latest = start
	if err := c.release(due); err != nil {
		return err
	}
	if row.AddedAt == 0 {
		row.AddedAt = earliest
		return c.emit(row)
	}
	c.waiting = append(c.waiting, *row)
	return nil
}

func (c *completer) fill(f *htlc.Forward) {
	if len(c.aliases) > 0 {
		f.In, f.Out = realID(c.aliases, f.In), realID(c.aliases, f.Out)
	}
	if f.ExpiryIn == 0 && f.ExpiryOut == 0 {
		f.ExpiryIn, f.ExpiryOut = c.Expiry, c.Expiry
	} else if f.ExpiryIn == 0 || f.ExpiryOut == 0 {
		known := max(f.ExpiryIn, f.ExpiryOut)
		f.ExpiryIn, f.ExpiryOut = known, known
	}
	if f.SignalIn == htlc.SignalAbsent && c.Signal != htlc.SignalAbsent {
		f.SignalIn, f.SignalOut = c.Signal, c.Signal
	}
	if refused := f.Verdict.Refused(); refused || f.ResolvedAt == 0 {
		if refused {
			c.gaps.refused++
		} else {
			c.gaps.unresolved++
		}
		f.AddedAt = f.Start()
		f.ResolvedAt, f.Settled = later(f.AddedAt, c.Hold), false
	}
	if f.Verdict.Reason == htlc.ReasonInFlight {
		c.gaps.adopted++
	}
}

func (c *completer) emit(row *formats.Row) error {
	if row.BalancesEstimated {
		c.overlaps.correct(&row.Forward)
	}
	return c.visit(row)
}

func realID(aliases map[htlc.ChannelID]htlc.ChannelID, id htlc.ChannelID) htlc.ChannelID {
	if real, isAlias := aliases[id]; isAlias {
		return real
	}
	return id
}

// release passes on the waiting rows that were added by the given time.
func (c *completer) release(by htlc.Timestamp) error {
	for ; c.first < len(c.waiting) && c.waiting[c.first].AddedAt <= by; c.first++ {
		if err := c.emit(&c.waiting[c.first]); err != nil {
			return err
		}
	}
	// Moving the rest down only once it is the smaller part keeps the cost per row constant.
	if left := len(c.waiting) - c.first; c.first > 8*left {
		c.waiting, c.first = append(c.waiting[:0], c.waiting[c.first:]...), 0
	}
	return nil
}
