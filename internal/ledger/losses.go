package ledger

import (
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lrcd/lrcd/htlc"
)

const (
	// maxRemembered bounds the memory of dropped settles to a few megabytes.
	maxRemembered = 100_000
	// lossMargin allows for lnd's history and its events differing in time.
	lossMargin = 3 * time.Second
	// lossQuiet is the least time between two reports.
	lossQuiet = 10 * time.Second
)

// losses counts dropped rows, and remembers the settled ones: the live scores
// have learnt those, and must not learn them again from lnd's history.
type losses struct {
	count atomic.Uint64
	// reported and reportedAt belong to the caller of report.
	reported   uint64
	reportedAt time.Time

	mu      sync.Mutex
	settles map[likeness]uint32
	// Past maxRemembered, only the time of the losses is kept.
	overflowFrom, overflowThrough htlc.Timestamp
	latest                        htlc.Timestamp
}

// likeness is what an event and an entry of lnd's history agree on.
type likeness struct{ in, out htlc.Likeness }

func likenessOf(f *htlc.Forward) likeness { return likeness{f.LikenessIn(), f.LikenessOut()} }

func (l *losses) add(f *htlc.Forward) {
	l.count.Add(1)
	if !f.Settled {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.latest = max(l.latest, f.ResolvedAt)
	if len(l.settles) < maxRemembered {
		if l.settles == nil {
			l.settles = map[likeness]uint32{}
		}
		l.settles[likenessOf(f)]++
		return
	}
	if l.overflowFrom == 0 {
		l.overflowFrom = f.ResolvedAt
	}
	l.overflowThrough = l.latest
}

// report logs the drops. Record does not, as a log can block.
func (l *losses) report(log *slog.Logger, quiet time.Duration) {
	if total := l.count.Load(); total > l.reported && time.Since(l.reportedAt) >= quiet {
		log.Error("the queue to the database is full, and forwards were dropped: the settled ones will be filled in from lnd",
			"dropped", total-l.reported, "total", total)
		l.reported, l.reportedAt = total, time.Now()
	}
}

// claim reports whether an entry of lnd's history is one of the dropped settles.
// Each of them is claimed once.
func (l *losses) claim(f *htlc.Forward) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if like := likenessOf(f); l.settles[like] > 0 {
		l.settles[like]--
		return true
	}
	return l.overflowFrom != 0 && f.ResolvedAt >= l.overflowFrom.Add(-lossMargin) && f.ResolvedAt <= l.overflowThrough.Add(lossMargin)
}

// forget frees the memory, if every loss came before a time.
func (l *losses) forget(before htlc.Timestamp) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.latest < before {
		l.settles, l.overflowFrom, l.overflowThrough, l.latest = nil, 0, 0, 0
	}
}
