package engine

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/firewall/rules"
)

func TestLists(t *testing.T) {
	routes := map[string][2]htlc.ChannelID{"a1>b": {a1, b}, "a1>c": {a1, c}, "a2>b": {a2, b}, "b>a1": {b, a1}, "b>a2": {b, a2}, "c>d": {c, d}}
	for entry, matches := range map[string][]string{
		"$A1":            {"a1>b", "a1>c"},
		"$A1->*":         {"a1>b", "a1>c"},
		"*->$B":          {"a1>b", "a2>b"},
		"$A1->$B":        {"a1>b"},
		"1:0:0 -> 3X0X0": {"a1>b"},
		"1099511627776":  {"a1>b", "a1>c"},
		"*":              {"a1>b", "a1>c", "a2>b", "b>a1", "b>a2", "c>d"},
		"$alice":         {"a1>b", "a1>c", "a2>b"},
		"$alice->$B":     {"a1>b", "a2>b"},
		"$B->$alice":     {"b>a1", "b>a2"},
		"$alice->$carol": {"a1>c"},
		"*->$D":          {"c>d"},
		"9x9x9":          nil,
	} {
		list := `["` + entry + `"]`
		denying := newRig(t, htlc.ModeMonitor, "forward-allowlist: ['*']\nforward-denylist: "+list)
		allowing := newRig(t, htlc.ModeMonitor, "forward-mode: allowlist\nforward-denylist: ['*']\nforward-allowlist: "+list)
		passing := newRig(t, htlc.ModeMonitor, "forward-mode: passthrough\nforward-denylist: "+list, "false")
		var denied, allowed []string
		for name, route := range routes {
			if v := denying.offer(route[0], route[1]).Verdict; v.Refused() {
				require.Equal(t, htlc.ReasonDenylist, v.Reason)
				denied = append(denied, name)
			}
			if v := allowing.offer(route[0], route[1]).Verdict; v.Refused() {
				require.Equal(t, htlc.ReasonNotAllowlisted, v.Reason)
			} else {
				allowed = append(allowed, name)
			}
			require.False(t, passing.Screens())
			require.Equal(t, goes, spell(passing.offer(route[0], route[1]).Verdict))
		}
		require.ElementsMatch(t, matches, denied, entry)
		require.ElementsMatch(t, matches, allowed, entry)
	}
	newRig(t, htlc.ModeMonitor, "forward-mode: allowlist").expect("fail not_allowlisted", a1, b)
}

func TestModes(t *testing.T) {
	for mode, want := range map[htlc.Mode]struct {
		rule, scheme string
		signal       htlc.Signal
		inFlight     int
	}{
		htlc.ModeObserve: {"counted denylist", "counted slots_full", htlc.SignalAbsent, 13},
		htlc.ModeMonitor: {"fail denylist", "counted slots_full", htlc.SignalAbsent, 12},
		htlc.ModeEnforce: {"fail denylist", "fail slots_full", htlc.SignalClear, 11},
	} {
		r := newRig(t, mode, "forward-denylist: [$C]")
		require.Equal(t, want.signal, r.Decide(r.forward(b, d), Screening{}).SignalOut)
		for range 10 {
			r.expect(goes, a1, b)
		}
		r.expect(want.scheme, a1, b)
		// The bucket is full too, but rules come first.
		r.expect(want.rule, c, b)
		require.Equal(t, want.inFlight, r.Manager().InFlight())
	}
}

func TestRulesAreEnforcedWhileScoresLoad(t *testing.T) {
	r := newRig(t, htlc.ModeEnforce, "forward-denylist: [$C]")
	r.SetWarming(true)
	r.expect("fail denylist", c, b)
	r.expect("counted liquidity_full", a1, b, amount(9e8))
}

func TestWhatLNDWillRefuseIsLeftToIt(t *testing.T) {
	r := newRig(t, htlc.ModeEnforce, "peer-limits: {default: blocked}", "false")
	r.expect("forward unknown_channel", a1, 12345)
	r.expect("forward invalid", a1, b, func(f *htlc.Forward) { f.AmountOut = 2000 })
	require.Zero(t, r.Manager().InFlight())
}

func TestAnHTLCInFlightIsNeverFailedOrQueued(t *testing.T) {
	for _, settings := range []string{"forward-denylist: ['*']", "peer-limits: {default: {max-pending: 1, mode: queue}}"} {
		r := newRig(t, htlc.ModeEnforce, "")
		f := r.expect(goes, a1, b)
		r.Reload(htlc.ModeEnforce, compile(t, settings))
		require.Equal(t, htlc.OutcomeForward, r.Decide(f, Screening{}).Outcome)
		require.Equal(t, 1, r.Manager().InFlight())
	}
}

