package storage

import (
	"context"

	"github.com/lrcd/lrcd/htlc"
)

// chunkRows is how many rows are matched and held in memory at a time.
const chunkRows = 2048

// Merged says what became of the forwards that were offered to the database.
type Merged struct {
	// Added were new.
	Added int64 `json:"added"`
	// Improved replaced a stored record of the same forward that knew less.
	Improved int64 `json:"improved"`
	// Duplicates were there already.
	Duplicates int64 `json:"duplicates"`
	// Pruned fall in a time whose rows were summed up and removed, so adding
	// them could count them twice.
	Pruned int64 `json:"pruned"`
}

type source uint8

const (
	fromDaemon source = iota
	fromLnd
	fromFile
)

// merger adds one source's rows to a node, so that each forward is stored once.
type merger struct {
	tx     tx
	node   *nodeState
	source source
	counts *Merged
	// lastOld is the last row from before the merge. Identical rows of one source
	// are separate payments, so only older rows are matched by shape.
	lastOld Seq
	// claimed holds the stored rows that have been matched.
	claimed seqSet
	// settled, if set, is told of each settle that the database did not know.
	settled func(*htlc.Forward)
}

func newMerger(t tx, node *nodeState, from source, counts *Merged) *merger {
	return &merger{tx: t, node: node, source: from, counts: counts, lastOld: node.lastSeq, claimed: seqSet{}}
}

// merge stores one chunk of rows. It uses the slice as scratch space.
func (m *merger) merge(ctx context.Context, chunk []row) error {
	matches, byKey := m.distinct(chunk)
	if err := m.matchByKey(ctx, matches, byKey); err != nil {
		return err
	}
	if err := m.matchByShape(ctx, matches); err != nil {
		return err
	}
	var replaced, logged pairs
	fresh := chunk[:0]
	for _, one := range matches {
		r := *one.newcomer
		if one.duplicate == nil && m.tooOld(&r) {
			m.counts.Pruned++
			continue
		}
		if m.settled != nil && r.Settled && (one.duplicate == nil || !one.duplicate.Settled) {
			m.settled(&one.newcomer.Forward)
		}
		if one.duplicate == nil {
			m.counts.Added++
			fresh = append(fresh, r)
		} else if better, improved := combine(one.duplicate, &r); improved {
			m.counts.Improved++
			replaced = append(replaced, [2]int64{int64(one.duplicate.seq)})
			fresh = append(fresh, better)
		} else {
			m.counts.Duplicates++
			if m.source == fromDaemon && !r.Verdict.Refused() {
				m.node.revision++ // The daemon may have scored it from the stored row too.
			}
			if !r.keyed() && r.loggedAt != 0 && one.duplicate.loggedAt == 0 {
				logged = append(logged, [2]int64{int64(one.duplicate.seq), int64(r.loggedAt)})
			}
		}
	}
	if len(logged) > 0 {
		update := "UPDATE lrcd_forwards SET logged_at = p.b FROM " + m.tx.engine.dialect().pairs + " WHERE seq = p.a"
		if err := m.tx.exec(ctx, update, logged.json()); err != nil {
			return err
		}
	}
	if err := m.remove(ctx, replaced); err != nil {
		return err
	}
	if m.source == fromFile && len(fresh) > 0 {
		m.node.revision++
	}
	return m.tx.insert(ctx, m.node, fresh)
}

// tooOld reports whether a duplicate of r may have been pruned.
func (m *merger) tooOld(r *row) bool { return m.source != fromDaemon && m.node.wasPruned(r) }

// distinct combines the rows of a chunk that share a key.
func (m *merger) distinct(chunk []row) ([]match, map[htlc.Key]int) {
	matches := make([]match, 0, len(chunk))
	byKey := make(map[htlc.Key]int, len(chunk))
	for i := range chunk {
		r := &chunk[i]
		if at, repeated := byKey[r.Key]; repeated {
			*matches[at].newcomer, _ = combine(matches[at].newcomer, r)
			m.counts.Duplicates++
			continue
		}
		if r.keyed() {
			byKey[r.Key] = len(matches)
		}
		matches = append(matches, match{newcomer: r})
	}
	return matches, byKey
}

// remove deletes rows that are being replaced, and a checkpoint that counted any.
func (m *merger) remove(ctx context.Context, replaced pairs) error {
	if len(replaced) == 0 {
		return nil
	}
	m.node.revision++
	from := " FROM " + m.tx.engine.dialect().pairs
	err := m.tx.exec(ctx, "DELETE FROM lrcd_forwards WHERE seq IN (SELECT a"+from+")", replaced.json())
	if err != nil {
		return err
	}
	return m.tx.exec(ctx, "DELETE FROM lrcd_checkpoints WHERE node = $2 AND seq >= (SELECT min(a)"+from+")", replaced.json(), m.node.ref)
}
