package config

import (
	"strings"
	"time"

	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/manager"
)

func schemeSettings(p *manager.Params) []Setting {
	var names []string
	for _, scheme := range manager.Schemes() {
		names = append(names, scheme.String())
	}
	return []Setting{
		{Name: "scheme", Value: Word(&p.Scheme, "scheme"), Help: "how channels are scored and shared out: " + strings.Join(names, ", ")},
		{Name: "revenue-window", Value: Duration(&p.RevenueWindow, time.Second, 3650*text.Day), Help: "the time over which a channel's revenue is valued"},
		{Name: "reputation-multiplier", Value: Int(&p.ReputationMultiplier, 1, 1_000_000), Help: "how many revenue windows a reputation spans"},
		{Name: "resolution-period", Value: Duration(&p.ResolutionPeriod, time.Millisecond, 365*text.Day), Help: "how long an HTLC may be held without cost"},
		{Name: "block-time", Value: Duration(&p.BlockTime, time.Nanosecond, text.Day), Help: "the time between blocks, which turns an expiry into the longest hold"},
		{Name: "protected-percent", Value: Int(&p.ProtectedPercent, 0, 100), Help: "the part of a channel kept for peers with a reputation"},
	}
}
