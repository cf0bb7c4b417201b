package storage

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/lrcd/lrcd/htlc"
)

// match is a newcomer and, once found, its stored duplicate.
type match struct {
	newcomer  *row
	duplicate *row
}

// seqSet is a sparse bit set, small enough for an import of millions.
type seqSet map[Seq]uint64

func (s seqSet) add(seq Seq)      { s[seq/64] |= 1 << (seq % 64) }
func (s seqSet) has(seq Seq) bool { return s[seq/64]&(1<<(seq%64)) != 0 }

func (m *merger) matchByKey(ctx context.Context, matches []match, byKey map[htlc.Key]int) error {
	keys := make(pairs, 0, len(byKey))
	for _, one := range matches {
		if one.newcomer.keyed() {
			keys = append(keys, [2]int64{int64(one.newcomer.In), int64(one.newcomer.Index)})
		}
	}
	if len(keys) == 0 {
		return nil
	}
	query := m.selectByPairs("chan_in = p.a AND htlc_id = p.b")
	return eachRow(ctx, m.tx, query, []any{keys.json(), m.node.ref}, func(stored *row) error {
		m.claim(&matches[byKey[stored.Key]], new(*stored))
		return nil
	})
}

func (m *merger) selectByPairs(condition string) string {
	d := m.tx.engine.dialect()
	return "SELECT " + columnList + " FROM " + d.pairs + " " + fmt.Sprintf(d.lookUp, "node = $2 AND "+condition)
}

func (m *merger) claim(one *match, stored *row) {
	one.duplicate = stored
	m.claimed.add(stored.seq)
}

// matchByShape finds duplicates by channels, amounts and time, where one of the two
// rows has no HTLC id. It pairs them one to one, as identical payments are separate
// forwards, however close in time.
func (m *merger) matchByShape(ctx context.Context, matches []match) error {
	var open []*match
	for i := range matches {
		if matches[i].duplicate == nil && m.node.mayMatchByShape(matches[i].newcomer) {
			open = append(open, &matches[i])
		}
	}
	if len(open) == 0 || m.lastOld == m.node.ref.origin() {
		return nil
	}
	slices.SortStableFunc(open, func(a, b *match) int { return cmp.Compare(a.newcomer.ResolvedAt, b.newcomer.ResolvedAt) })
	candidates, err := m.candidates(ctx, open)
	if err != nil {
		return err
	}
	m.matchExactly(open, candidates)

	byShape := map[shape][]*match{}
	for _, one := range open {
		// If its duplicate may have been pruned, any match would be another forward.
		if one.duplicate == nil && !m.tooOld(one.newcomer) {
			byShape[shapeOf(one.newcomer)] = append(byShape[shapeOf(one.newcomer)], one)
		}
	}
	for s, alike := range byShape {
		stored := slices.DeleteFunc(candidates[s], func(r *row) bool { return m.claimed.has(r.seq) })
		// Pairing the closest first is usually right, but in a run of identical
		// payments it may leave the first and last unpaired. Order of time never does.
		duplicates, paired := pairUp(alike, stored, tolerance/300, tolerance/30, tolerance/3, longestHold)
		if inOrder, more := pairUp(alike, stored, longestHold); more > paired {
			duplicates = inOrder
		}
		for i, duplicate := range duplicates {
			if duplicate != nil {
				m.claim(alike[i], duplicate)
			}
		}
	}
	return nil
}

// pairUp gives each newcomer the earliest stored row that fits, in one round for
// each limit on the distance between them. Both lists are in order of time.
func pairUp(alike []*match, stored []*row, limits ...time.Duration) (duplicates []*row, paired int) {
	duplicates, taken := make([]*row, len(alike)), make([]bool, len(stored))
	for _, limit := range limits {
		for i, one := range alike {
			r := one.newcomer
			from, _ := window(r)
			j, _ := slices.BinarySearchFunc(stored, max(from, r.ResolvedAt.Add(-limit)), func(s *row, at htlc.Timestamp) int {
				return cmp.Compare(s.ResolvedAt, at)
			})
			for ; duplicates[i] == nil && j < len(stored) && stored[j].ResolvedAt <= r.ResolvedAt.Add(limit); j++ {
				otherEntry := r.loggedAt != 0 && stored[j].loggedAt != 0
				if !taken[j] && !otherEntry && amountsAgree(r, stored[j]) && timesAgree(r, stored[j]) {
					duplicates[i], taken[j] = stored[j], true
					paired++
				}
			}
		}
	}
	return duplicates, paired
}

