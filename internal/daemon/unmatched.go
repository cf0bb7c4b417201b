package daemon

import (
	"context"
	"log/slog"

	"github.com/lrcd/lrcd/intercept"
)

// reportUnmatched logs the rules that name what the node does not have, on attaching
// and after each reload. A line is not repeated while it stays true.
func (d *daemon) reportUnmatched(ctx context.Context, a *attachment) {
	for a.node.Await(ctx, func(s intercept.Status) bool { return s.Synced }) {
		policy := a.engine.Policy()
		warnings, notes := policy.Rules.Settings().Unmatched(a.engine.Ends())
		current := map[string]bool{}
		say := func(level slog.Level, lines []string) {
			for _, line := range lines {
				if current[line] = true; !d.unmatched[line] {
					d.log.Log(ctx, level, line)
				}
			}
		}
		say(slog.LevelWarn, warnings)
		say(slog.LevelInfo, notes)
		d.unmatched = current

		select {
		case <-policy.Replaced:
		case <-ctx.Done():
		}
	}
}
