package watch

import (
	"fmt"
	"time"

	"github.com/lrcd/lrcd/htlc"
)

const (
	// StalledAfter is a gap between blocks that chance brings about once in three years.
	StalledAfter = 2 * time.Hour
	// silentAfter is many times the interval at which lnd is asked.
	silentAfter = time.Minute
)

// Chain is lnd's view of the chain. It is zero until lnd has answered.
type Chain struct {
	Height htlc.Height
	// Synced is lnd's own word. It can be false for a moment at each block.
	Synced bool
	// HeightSince is when the height last changed, and ReadAt when lnd last answered.
	HeightSince, ReadAt htlc.Timestamp
}

// StoodStill is for how long lnd has been seen at this height.
func (c Chain) StoodStill() time.Duration { return c.ReadAt.Since(c.HeightSince) }

// Behind reports whether lnd, when it last answered, was out of sync or had stopped
// getting blocks.
func (c Chain) Behind() bool { return c.ReadAt != 0 && (!c.Synced || c.StoodStill() >= StalledAfter) }

// Warning says why deadlines cannot be trusted now, or is empty.
func (c Chain) Warning(now htlc.Timestamp) string {
	const consequence = ", so fewer blocks may be left than shown"
	switch {
	case c.ReadAt == 0:
		return "lrcd is not attached to lnd, so it cannot tell what is in flight"
	case now.Since(c.ReadAt) >= silentAfter:
		return fmt.Sprintf("lnd has not answered for %.0f minutes", now.Since(c.ReadAt).Minutes()) + consequence
	case c.StoodStill() >= StalledAfter:
		return fmt.Sprintf("lnd's height has stood at %d for %.0f hours", c.Height, c.StoodStill().Hours()) + consequence + ": check its chain backend"
	case !c.Synced:
		return "lnd is not synced to the chain" + consequence + ": check its chain backend"
	}
	return ""
}
