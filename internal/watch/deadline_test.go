package watch

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
)

func TestTheEarliestDeadlineThatAppliesIsGiven(t *testing.T) {
	in, out := Leg{Channel: 1, Online: true, Expiry: 200}, Leg{Channel: 2, Expiry: 190}
	closingIn := Leg{Channel: 1, Closing: true, Expiry: 200}
	for name, c := range map[string]struct {
		Pending
		Progress
		rule     Rule
		deadline htlc.Height
		atRisk   htlc.ChannelID
	}{
		"no preimage, so no claim":      {Pending{In: in, Out: out}, Progress{OnIn: true, OnOut: true}, RuleTimeout, 190, 2},
		"a claim before the timeout":    {Pending{In: in, Out: out}, Progress{OnIn: true, OnOut: true, Result: ResultSettled}, RuleClaim, 184, 1},
		"the sender's channel closes":   {Pending{In: closingIn, Out: out}, Progress{OnIn: true, OnOut: true}, RuleTimeout, 190, 2},
		"failed":                        {Pending{In: in, Out: out}, Progress{OnIn: true, Result: ResultFailed}, RulePeerTimeout, 200, 1},
		"failed, but for our invoice":   {Pending{Kind: KindReceipt, In: in}, Progress{OnIn: true, Unsent: true, Result: ResultFailed}, RuleClaimIfKnown, 184, 1},
		"a receipt on a closed channel": {Pending{Kind: KindReceipt, In: closingIn}, Progress{OnIn: true, Unsent: true}, RuleClosing, 200, 1},
	} {
		c.Assess(c.Progress, 195, 16)
		require.Equal(t, []any{c.rule, c.deadline, int(c.deadline) - 195, c.atRisk}, []any{c.Rule, c.Deadline, c.BlocksLeft, c.AtRisk().Channel}, name)
	}
}

func TestMostUrgentKeepsTheNearestDeadlines(t *testing.T) {
	first, total := MostUrgent(func(visit func(*Pending) bool) {
		for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(500) {
			visit(&Pending{Deadline: htlc.Height(i), Rule: map[bool]Rule{true: RuleClosing}[i < 2]})
		}
	}, 3)
	require.Equal(t, 500, total)
	require.Equal(t, []Pending{{Deadline: 2}, {Deadline: 3}, {Deadline: 4}}, first)
}

func TestChainWarnings(t *testing.T) {
	now := htlc.At(time.Now())
	require.Empty(t, Chain{Synced: true, HeightSince: now.Add(-119 * time.Minute), ReadAt: now}.Warning(now))
	for want, chain := range map[string]Chain{
		"not attached":               {},
		"not answered for 5 minutes": {Synced: true, HeightSince: now, ReadAt: now.Add(-5 * time.Minute)},
		"stood at 7 for 2 hours":     {Height: 7, Synced: true, HeightSince: now.Add(-StalledAfter), ReadAt: now},
		"not synced":                 {HeightSince: now, ReadAt: now},
	} {
		require.Contains(t, chain.Warning(now), want)
	}
}
