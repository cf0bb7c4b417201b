// Package bootstrap turns a node's history into its starting scores. It runs
// the manager's own scoring over a stream, so the result is what living through
// that history would have given, in memory that does not grow with its length.
package bootstrap

import (
	"fmt"
	"iter"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/manager"
)

// History yields resolved forwards in any order. It may reuse one Forward.
type History = iter.Seq2[*htlc.Forward, error]

// Slice is the History of forwards that are already in memory.
func Slice(forwards []htlc.Forward) History {
	return func(yield func(*htlc.Forward, error) bool) {
		for i := range forwards {
			if !yield(&forwards[i], nil) {
				return
			}
		}
	}
}

// Scores adds a history to a checkpoint: nil, or an earlier result under the
// same Params.Fingerprint. Hand the result to Manager.Merge.
func Scores(params manager.Params, checkpoint manager.Scores, history History) (manager.Scores, error) {
	m, err := manager.New(params)
	if err != nil {
		return nil, err
	}
	m.Merge(checkpoint)
	for forward, err := range history {
		if err != nil {
			return nil, fmt.Errorf("reading history: %w", err)
		}
		m.Learn(forward)
	}
	return m.Scores(), nil
}

// Network scores the mixed history of many nodes, named by whatever the caller
// has: a public key or an alias.
func Network[Node comparable](params manager.Params, history iter.Seq2[Node, *htlc.Forward]) (map[Node]manager.Scores, error) {
	managers := map[Node]*manager.Manager{}
	for node, forward := range history {
		if managers[node] == nil {
			m, err := manager.New(params)
			if err != nil {
				return nil, err
			}
			managers[node] = m
		}
		managers[node].Learn(forward)
	}
	scores := make(map[Node]manager.Scores, len(managers))
	for node, m := range managers {
		scores[node] = m.Scores()
	}
	return scores, nil
}
