package storage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"

	"github.com/lrcd/lrcd/htlc"
)

// stage is a private SQLite database that sorts an import by node and time.
type stage struct {
	db   *sql.DB
	conn *sql.Conn
	// refs numbers the nodes of the input, from 0.
	refs  map[htlc.NodeID]nodeRef
	nodes []htlc.NodeID
	count Seq
	// chunk holds rows of the node current.
	chunk   []row
	current nodeRef
}

func stagingFailed(err error) error {
	return fmt.Errorf("write a temporary file (set TMPDIR to a folder with room): %w", err)
}

func newStage(ctx context.Context) (*stage, error) {
	// A database without a name is a file that SQLite unlinks at once.
	db, err := sql.Open("sqlite", "")
	if err != nil {
		return nil, err
	}
	conn, err := db.Conn(ctx)
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	s := &stage{db: db, conn: conn, refs: map[htlc.NodeID]nodeRef{}}
	_, err = conn.ExecContext(ctx, "PRAGMA journal_mode = OFF; CREATE TABLE lrcd_forwards ("+columnList+"); BEGIN")
	if err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (s *stage) close() {
	discard(s.conn)
	_ = s.db.Close() // Nothing in it is kept.
}

func (s *stage) add(ctx context.Context, node htlc.NodeID, f *htlc.Forward) error {
	ref, known := s.refs[node]
	if !known {
		ref = nodeRef(len(s.nodes))
		s.refs[node], s.nodes = ref, append(s.nodes, node)
	}
	if ref != s.current || len(s.chunk) == chunkRows {
		if err := s.flush(ctx); err != nil {
			return err
		}
	}
	s.count++
	s.current, s.chunk = ref, append(s.chunk, row{Forward: *f, seq: s.count})
	return nil
}

func (s *stage) flush(ctx context.Context) error {
	if err := insertForwards(ctx, sqliteEngine{}, s.conn, s.current, s.chunk); err != nil {
		return stagingFailed(err)
	}
	s.chunk = s.chunk[:0]
	return nil
}

func (s *stage) mergeInto(ctx context.Context, t tx, counts *Merged) error {
	targets, err := s.register(ctx, t)
	if err != nil {
		return err
	}
	rows, err := s.conn.QueryContext(ctx, "SELECT "+columnList+" FROM lrcd_forwards ORDER BY node, resolved_at, seq")
	if err != nil {
		return stagingFailed(err)
	}
	defer rows.Close()
	var next scanner
	dest := next.dest()
	var scanErr error
	advance := func() bool {
		if !rows.Next() {
			return false
		}
		scanErr = rows.Scan(dest...)
		return scanErr == nil
	}
	for more := advance(); more; {
		current := next.node()
		err := t.withNode(ctx, targets[current], func(node *nodeState) error {
			m := newMerger(t, node, fromFile, counts)
			for more && next.node() == current {
				chunk := s.chunk[:0]
				for ; more && next.node() == current && len(chunk) < chunkRows; more = advance() {
					chunk = append(chunk, *next.decode())
				}
				if err := m.merge(ctx, chunk); err != nil {
					return err
				}
				s.chunk = chunk
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return errors.Join(scanErr, rows.Err())
}

// register gives the database's number for each node of the input.
func (s *stage) register(ctx context.Context, t tx) ([]nodeRef, error) {
	targets := make([]nodeRef, len(s.nodes))
	unknown := slices.Index(s.nodes, htlc.NodeID{})
	for i, node := range s.nodes {
		if i == unknown {
			continue
		}
		var err error
		if targets[i], err = t.register(ctx, node, len(s.nodes) == 1); err != nil {
			return nil, err
		}
	}
	if unknown < 0 {
		return targets, nil
	}
	stored, err := listNodes(ctx, t)
	if err != nil {
		return nil, err
	}
	var only htlc.NodeID
	if len(stored) > 1 {
		return nil, fmt.Errorf("%w, and the history does not say whose it is", ErrAmbiguousNode)
	} else if len(stored) == 1 {
		only = stored[0]
	}
	targets[unknown], err = t.register(ctx, only, false)
	return targets, err
}
