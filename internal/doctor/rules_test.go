package doctor

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/firewall/lists"
	"github.com/lrcd/lrcd/internal/testkit/standin"
)

func TestRulesAreComparedWithTheNode(t *testing.T) {
	lnd, err := standin.Start(t.TempDir(), 2)
	require.NoError(t, err)
	t.Cleanup(lnd.Close)
	_, setup := serve(t, asItIs)
	denying := func(side lists.Side) Report {
		setup.Rules = &config.Firewall{ForwardMode: lists.Denylist, ForwardDenylist: []lists.Entry{{In: side}}}
		return Examine(t.Context(), setup)
	}
	const first htlc.ChannelID = 800_000<<40 | 1<<16
	requireCheck(t, denying(lists.Side{Channel: first}), "rules", Unknown, "list of channels")

	setup.LND = lnd.Target
	requireCheck(t, denying(lists.Side{Channel: first}), "rules", OK, "compared with")
	requireCheck(t, denying(lists.Side{Channel: first + 1}), "rules", Warn, "did you mean 800000x1x0?")
	requireCheck(t, denying(lists.Side{Peer: standin.ID()}), "rules", OK, "has no channel with the node yet")
}
