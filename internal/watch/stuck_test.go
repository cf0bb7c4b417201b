package watch

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
)

func TestStuckHTLCsAreGroupedByThePeerThatMustAct(t *testing.T) {
	alice, bob := Leg{Peer: htlc.NodeID{2, 1}}, Leg{Peer: htlc.NodeID{2, 2}}
	forward := func(side Side, rule Rule, left int, since htlc.Timestamp) *Pending {
		return &Pending{In: alice, Out: bob, WaitsOn: side, Rule: rule, Deadline: htlc.Height(100 + left), BlocksLeft: left, Since: since}
	}
	stuck := FindStuck(func(visit func(*Pending) bool) {
		visit(forward(SideOutgoing, RuleTimeout, 36, 10))
		visit(forward(SideOutgoing, RuleTimeout, 20, 10))
		visit(forward(SideIncoming, RuleClaim, 9, 10))
		// These are too far from the deadline, too young, and past harm.
		visit(forward(SideOutgoing, RuleTimeout, 37, 10))
		visit(forward(SideOutgoing, RuleTimeout, 5, 11))
		visit(forward(SideChain, RuleClosing, 1, 10))
	}, 10, 36)
	require.Equal(t, []Stuck{{*forward(SideIncoming, RuleClaim, 9, 10), 1}, {*forward(SideOutgoing, RuleTimeout, 20, 10), 2}}, stuck)
	require.Equal(t, bob, *stuck[1].Leg())
}
