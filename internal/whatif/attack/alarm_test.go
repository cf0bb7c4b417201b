package attack

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/engine"
	"github.com/lrcd/lrcd/internal/watch"
	"github.com/lrcd/lrcd/internal/web/status"
	"github.com/lrcd/lrcd/internal/whatif/synth"
	"github.com/lrcd/lrcd/manager"
)

var (
	alarmSeeds   = flag.Uint64("alarm-seeds", 1, "how many synthetic nodes of each kind")
	alarmFrom    = flag.Uint64("alarm-from", 1, "the first seed; the alarm was tuned on 1 to 8")
	alarmNodes   = flag.String("alarm-nodes", "hobby", "the kinds of node")
	alarmScheme  = flag.String("alarm-scheme", "solo", "the scheme")
	alarmAttacks = flag.String("alarm-attacks", "slots,liquidity,sink", "the attacks; empty for none")
)

const (
	quarter = 91 * 24 * time.Hour
	// scrapeEvery is that of deploy/prometheus. While nothing is jammed and no HTLC
	// is younger than idleEvery, little changes, and that slower pace saves time.
	scrapeEvery, idleEvery = 15 * time.Second, 4 * time.Minute
	flaggedWithin          = 10 * time.Minute
)

// alarm is the daemon's surveyor and the alert rule, beside a node.
type alarm struct {
	status.Source
	engine   *engine.Engine
	surveyor *status.Surveyor
	// counting is true in monitor, where the engine decides for itself and the node
	// has no defence.
	counting bool
	held     map[htlc.Key]*htlc.Held

	now, lookedAt htlc.Timestamp
	jammedSince   map[htlc.ChannelID]htlc.Timestamp
	alerts        []alert
	// victim, if set, is the only channel whose alert counts. The first ends the watch.
	victim htlc.ChannelID
	// blind only notes what is lost.
	blind bool
	// lost are the honest payments that did not survive.
	lost []*row
}

type alert struct {
	channel htlc.ChannelID
	at      htlc.Timestamp
}

func newAlarm(t *testing.T, mode htlc.Mode, params manager.Params, channels []htlc.Channel, past manager.Scores) *alarm {
	a := &alarm{counting: mode != htlc.ModeEnforce, held: map[htlc.Key]*htlc.Held{}, jammedSince: map[htlc.ChannelID]htlc.Timestamp{}}
	a.surveyor = status.NewSurveyor(a, func() time.Time { return a.now.Time() })
	if a.counting {
		m, err := manager.New(params)
		require.NoError(t, err)
		m.Merge(past)
		a.engine = engine.New(m, mode)
		for _, c := range channels {
			a.engine.SetChannel(c)
		}
	}
	return a
}

func defenceIn(mode htlc.Mode, params manager.Params) Defence {
	if mode == htlc.ModeEnforce {
		return Enforce(params)
	}
	return None()
}

func (a *alarm) Engine() *engine.Engine { return a.engine }

func (*alarm) Pending(func(*watch.Pending) bool) {}

func (a *alarm) Held(visit func(*htlc.Held) bool) {
	for _, f := range a.held {
		visit(f)
	}
}

func (a *alarm) tellBalances(n *node, p *htlc.Proposed) {
	for _, id := range [...]htlc.ChannelID{p.In, p.Out} {
		sides := &n.links[id].sides
		a.engine.Manager().SetBalance(id, sides[outgoing].balance, sides[incoming].balance)
	}
}

func (a *alarm) forwarded(n *node, p htlc.Proposed, verdict htlc.Verdict) {
	f := &htlc.Held{Forward: htlc.Forward{Proposed: p, Verdict: verdict}}
	if a.counting {
		a.tellBalances(n, &p)
		a.engine.Decide(&f.Forward, a.engine.Screen(&f.Forward, nil))
	}
	a.held[p.Key] = f
}

func (a *alarm) ended(n *node, f flight) {
	a.before(n, f.at)
	if delete(a.held, f.Key); a.counting {
		// The engine was given every HTLC that the node forwarded.
		_ = a.engine.Resolve(htlc.Resolved{Key: f.Key, ResolvedAt: f.at, Settled: f.settles})
	}
}

func (a *alarm) judged(r *row, survived bool) {
	if !survived {
		a.lost = append(a.lost, r)
	}
}

func (a *alarm) before(n *node, now htlc.Timestamp) {
	if a.engine == nil {
		a.engine = engine.New(n.manager, htlc.ModeEnforce)
	}
	if len(a.held) == 0 && len(a.jammedSince) == 0 {
		a.now = max(a.now, (now - now%htlc.Timestamp(scrapeEvery)).Add(-scrapeEvery))
	}
	for !a.blind && n.watcher != nil && a.now.Add(scrapeEvery) < now {
		a.now = a.now.Add(scrapeEvery)
		if len(a.jammedSince) > 0 || a.now.Since(a.lookedAt) >= idleEvery && len(a.held) > 0 || a.holdsYoung() {
			a.look(n)
		}
	}
}

