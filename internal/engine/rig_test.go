package engine

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/firewall/rules"
	"github.com/lrcd/lrcd/manager"
)

// Alice has two channels with us, of which she opened the first. Dave's is zero-conf.
const (
	a1, a2, b, c, d htlc.ChannelID = 1 << 40, 2 << 40, 3 << 40, 4 << 40, 16_000_000 << 40
	dConfirmed      htlc.ChannelID = 5 << 40
)

var alice, bob, carol, dave = htlc.NodeID{2, 0xa}, htlc.NodeID{2, 0xb}, htlc.NodeID{2, 0xc}, htlc.NodeID{2, 0xd}

var names = strings.NewReplacer(
	"$A1", a1.String(), "$A2", a2.String(), "$B", b.String(), "$C", c.String(), "$D", dConfirmed.String(),
	"$alice", alice.String(), "$bob", bob.String(), "$carol", carol.String(), "$dave", dave.String(),
)

// compile reads settings as the daemon would, with a forward script if one is given.
func compile(t testing.TB, settings string, script ...string) *rules.Set {
	t.Helper()
	dir := t.TempDir()
	environment := []string{"LRCD_CONFIG=" + filepath.Join(dir, "lrcd.yaml")}
	require.NoError(t, os.WriteFile(filepath.Join(dir, "lrcd.yaml"), []byte(names.Replace(settings)), 0o600))
	if len(script) > 0 {
		require.NoError(t, os.WriteFile(filepath.Join(dir, rules.ForwardFile), []byte(names.Replace(script[0])), 0o600))
		environment = append(environment, "LRCD_RULES_APPLY=true", "LRCD_RULES_DIR="+dir)
		if !strings.Contains(settings, "rules-timeout") {
			environment = append(environment, "LRCD_RULES_TIMEOUT=2s")
		}
	}
	cfg, err := config.Load(nil, environment)
	require.NoError(t, err)
	set, err := rules.Compile(&cfg.Firewall)
	require.NoError(t, err)
	return set
}

// rig is an engine on a node of five channels with 20 slots each, and a clock.
type rig struct {
	*Engine
	t     testing.TB
	now   htlc.Timestamp
	index htlc.Index
}

func newRig(t testing.TB, mode htlc.Mode, settings string, script ...string) *rig {
	t.Helper()
	m, err := manager.New(manager.DefaultParams())
	require.NoError(t, err)
	r := &rig{Engine: New(m, mode), t: t, now: htlc.At(time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC))}
	size := htlc.Load{Slots: 20, Liquidity: 1e9}
	for id, peer := range map[htlc.ChannelID]htlc.NodeID{a1: alice, a2: alice, b: bob, c: carol, d: dave} {
		info := htlc.Channel{ID: id, Peer: peer, Alias: fmt.Sprintf("node-%x", peer[1]), Incoming: size, Outgoing: size, PeerInitiated: id == a1}
		if id == d {
			r.SetChannel(info, d, dConfirmed)
		} else {
			r.SetChannel(info)
		}
	}
	r.Reload(mode, compile(t, settings, script...))
	return r
}

func (r *rig) forward(in, out htlc.ChannelID, changes ...func(*htlc.Forward)) *htlc.Forward {
	r.index++
	f := &htlc.Forward{Proposed: htlc.Proposed{
		Key: htlc.Key{In: in, Index: r.index}, Out: out, AmountIn: 1001, AmountOut: 1000, ExpiryIn: 140, ExpiryOut: 100, AddedAt: r.now,
	}}
	for _, change := range changes {
		change(f)
	}
	return f
}

func amount(out htlc.Msat) func(*htlc.Forward) {
	return func(f *htlc.Forward) { f.AmountIn, f.AmountOut = out+1, out }
}

func signalled(f *htlc.Forward) { f.SignalIn = htlc.SignalSet }

// offer decides on a new HTLC, and checks that Explain foretold the decision.
func (r *rig) offer(in, out htlc.ChannelID, changes ...func(*htlc.Forward)) *htlc.Forward {
	r.t.Helper()
	f := r.forward(in, out, changes...)
	foretold := r.Explain(f.Proposed)
	decision := r.Decide(f, r.Screen(f, nil))
	require.Equal(r.t, decision.Verdict, f.Verdict)
	require.Equal(r.t, decision, foretold.Decision)
	return f
}

// expect offers an HTLC and checks its verdict, as spell writes it.
func (r *rig) expect(want string, in, out htlc.ChannelID, changes ...func(*htlc.Forward)) *htlc.Forward {
	r.t.Helper()
	f := r.offer(in, out, changes...)
	require.Equal(r.t, want, spell(f.Verdict), "HTLC %d", f.Index)
	return f
}

const goes = "forward"

func spell(v htlc.Verdict) string {
	switch {
	case v.Outcome == htlc.OutcomeForward && Tracked(v):
		return goes
	case v.Outcome == htlc.OutcomeFail && !v.Enforced:
		return "counted " + v.Reason.String()
	}
	return v.Outcome.String() + " " + v.Reason.String()
}

func (r *rig) settle(f *htlc.Forward) {
	r.t.Helper()
	require.NoError(r.t, r.Resolve(htlc.Resolved{Key: f.Key, ResolvedAt: r.now, Settled: true}))
}

func (r *rig) wait(d time.Duration) { r.now = r.now.Add(d) }

// released spells what leaves the queue now, as "index verdict".
func (r *rig) released() []string {
	var all []string
	for _, one := range r.Release(r.now, nil) {
		require.Equal(r.t, one.Decision.Verdict, one.Forward.Verdict)
		all = append(all, fmt.Sprint(one.Forward.Index, " ", spell(one.Decision.Verdict)))
	}
	return all
}
