package formats

import (
	"slices"
	"time"

	"github.com/lrcd/lrcd/htlc"
)

// part is one export among those that were joined: a file, a list in JSON, or
// what follows a header in CSV.
type part uint32

const (
	// sourceSlack is how far apart two programs may put the end of one forward.
	sourceSlack = 3 * time.Second
	// maxTogether bounds the rows that are remembered of one instant.
	maxTogether = 1 << 17
	// maxAlike bounds those of one likeness: several times what a channel can hold.
	maxAlike = 4 * htlc.MaxSlots
)

// repeats finds the rows that overlapping exports give more than once. It must
// see the rows in the order of their start.
type repeats struct {
	// formats has that of each part.
	formats []Format

	// first and together are the rows that start at the latest instant.
	first    Row
	together map[Row]bool

	recent     map[likeness][]recentRow
	untilSweep int
}

type likeness struct {
	node    string
	in      htlc.ChannelID
	out     htlc.Likeness
	settled bool
}

type recentRow struct {
	index htlc.Index
	ended htlc.Timestamp
	// parts are those that have given this forward, the first to do so first.
	parts []part
}

func (s *repeats) has(row *Row) bool {
	return s.inSamePart(row) || len(s.formats) > 1 && s.inOtherPart(row)
}

// inSamePart takes equal rows for one only where two forwards cannot be equal:
// they have an HTLC id, or lnd's time, which it makes unique to the nanosecond.
func (s *repeats) inSamePart(row *Row) bool {
	format := s.formats[row.part]
	timeIsUnique := (format == FormatLnd || format == FormatLnData) && row.ResolvedAt%1e6 != 0
	switch {
	case row.Index == htlc.NoIndex && !timeIsUnique:
	case row.Start() != s.first.Start():
		s.first, s.together = *row, nil
	case *row == s.first || s.together[*row]:
		return true
	case s.together == nil:
		s.together = map[Row]bool{*row: true}
	case len(s.together) < maxTogether:
		s.together[*row] = true
	}
	return false
}

// inOtherPart pairs rows one to one, so that ten identical payments stay ten.
func (s *repeats) inOtherPart(row *Row) bool {
	now := row.Start()
	s.sweep(now)
	key := likeness{row.Node, row.In, row.LikenessOut(), row.Settled}
	alike := forget(s.recent[key], now)
	at := slices.IndexFunc(alike, func(earlier recentRow) bool { return s.same(earlier, row) })
	if at >= 0 {
		alike[at].parts = append(alike[at].parts, row.part)
	} else if len(alike) < maxAlike {
		alike = append(alike, recentRow{row.Index, max(now, row.ResolvedAt), []part{row.part}})
	}
	s.recent[key] = alike
	return at >= 0
}

func (s *repeats) same(earlier recentRow, row *Row) bool {
	ended := max(row.Start(), row.ResolvedAt)
	apart := ended.Since(earlier.ended).Abs()
	switch {
	case slices.Contains(earlier.parts, row.part):
		return false
	case earlier.index != htlc.NoIndex && row.Index != htlc.NoIndex:
		return earlier.index == row.Index
	case s.formats[earlier.parts[0]] != s.formats[row.part]:
		return apart <= sourceSlack
	}
	// An older version of the same program may give whole seconds.
	return apart == 0 || ended/1e9 == earlier.ended/1e9 && (ended%1e9 == 0 || earlier.ended%1e9 == 0)
}

func forget(rows []recentRow, now htlc.Timestamp) []recentRow {
	return slices.DeleteFunc(rows, func(r recentRow) bool { return now.Since(r.ended) > sourceSlack })
}

// sweep keeps memory in step with the HTLCs in flight, at a constant cost per row.
func (s *repeats) sweep(now htlc.Timestamp) {
	if s.untilSweep--; s.untilSweep > 0 {
		return
	}
	kept := map[likeness][]recentRow{}
	for key, rows := range s.recent {
		if rows = forget(rows, now); len(rows) > 0 {
			kept[key] = rows
		}
	}
	s.recent, s.untilSweep = kept, len(kept)+blockRows
}
