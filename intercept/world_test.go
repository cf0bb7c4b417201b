package intercept

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lightningnetwork/lnd/clock"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/engine"
	"github.com/lrcd/lrcd/internal/firewall/rules"
	"github.com/lrcd/lrcd/manager"
)

// world is the real Node and engine on the model of lnd, in virtual time.
type world struct {
	t        *testing.T
	lnd      *model
	database *database
	log      lockedBuffer
	scheme   manager.Scheme
	mode     htlc.Mode
	rules    *rules.Set
	lrcd     *process

	// conn replaces the model as what lrcd speaks to.
	conn                                  grpc.ClientConnInterface
	failFirst, interceptUnsafe, takesOver bool
}

type lockedBuffer struct {
	mu sync.Mutex
	bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.Buffer.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.Buffer.String()
}

// database keeps the contract of History in memory: one row a forward.
type database struct {
	mu      sync.Mutex
	rows    []htlc.Forward
	through htlc.Timestamp
	down    bool
	held    []htlc.Held
}

var errDatabaseDown = errors.New("the database is down")

// merge reports whether the row is a settle that was not known.
func (d *database) merge(row htlc.Forward, claimed map[int]bool) bool {
	for i, old := range d.rows {
		keyed := row.Index != htlc.NoIndex && old.Index != htlc.NoIndex
		alike := !claimed[i] && old.Settled && row.Settled && old.In == row.In && old.AmountIn == row.AmountIn
		if keyed && old.Key == row.Key || !keyed && alike {
			claimed[i] = true
			if row.Settled && !old.Settled {
				d.rows[i] = row
			}
			return row.Settled && !old.Settled
		}
	}
	claimed[len(d.rows)] = true
	d.rows = append(d.rows, row)
	return row.Settled
}

// process is one run of lrcd. It is the Node's History and Observer.
type process struct {
	*database
	node     *Node
	engine   *engine.Engine
	stop     context.CancelFunc
	returned chan error

	// The rest is guarded by the database's lock.
	killed    bool
	queue     []htlc.Forward
	decisions map[htlc.Key][]htlc.Decision
}

func (p *process) Record(f htlc.Forward) {
	p.mu.Lock()
	defer p.mu.Unlock()
	trace("recorded", fmt.Sprint(f.Key, f.AmountIn, f.Settled, f.Verdict))
	p.queue = append(p.queue, f)
}

func (p *process) flush() error {
	if p.killed || p.down {
		return errDatabaseDown
	}
	for _, row := range p.queue {
		p.merge(row, map[int]bool{})
	}
	p.queue = nil
	return nil
}

func (p *process) SaveChannels([]htlc.Channel) {}

func (p *process) SaveHeld(held []htlc.Held) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.flush() == nil {
		p.held = slices.Clone(held)
	}
}

func (p *process) LoadHeld(context.Context) ([]htlc.Held, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(p.held), func(h htlc.Held) bool {
		return slices.ContainsFunc(p.rows, func(row htlc.Forward) bool { return row.Key == h.Key })
	}), p.flush()
}

func (p *process) FillFrom(context.Context) (htlc.Timestamp, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.through, p.flush()
}

func (p *process) Fill(_ context.Context, page []htlc.Forward) (unseen []htlc.Forward, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := p.flush(); err != nil {
		return nil, err
	}
	claimed := map[int]bool{}
	for _, row := range page {
		if p.merge(row, claimed) {
			trace("filled in", fmt.Sprint(row.Key, row.AmountIn))
			unseen = append(unseen, row)
		}
	}
	return unseen, nil
}

func (p *process) Filled(_ context.Context, through htlc.Timestamp) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := p.flush(); err != nil {
		return err
	}
	p.through = through
	return nil
}

func (p *process) Decided(f *htlc.Forward, decision htlc.Decision, _ time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.decisions[f.Key] = append(p.decisions[f.Key], decision)
}

func (p *process) Resolved(*htlc.Forward) {}

// steppingClock shares lnd's wall clock, steps and all.
type steppingClock struct {
	clock.Clock
	lnd *model
}

func (c steppingClock) Now() time.Time {
	c.lnd.mu.Lock()
	defer c.lnd.mu.Unlock()
	return c.lnd.now()
}

// inWorld runs a test in a bubble of virtual time, which also fails it if a
// goroutine is left behind.
func inWorld(t *testing.T, r release, seed uint64, test func(w *world)) {
	synctest.Test(t, func(t *testing.T) {
		w := &world{t: t, lnd: newModel(r, rand.New(rand.NewPCG(seed, 1))), database: &database{}, scheme: manager.Endorsement, mode: htlc.ModeEnforce}
		defer func() {
			if w.lrcd != nil {
				w.shutDown(true)
			}
		}()
		test(w)
	})
}