func (a *alarm) holdsYoung() bool {
	for _, f := range a.held {
		if a.now.Since(f.AddedAt) < idleEvery {
			return true
		}
	}
	return false
}

func (a *alarm) look(n *node) {
	a.lookedAt = a.now
	if a.counting {
		for _, f := range a.held {
			a.tellBalances(n, &f.Proposed)
		}
	}
	survey := a.surveyor.Survey()
	for i := range survey.Channels {
		c := &survey.Channels[i]
		since, known := a.jammedSince[c.ID]
		switch {
		case !c.Jammed:
			delete(a.jammedSince, c.ID)
		case !known:
			a.jammedSince[c.ID] = a.now
		case a.now.Since(since) == status.JamAlertAfter && (a.victim == 0 || a.victim == c.ID):
			if a.alerts = append(a.alerts, alert{c.ID, a.now}); a.victim != 0 {
				n.watcher = nil
			}
		}
	}
}

// falseAlerts plays a quarter of a synthetic node's peacetime, from no scores.
func falseAlerts(t *testing.T, options synth.Options, mode htlc.Mode, params manager.Params) int {
	options.Span = quarter
	source, err := synth.New(options)
	require.NoError(t, err)
	n, err := newNode(defenceIn(mode, params), source.Channels(), nil)
	require.NoError(t, err)
	a := newAlarm(t, mode, params, source.Channels(), nil)
	n.watcher = a
	assumed := Options{}.withDefaults()
	for f, err := range source.History() {
		require.NoError(t, err)
		r := assumed.row(f)
		n.advance(r.AddedAt)
		n.setBalances(&r, r.balances)
		n.offer(r.Proposed, ending{at: r.endsAt, settles: r.settled})
	}
	return len(a.alerts)
}

// flagAttacks plays each attack's most harmful strategy over a node's last days. It
// counts those that cost an honest payment, and describes those not flagged in time.
func flagAttacks(t *testing.T, options synth.Options, mode htlc.Mode, params manager.Params, kinds []Kind) (harmful int, missed []string) {
	options.Span = quarter
	source, err := synth.New(options)
	require.NoError(t, err)
	lasts := 3 * 24 * time.Hour
	if options.Profile == synth.Hobby || options.Profile == synth.Small {
		lasts = DefaultDuration
	}
	s, err := Prepare(source.History(), source.Channels(), Options{Kinds: kinds, Duration: lasts})
	require.NoError(t, err)
	pasts, err := s.learn(t.Context(), []Outcome{{}}, []Defence{Enforce(params)})
	require.NoError(t, err)
	for _, kind := range kinds {
		attack := &trial{s, kind, false, defenceIn(mode, params), pasts[pastOf(&Outcome{}, Enforce(params))]}
		watched := func(plan strategy) *alarm {
			a := newAlarm(t, mode, params, attack.target().channels, attack.past)
			a.victim, a.blind = attack.target().victim.ID, plan.tactic == ""
			_, err := attack.play(plan, a)
			require.NoError(t, err)
			return a
		}
		search := &search{trial: attack, played: map[strategy]Result{}}
		plan := search.run(t.Context())
		require.NoError(t, search.err)
		quiet, a := watched(strategy{}), watched(plan)
		first := slices.IndexFunc(a.lost, func(r *row) bool { return !slices.Contains(quiet.lost, r) })
		if first < 0 && search.played[plan].Honest.PaymentsSurvived >= search.quiet.Honest.PaymentsSurvived {
			continue
		}
		if harmful++; len(a.alerts) == 0 {
			missed = append(missed, fmt.Sprintf("%s: never", kind))
		} else if first >= 0 && a.alerts[0].at.Since(a.lost[first].AddedAt) > flaggedWithin {
			missed = append(missed, fmt.Sprintf("%s: %s", kind, a.alerts[0].at.Since(a.lost[first].AddedAt).Round(time.Minute)))
		}
	}
	return harmful, missed
}

// With the flags in docs/runbook.md, this gives the figures there.
func TestJamAlarm(t *testing.T) {
	var kinds []Kind
	if *alarmAttacks != "" {
		var err error
		kinds, err = ParseKinds(*alarmAttacks)
		require.NoError(t, err)
	}
	params := manager.DefaultParams()
	params.Scheme = manager.Scheme(*alarmScheme)
	for seed := range *alarmSeeds {
		for profile := range strings.SplitSeq(*alarmNodes, ",") {
			for _, mode := range []htlc.Mode{htlc.ModeEnforce, htlc.ModeMonitor} {
				options := synth.Options{Profile: synth.Profile(profile), Seed: *alarmFrom + seed}
				t.Run(fmt.Sprintf("%s/%d/%s", profile, options.Seed, mode), func(t *testing.T) {
					alerts := falseAlerts(t, options, mode, params)
					t.Logf("false alerts: %d", alerts)
					if len(kinds) > 0 {
						harmful, missed := flagAttacks(t, options, mode, params, kinds)
						t.Logf("flagged in time: %d of %d %q", harmful-len(missed), harmful, missed)
						require.Empty(t, missed)
					}
					require.LessOrEqual(t, alerts, 1)
				})
			}
		}
	}
}