// matchExactly pairs rows whose times agree to the nanosecond.
func (m *merger) matchExactly(open []*match, candidates map[shape][]*row) {
	type moment struct {
		shape
		at htlc.Timestamp
	}
	byMoment := map[moment][]*row{}
	for s, list := range candidates {
		for _, stored := range list {
			at := moment{s, stored.end()}
			if m.source == fromLnd && stored.loggedAt != 0 {
				at.at = stored.loggedAt
			}
			byMoment[at] = append(byMoment[at], stored)
		}
	}
	for _, one := range open {
		for _, stored := range byMoment[moment{shapeOf(one.newcomer), one.newcomer.end()}] {
			if amountsAgree(one.newcomer, stored) && !m.claimed.has(stored.seq) {
				m.claim(one, stored)
				break
			}
		}
	}
}

// window is when a duplicate of r was resolved, unless it was held for long.
func window(r *row) (from, through htlc.Timestamp) {
	return min(r.Start(), r.ResolvedAt).Add(-tolerance), r.ResolvedAt.Add(tolerance)
}

// windows joins the windows of newcomers that are in order of time.
func windows(open []*match) (spans pairs) {
	for _, one := range open {
		from, through := window(one.newcomer)
		span := [2]int64{int64(from), int64(through)}
		for len(spans) > 0 && spans[len(spans)-1][1] >= span[0] {
			span[0] = min(span[0], spans[len(spans)-1][0])
			spans = spans[:len(spans)-1]
		}
		spans = append(spans, span)
	}
	return spans
}

// candidates loads the stored rows that could be duplicates, by shape and then time.
func (m *merger) candidates(ctx context.Context, open []*match) (map[shape][]*row, error) {
	byShape := map[shape][]*row{}
	allKeyed, allHaveHolds := true, true
	for _, one := range open {
		byShape[shapeOf(one.newcomer)] = nil
		allKeyed = allKeyed && one.newcomer.keyed()
		allHaveHolds = allHaveHolds && one.newcomer.AddedAt != 0
	}
	loaded := seqSet{}
	keep := func(stored *row) error {
		s := shapeOf(stored)
		if list, wanted := byShape[s]; wanted && !loaded.has(stored.seq) && !m.claimed.has(stored.seq) {
			loaded.add(stored.seq)
			byShape[s] = append(list, new(*stored))
		}
		return nil
	}
	// Adding 0 keeps the planner from reading by these columns' indexes.
	filter := " AND seq + 0 <= $3"
	if allKeyed {
		filter += " AND htlc_id + 0 IS NULL"
	}
	spans := windows(open)
	near := m.selectByPairs("resolved_at BETWEEN p.a AND p.b" + filter)
	if err := eachRow(ctx, m.tx, near, []any{spans.json(), m.node.ref, m.lastOld}, keep); err != nil {
		return nil, err
	}
	if !allHaveHolds {
		from, through := spans[0][0], spans[len(spans)-1][1]
		held := "SELECT " + columnList + ` FROM lrcd_forwards
			WHERE resolved_at >= $1 AND node = $2` + filter + ` AND resolved_at <= $4 AND added_at <= $5
			AND settled AND added_at > 0 AND resolved_at - added_at > 3000000000`
		args := []any{from, m.node.ref, m.lastOld, htlc.Timestamp(through).Add(longestHold), through}
		if err := eachRow(ctx, m.tx, held, args, keep); err != nil {
			return nil, err
		}
	}
	for _, list := range byShape {
		slices.SortFunc(list, func(a, b *row) int {
			return cmp.Or(cmp.Compare(a.ResolvedAt, b.ResolvedAt), cmp.Compare(a.seq, b.seq))
		})
	}
	return byShape, nil
}
