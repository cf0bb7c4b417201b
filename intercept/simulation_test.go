package intercept

import (
	"encoding/hex"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/firewall/limits"
	"github.com/lrcd/lrcd/internal/firewall/lists"
	"github.com/lrcd/lrcd/manager"
)

var (
	seeds     = flag.Uint64("seeds", 300, "how many seeds the simulation runs")
	firstSeed = flag.Uint64("first-seed", 0, "the first seed of the simulation")
	tracing   = flag.Bool("trace-lnd", false, "print all that passes between lrcd and the model")
)

func trace[T any](what string, detail T) {
	if *tracing {
		fmt.Printf("%s %s %+v\n", time.Now().UTC().Format("04:05.000"), what, detail)
	}
}

const simulationSteps = 160

func TestSimulation(t *testing.T) {
	for seed := *firstSeed; seed < *firstSeed+*seeds && !t.Failed(); seed++ {
		inWorld(t, releases[seed%uint64(len(releases))], seed, func(w *world) {
			s := &simulation{world: w, seed: seed, random: rand.New(rand.NewPCG(seed, 2))}
			s.run()
		})
	}
}

type simulation struct {
	*world
	seed   uint64
	random *rand.Rand
	amount htlc.Msat
	// steppedBack is how far the clock is behind the latest that it has shown.
	steppedBack time.Duration
}

func (s *simulation) chance(percent int) bool { return s.random.IntN(100) < percent }

func pick[T any](random *rand.Rand, list []T) T { return list[random.IntN(len(list))] }

func (s *simulation) run() {
	s.scheme = pick(s.random, manager.Schemes())
	s.mode = pick(s.random, []htlc.Mode{htlc.ModeEnforce, htlc.ModeEnforce, htlc.ModeMonitor, htlc.ModeObserve})
	s.lnd.requireInterceptor = s.chance(25)
	pick(s.random, s.lnd.channels).noPolicy = s.chance(30)
	s.failFirst = s.chance(40)
	s.chooseRules()
	s.boot()
	s.wait(time.Second)

	for range 2 {
		for range simulationSteps / 2 {
			s.step()
		}
		s.heal()
		s.checkCounts()
	}
	s.drain()
	s.checkCounts()
	s.checkHistory()
	s.shutDown(false)
	s.checkLog()
	s.requireNoViolation()
}

func (s *simulation) chooseRules() {
	s.setRules(func(f *config.Firewall) {
		if s.chance(60) {
			entry, err := lists.ParseEntry(pick(s.random, []string{"1->2", "*->3", "2", "*"}))
			require.NoError(s.t, err)
			f.ForwardDenylist = []lists.Entry{entry}
		}
		if s.chance(30) {
			f.Limits, f.QueueTimeout = pendingLimit(s.t, 2, "queue"), 20*time.Second
		}
	})
}

func pendingLimit(t *testing.T, pending int, mode string) limits.Spec {
	limit := limits.None()
	limit.Pending = limits.Count(pending)
	parsed, err := limits.ParseMode(mode)
	require.NoError(t, err)
	limit.Mode = parsed
	return limits.Spec{Peers: limits.Table[htlc.NodeID]{Default: &limit}}
}

func (s *simulation) step() {
	switch roll := s.random.IntN(100); {
	case roll < 58:
		s.act(s.traffic)
	case roll < 70:
		s.pump()
	case roll < 78:
		s.act(func(m *model) {
			if len(m.streams) > 0 {
				pick(s.random, m.streams).deliver(1 + s.random.IntN(3))
			}
		})
	case roll < 86:
		time.Sleep(time.Duration(s.random.IntN(600)) * time.Millisecond)
	case roll < 96:
		s.act(s.lndFault)
	default:
		s.lrcdFault()
	}
}