func TestTrustedPeersHaveSufficientReputation(t *testing.T) {
	r := newRig(t, htlc.ModeEnforce, "trusted: [$alice]")
	for range 10 {
		r.expect(goes, c, b)
	}
	r.expect("fail slots_full", c, b, signalled)
	want := htlc.Verdict{Outcome: htlc.OutcomeForward, Bucket: htlc.BucketProtected, Reason: htlc.ReasonTrusted, Enforced: true}
	require.Equal(t, want, r.offer(a2, b, signalled).Verdict)
	r.Reload(htlc.ModeEnforce, nil)
	r.expect("fail slots_full", a2, b, signalled)
}

func TestReloadPausesEnforcementAndKeepsBuckets(t *testing.T) {
	r := newRig(t, htlc.ModeEnforce, "")
	for range 10 {
		r.expect(goes, a1, b)
	}
	before := r.Policy()
	r.Reload(htlc.ModeMonitor, nil)
	<-before.Replaced
	r.expect("counted slots_full", a1, b)
	r.Reload(htlc.ModeEnforce, nil)
	r.expect("fail slots_full", a1, b)
}

func TestAScreeningFromBeforeAReloadIsNotUsed(t *testing.T) {
	r := newRig(t, htlc.ModeMonitor, "", "false")
	f := r.forward(a1, b)
	stale := r.Screen(f, &Offer{PaymentHash: []byte{7}})
	r.Reload(htlc.ModeMonitor, compile(t, "", "HtlcForward.Event.PaymentHash[0] === 7"))
	require.Equal(t, goes, spell(r.Decide(f, stale).Verdict))

	// A caller that found no script to run is no way round one that came since.
	require.Equal(t, "fail script", spell(r.Decide(r.forward(a1, b), Screening{}).Verdict))
}

func TestReloadsUnderTrafficAreWhole(t *testing.T) {
	// Each policy refuses a1 in its own way, so a mix of the two shows.
	const limit = "peer-limits: {$carol: {max-pending: 4}}\n"
	modes := []htlc.Mode{htlc.ModeEnforce, htlc.ModeObserve}
	sets := []*rules.Set{compile(t, limit+"forward-denylist: [$A1]", "true"), compile(t, limit, `HtlcForward.PubkeyFrom !== "$alice"`)}
	r := newRig(t, modes[0], "")
	r.Reload(modes[0], sets[0])

	verdicts := make([]map[string]bool, 4)
	var traffic sync.WaitGroup
	for worker := range verdicts {
		verdicts[worker] = map[string]bool{}
		own := &rig{Engine: r.Engine, t: t, now: r.now, index: htlc.Index(worker) << 32}
		traffic.Go(func() {
			for i := range 300 {
				f := own.forward([]htlc.ChannelID{a1, c}[i%2], b)
				own.Decide(f, own.Screen(f, nil))
				verdicts[worker][f.In.String()+" "+spell(f.Verdict)] = true
				if Tracked(f.Verdict) && own.Forget(f.Key) != nil {
					verdicts[worker]["lost"] = true
				}
			}
		})
	}
	for i := range 2000 {
		r.Reload(modes[i%2], sets[i%2])
	}
	traffic.Wait()
	for _, seen := range verdicts {
		for verdict := range seen {
			require.Contains(t, []string{"1x0x0 fail denylist", "1x0x0 counted script", "4x0x0 forward"}, verdict)
		}
	}
	for range 4 {
		r.expect(goes, c, b)
	}
	r.expect("counted pending_limit", c, b)
}

func TestADecisionAllocatesNothing(t *testing.T) {
	for _, settings := range []string{
		"",
		"forward-denylist: [$C, $bob->$alice]\ntrusted: [$bob]",
		"peer-limits: {default: {max-pending: 5}}\npair-limits: {$alice->$B: {max-amount: 1 btc}}",
		"peer-limits: {default: {min-amount: 1 sat, max-expiry: 144, max-dust-htlcs: 5}}",
		"unresponsive-after: 30s",
	} {
		r := newRig(t, htlc.ModeEnforce, settings)
		r.SetUnresponsive(map[htlc.NodeID]htlc.Timestamp{carol: r.now})
		f := r.forward(a1, b)
		require.Zero(t, testing.AllocsPerRun(100, func() {
			r.Decide(f, Screening{})
			_ = r.Resolve(htlc.Resolved{Key: f.Key, ResolvedAt: r.now})
			r.Release(r.now, nil)
		}), settings)
		require.Equal(t, goes, spell(f.Verdict))
	}
}
