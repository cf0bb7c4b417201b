package ledger

import (
	"context"
	"encoding/json"
	"time"

	"github.com/lrcd/lrcd/bootstrap"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/manager"
	"github.com/lrcd/lrcd/storage"
)

// pruneBatches bounds one round of pruning, so that checkpoints get their turn.
const pruneBatches = 16

// pruned is what the pruned rows amount to. It is kept under every scheme, so
// that switching scheme loses nothing.
type pruned map[manager.Scheme]prunedScores

type prunedScores struct {
	Fingerprint string         `json:"fingerprint"`
	Scores      manager.Scores `json:"scores"`
}

// prune removes rows past retention, and reports whether none is left.
func (l *Ledger) prune(ctx context.Context, position storage.Position) (done bool, err error) {
	if l.config.Retention == 0 {
		return true, nil
	}
	// Rows stay until Fill will not come back to them, or it could not tell
	// which entries of lnd's history are new.
	before := min(htlc.At(time.Now()).Add(-l.config.Retention), position.FilledThrough.Add(-2*fillOverlap))
	for range pruneBatches {
		var removed int
		err := l.call(ctx, batchRows, func(ctx context.Context, w *storage.Writer) (err error) {
			removed, err = w.Prune(ctx, before, l.addPruned)
			return err
		})
		if err != nil || removed == 0 {
			return true, err
		}
	}
	return false, nil
}

func (l *Ledger) addPruned(state []byte, rows []htlc.Forward) ([]byte, error) {
	sums := l.decodePruned(state)
	for _, scheme := range manager.Schemes() {
		params := l.config.Params
		params.Scheme = scheme
		scores, err := bootstrap.Scores(params, sums[scheme].Scores, bootstrap.Slice(rows))
		if err != nil {
			return nil, err
		}
		sums[scheme] = prunedScores{params.Fingerprint(), scores}
	}
	return json.Marshal(sums)
}

func (l *Ledger) decodePruned(state []byte) pruned {
	var sums pruned
	if err := json.Unmarshal(state, &sums); err != nil && state != nil {
		l.log.Error("the scores of pruned forwards are damaged, and are left out", "error", err)
	}
	if sums == nil {
		return pruned{}
	}
	return sums
}

// prunedScores is where a computation afresh starts. Rows that are gone cannot
// be scored again, so under other settings they keep the value that they had.
func (l *Ledger) prunedScores(state []byte) manager.Scores {
	sum, found := l.decodePruned(state)[l.config.Params.Scheme]
	if found && sum.Fingerprint != l.config.Params.Fingerprint() {
		l.log.Info("pruned forwards keep the scores that earlier settings gave them", "settings", sum.Fingerprint)
	}
	return sum.Scores
}