func (s *simulation) traffic(m *model) {
	if m.down != nil {
		return
	}
	if in := pick(s.random, m.channels); !in.closed && !in.offline && s.chance(45) {
		s.amount += 7001
		h := m.add(in, pick(s.random, m.channels).id, 1e6+s.amount, 50_123)
		h.signal = htlc.Signal(s.random.IntN(3))
		switch s.random.IntN(20) {
		case 0:
			h.requested = htlc.ChannelID(s.random.Uint64())
		case 1:
			h.amountOut = h.amountIn + 1
		case 2:
			h.requested, h.node = nodeHop, pick(s.random, m.channels).peer[:]
		case 3:
			h.requested = 600
		}
		if s.chance(80) {
			m.advance(h, false)
		}
		if s.chance(20) {
			m.replay(in)
		}
	}
	for _, h := range m.htlcs {
		if percent := map[bool]int{true: 8, false: 35}[h.phase == phaseOut]; s.chance(percent) {
			m.advance(h, s.chance(65))
		}
	}
}

func (s *simulation) lndFault(m *model) {
	if m.down != nil {
		m.start()
		return
	}
	switch s.random.IntN(16) {
	case 0, 1:
		m.interceptor.cut()
	case 2:
		m.events.cut()
	case 3:
		m.channelEvents.cut()
	case 4:
		m.stop()
	case 5, 6, 7:
		m.replay(pick(s.random, m.channels))
	case 8:
		if m.events != nil && len(m.events.wire) > 0 {
			i := s.random.IntN(len(m.events.wire))
			m.events.wire = append(m.events.wire[:i], m.events.wire[i+1:]...)
		}
	case 9:
		for _, h := range m.htlcs {
			if h.left && h.phase != phaseGone && s.chance(50) {
				m.emitForward(h)
			}
			if h.left && h.phase >= phaseAnswered && s.chance(50) {
				m.emitEnd(h)
			}
		}
	case 10:
		if c := pick(s.random, m.channels); !c.closed {
			m.forceClose(c)
		}
	case 11:
		m.open(htlc.ChannelID(10 + len(m.channels)))
	case 12:
		step := time.Duration(s.random.IntN(36*60)-5*60) * time.Second
		if s.steppedBack-step < backfillOverlap {
			m.clockStep, s.steppedBack = m.clockStep+step, max(0, s.steppedBack-step)
		}
	case 13, 14:
		m.disconnect(pick(s.random, m.channels))
	default:
		m.latency = time.Duration(s.random.IntN(400)) * time.Millisecond
		m.height++
	}
}

func (s *simulation) lrcdFault() {
	switch roll := s.random.IntN(6); {
	case s.lrcd == nil:
		s.boot()
	case roll < 3:
		s.shutDown(roll > 0)
		if s.chance(70) {
			s.boot()
		}
	case roll < 5:
		s.chooseRules()
		s.reload(pick(s.random, []htlc.Mode{htlc.ModeEnforce, htlc.ModeEnforce, htlc.ModeMonitor, htlc.ModeObserve}))
	default:
		s.setDatabaseDown(s.chance(70))
	}
}

func (w *world) setDatabaseDown(down bool) {
	w.database.mu.Lock()
	defer w.database.mu.Unlock()
	w.database.down = down
}

// heal ends the faults, and leaves only HTLCs that are held downstream or wait
// for a peer that is offline.
func (s *simulation) heal() {
	s.setDatabaseDown(false)
	s.act(func(m *model) {
		m.latency = 0
		if m.down != nil {
			m.start()
		}
	})
	if s.lrcd == nil {
		s.boot()
	}
	if s.mode == htlc.ModeObserve && s.lnd.requireInterceptor {
		s.reload(htlc.ModeMonitor) // Otherwise lnd holds replays for ever.
	}
	// The long pause is for the queue, whose timeout goes by the wall clock.
	pauses := []time.Duration{2 * time.Second, 21*time.Second + s.steppedBack, time.Second}
	if !s.lnd.signal {
		// lnd drops a peer that takes over a minute to commit, so no pause is longer.
		pauses = slices.Repeat([]time.Duration{time.Minute}, int((2*withholdTime+s.steppedBack)/time.Minute)+2)
	}
	for _, pause := range pauses {
		for range 3 {
			s.act(func(m *model) {
				for _, h := range m.htlcs {
					if h.phase != phaseOut {
						m.advance(h, false)
					}
				}
			})
			s.pump()
		}
		s.wait(pause)
	}
	s.wait(reconcileInterval + 10*time.Second)
}

