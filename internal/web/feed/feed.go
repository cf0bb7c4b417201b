// Package feed keeps the latest decisions and resolutions in a ring. Readers
// come and fetch them: the writer never waits for a reader, nor wakes one, and
// does the same small work whether there are none or many.
package feed

import (
	"sync"

	"github.com/lrcd/lrcd/htlc"
)

// Size is how many entries a reader may fall behind.
const Size = 4096

// Seq numbers entries, from 1.
type Seq uint64

// Entry is a decision or, if Resolved, the end of an HTLC.
type Entry struct {
	Seq      Seq
	Resolved bool
	Forward  htlc.Forward
	// Check is zero for a resolution.
	Check htlc.Check
}

// Feed is safe for concurrent use. The zero value is empty.
type Feed struct {
	mu   sync.Mutex
	last Seq
	ring [Size]Entry
}

// Decided adds a decision.
func (f *Feed) Decided(forward *htlc.Forward, decision htlc.Decision) {
	entry := Entry{Forward: *forward, Check: decision.Check}
	entry.Forward.Verdict = decision.Verdict
	f.add(&entry)
}

// Resolved adds the end of an HTLC.
func (f *Feed) Resolved(forward *htlc.Forward) { f.add(&Entry{Resolved: true, Forward: *forward}) }

func (f *Feed) add(entry *Entry) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.last++
	entry.Seq = f.last
	f.ring[f.last%Size] = *entry
}

// Last is the number of the newest entry, or 0.
func (f *Feed) Last() Seq {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.last
}

// Read fills buffer with the entries that follow after, and says how many of
// those were overwritten first. A small buffer keeps the lock short.
func (f *Feed) Read(after Seq, buffer []Entry) (entries []Entry, lost uint64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if after >= f.last {
		return nil, 0
	}
	if f.last-after > Size {
		lost, after = uint64(f.last-Size-after), f.last-Size
	}
	entries = buffer[:min(Seq(len(buffer)), f.last-after)]
	for i := range entries {
		entries[i] = f.ring[(after+1+Seq(i))%Size]
	}
	return entries, lost
}