func (w *world) setRules(change func(*config.Firewall)) {
	firewall := config.Default().Firewall
	change(&firewall)
	set, err := rules.Compile(&firewall)
	require.NoError(w.t, err)
	w.rules = set
}

func (w *world) boot() {
	params := manager.DefaultParams()
	// Hardly anything decays, so revenue can be checked against a plain sum.
	params.Scheme, params.RevenueWindow = w.scheme, 3650*24*time.Hour
	scores, err := manager.New(params)
	require.NoError(w.t, err)
	for _, row := range w.stored() {
		scores.Learn(&row)
	}
	ctx, stop := context.WithCancel(context.Background())
	p := &process{
		database: w.database, engine: engine.New(scores, w.mode),
		stop: stop, returned: make(chan error, 1), decisions: map[htlc.Key][]htlc.Decision{},
	}
	p.engine.Reload(w.mode, w.rules)
	p.node = New(Config{
		Conn: cmp.Or[grpc.ClientConnInterface](w.conn, w.lnd), Node: modelNode, Engine: p.engine, History: p, Observer: p,
		InFlight: p, FailFirst: w.failFirst, InterceptUnsafe: w.interceptUnsafe, TakesOver: w.takesOver,
		Clock: steppingClock{lnd: w.lnd}, Log: slog.New(slog.NewTextHandler(&w.log, &slog.HandlerOptions{Level: slog.LevelDebug})),
	})
	trace("started", w.mode)
	w.lrcd = p
	go func() { p.returned <- p.node.Run(ctx) }()
}

func (w *world) reload(mode htlc.Mode) {
	trace("reloaded", mode)
	w.mode = mode
	w.lrcd.engine.Reload(mode, w.rules)
	w.lrcd.node.Reloaded()
}

// shutDown stops lrcd. A kill loses its queue and whatever it had not sent.
func (w *world) shutDown(kill bool) {
	p := w.lrcd
	w.lrcd = nil
	w.act(func(m *model) {
		if len(p.returned) > 0 {
			m.violate(4, "Run returned by itself")
		}
		for key, decisions := range p.snapshotDecisions() {
			if len(decisions) > 1 {
				m.violate(1, "%v was counted %d times: %+v", key, len(decisions), decisions)
			}
		}
	})
	if kill {
		p.mu.Lock()
		p.killed = true
		p.mu.Unlock()
		w.act(func(m *model) {
			for _, s := range m.streams {
				s.cut()
			}
		})
	}
	p.stop()
	w.pump()
	require.NoError(w.t, <-p.returned)
	p.mu.Lock()
	_ = p.flush() // What a stop cannot write is lost, as with a kill.
	p.mu.Unlock()
	w.pump()
}

func (p *process) snapshotDecisions() map[htlc.Key][]htlc.Decision {
	p.mu.Lock()
	defer p.mu.Unlock()
	copied := map[htlc.Key][]htlc.Decision{}
	for key, decisions := range p.decisions {
		copied[key] = slices.Clone(decisions)
	}
	return copied
}

// act changes the model once lrcd has done all that it can.
func (w *world) act(change func(m *model)) {
	synctest.Wait()
	w.lnd.mu.Lock()
	change(w.lnd)
	w.lnd.mu.Unlock()
	synctest.Wait()
}

// pump delivers until nothing is on any wire. No time passes.
func (w *world) pump() {
	for moved := true; moved; {
		w.act(func(m *model) { moved = m.deliver(64) })
	}
}

// wait lets time pass over a working wire.
func (w *world) wait(d time.Duration) {
	for step := 100 * time.Millisecond; d > 0; d, step = d-step, step*3/2 {
		w.pump()
		step = min(step, d)
		time.Sleep(step)
	}
	w.pump()
}

func (w *world) stored() []htlc.Forward {
	w.database.mu.Lock()
	defer w.database.mu.Unlock()
	if w.lrcd != nil {
		_ = w.lrcd.flush() // With the database down, the rows are what they are.
	}
	return slices.Clone(w.database.rows)
}

func (w *world) state(id htlc.ChannelID) manager.ChannelState {
	state, open := w.lrcd.engine.Manager().ChannelState(id, htlc.At(steppingClock{lnd: w.lnd}.Now()))
	require.True(w.t, open, "channel %d is not open in lrcd", id)
	return state
}