func (s *simulation) drain() {
	s.act(func(m *model) {
		for _, c := range m.channels {
			m.replay(c)
		}
		for _, h := range m.htlcs {
			m.advance(h, s.chance(65))
		}
	})
	s.heal()
	s.wait(backfillInterval)
}

func (s *simulation) checkCounts() {
	s.checkPending()
	status := s.lrcd.node.Status()
	inFlight := s.lrcd.engine.Manager().InFlight()
	states := map[htlc.ChannelID]manager.ChannelState{}
	for _, id := range s.lrcd.engine.Manager().ChannelIDs() {
		states[id] = s.state(id)
	}
	s.act(func(m *model) {
		if !status.HTLCEvents || !status.ChannelEvents || status.Interceptor != (s.mode != htlc.ModeObserve) {
			m.violate(4, "not attached as the mode says: %+v", status)
		}
		listed, waiting := 0, 0
		for _, h := range m.htlcs {
			// With no underpayment, a repeated offer has no safe answer until the peer is back.
			if h.held && !h.onChain && (m.signal || !h.in.offline) {
				m.violate(3, "%v is left waiting", h.key)
			}
			if h.phase == phaseResumed || h.phase == phaseOut && (!h.in.closed || !h.out.closed) {
				listed++
			}
			if h.phase == phaseAnswered && h.circuit && !h.in.closed {
				waiting++
			}
		}
		if inFlight < listed || inFlight > listed+waiting {
			m.violate(5, "lrcd has %d in flight, lnd %d", inFlight, listed)
		}
		for _, c := range m.channels {
			switch state, open := states[c.id]; {
			case open == c.closed || open && state.PendingOut.Slots < m.outgoing(c):
				m.violate(5, "channel %d: lrcd has %+v going out, lnd %d", c.id, state.PendingOut, m.outgoing(c))
			case open && state.PendingOut.Slots > m.outgoing(c):
				m.violate(7, "channel %d is charged for an HTLC that it no longer carries", c.id)
			case open && !c.offline && math.Abs(float64(state.Out.Balance)+modelReserve*1000-float64(c.local)) > 1000:
				m.violate(5, "channel %d: lrcd has a balance of %d, lnd %d", c.id, state.Out.Balance, c.local)
			}
		}
	})
	s.requireNoViolation()
}

func (s *simulation) checkHistory() {
	type settle struct {
		in, out             htlc.ChannelID
		amountIn, amountOut htlc.Msat
	}
	var want, got []settle
	revenue := map[htlc.ChannelID]float64{}
	s.act(func(m *model) {
		for _, h := range m.htlcs {
			if h.settled {
				want = append(want, settle{h.key.In, h.out.id, h.amountIn, h.amountOut})
				revenue[h.out.id] += float64(h.amountIn - h.amountOut)
			}
		}
	})
	for _, row := range s.stored() {
		if row.Settled {
			got = append(got, settle{row.In, row.Out, row.AmountIn, row.AmountOut})
		}
	}
	require.ElementsMatch(s.t, want, got, "seed %d: the stored settles are not lnd's", s.seed)
	if s.scheme == manager.Endorsement {
		for _, id := range s.lrcd.engine.Manager().ChannelIDs() {
			require.InDelta(s.t, revenue[id], float64(s.state(id).Threshold), 100, "seed %d: a settle on %d was scored twice or never", s.seed, id)
		}
	}
}

func (s *simulation) checkLog() {
	log := s.log.String()
	for _, spelling := range []string{string(secretBytes), hex.EncodeToString(secretBytes), strings.Trim(fmt.Sprintf("%d", secretBytes), "[]")} {
		if strings.Contains(log, spelling) {
			s.lnd.violate(6, "a hash, preimage or onion is in the log")
		}
	}
	require.NotContains(s.t, log, "level=ERROR", "seed %d", s.seed)
}

func (s *simulation) requireNoViolation() {
	var violations []string
	s.act(func(m *model) { violations = m.violations })
	require.Empty(s.t, violations, "seed %d, lnd %s", s.seed, s.lnd.version)
}
