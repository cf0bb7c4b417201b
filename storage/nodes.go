package storage

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"

	"github.com/lrcd/lrcd/htlc"
)

// nodeRef is a node's number within one database.
type nodeRef int64

// Each node numbers its rows within a range of its own, so that one integer is
// the primary key and a node's rows lie together.
const seqBits = 40

// origin comes before the node's first row, and bound after its last.
func (n nodeRef) origin() Seq { return Seq(n) << seqBits }
func (n nodeRef) bound() Seq  { return (n + 1).origin() }

// Secret is random, made once per node, and the source of its salts.
type Secret = [32]byte

// Nodes lists the nodes in the database. The zero id stands for a history that
// was imported before its node was known.
func (s *Store) Nodes(ctx context.Context) ([]htlc.NodeID, error) { return listNodes(ctx, s.db) }

// Secret returns a node's secret.
func (s *Store) Secret(ctx context.Context, node htlc.NodeID) (secret Secret, err error) {
	ref, err := findNode(ctx, s.db, node)
	if err != nil {
		return secret, err
	}
	var stored []byte
	err = s.db.QueryRowContext(ctx, "SELECT secret FROM lrcd_nodes WHERE id = $1", ref).Scan(&stored)
	copy(secret[:], stored)
	return secret, err
}

func listNodes(ctx context.Context, q querier) (nodes []htlc.NodeID, err error) {
	var node pubkey
	err = each(ctx, q, "SELECT pubkey FROM lrcd_nodes ORDER BY pubkey", nil, []any{&node}, func() error {
		nodes = append(nodes, htlc.NodeID(node))
		return nil
	})
	return nodes, err
}

func findNode(ctx context.Context, q querier, node htlc.NodeID) (ref nodeRef, err error) {
	err = q.QueryRowContext(ctx, "SELECT id FROM lrcd_nodes WHERE pubkey = $1", node[:]).Scan(&ref)
	if errors.Is(err, sql.ErrNoRows) {
		return 0, fmt.Errorf("%w: %s", ErrUnknownNode, node)
	}
	return ref, err
}

// register finds or adds a node. With adopt, a new node takes over the history
// that was imported without one.
func (t tx) register(ctx context.Context, node htlc.NodeID, adopt bool) (nodeRef, error) {
	if ref, err := findNode(ctx, t, node); !errors.Is(err, ErrUnknownNode) {
		return ref, err
	}
	if adopt {
		var unknown htlc.NodeID
		if err := t.exec(ctx, "UPDATE lrcd_nodes SET pubkey = $1 WHERE pubkey = $2", node[:], unknown[:]); err != nil {
			return 0, err
		}
	}
	var secret Secret
	_, _ = rand.Read(secret[:]) // It never fails.
	err := t.exec(ctx, "INSERT INTO lrcd_nodes (pubkey, secret) VALUES ($1, $2) ON CONFLICT DO NOTHING", node[:], secret[:])
	if err != nil {
		return 0, err
	}
	return findNode(ctx, t, node)
}
