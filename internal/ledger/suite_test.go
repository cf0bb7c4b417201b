package ledger

import (
	"bytes"
	"context"
	"encoding/json"
	"log/slog"
	"math"
	"regexp"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/bootstrap"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/testkit/pgtest"
	"github.com/lrcd/lrcd/manager"
	"github.com/lrcd/lrcd/storage"
)

var postgres pgtest.Shared

func TestMain(m *testing.M) {
	defer postgres.Close()
	m.Run()
}

var (
	node  = htlc.NodeID{2, 0xa}
	epoch = htlc.At(time.Date(2025, 3, 1, 0, 0, 0, 0, time.UTC))
)

// site is one node's database, and the log of all its ledgers.
type site struct {
	testing.TB
	config Config
	logged *logBuffer
}

type logBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *logBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

// newSite is on SQLite if url is empty.
func newSite(tb testing.TB, url string) *site {
	logged := &logBuffer{}
	return &site{tb, Config{
		DB: url, DataDir: tb.TempDir(), Node: node, Params: manager.DefaultParams(),
		Log: slog.New(slog.NewTextHandler(logged, nil)),
	}, logged}
}

func onBothEngines(t *testing.T, test func(*site)) {
	t.Run("sqlite", func(t *testing.T) { test(newSite(t, "")) })
	t.Run("postgres", func(t *testing.T) { test(newSite(t, postgres.Server(t).Database(t))) })
}

func (s *site) location() storage.Location {
	return storage.Location{URL: s.config.DB, DataDir: s.config.DataDir}
}

// ledger is quick to act and slow to give up.
func (s *site) ledger() *Ledger {
	l := New(s.config)
	l.tuning.flushEvery, l.tuning.maintainEvery = 20*time.Millisecond, 20*time.Millisecond
	l.tuning.timeout, l.tuning.stopTimeout = time.Minute, time.Minute
	s.Cleanup(l.Close)
	return l
}

func (s *site) acquired() *Ledger {
	l := s.ledger()
	require.NoError(s, l.Acquire(s.Context()))
	return l
}

func (s *site) load(l *Ledger) manager.Scores {
	scores, _, err := l.Load(s.Context())
	require.NoError(s, err)
	return scores
}

// restartedScores is what a new process would start with.
func (s *site) restartedScores() manager.Scores {
	l := s.acquired()
	defer l.Close()
	return s.load(l)
}

// run starts Run. The result stops it, closes the ledger and gives Run's error.
func (s *site) run(l *Ledger) (stop func() error) {
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error, 1)
	go func() { ended <- l.Run(ctx) }()
	stop = sync.OnceValue(func() error {
		cancel()
		defer l.Close()
		return <-ended
	})
	s.Cleanup(func() { _ = stop() })
	return stop
}

func (s *site) eventually(what string, condition func() bool) {
	s.Helper()
	require.Eventually(s, condition, 2*time.Minute, 10*time.Millisecond, what)
}

func (s *site) store(l *Ledger, forwards []htlc.Forward) {
	record(l, forwards)
	require.NoError(s, l.flush(s.Context()))
}

func (s *site) stored() (forwards []htlc.Forward) {
	store, err := storage.OpenReadOnly(s.Context(), s.location())
	require.NoError(s, err)
	defer store.Close()
	require.NoError(s, store.Forwards(s.Context(), node, 0, 0, func(f *htlc.Forward) error {
		forwards = append(forwards, *f)
		return nil
	}))
	return forwards
}

// requireScoresOf compares scores with those of learning forwards directly.
func (s *site) requireScoresOf(forwards []htlc.Forward, got manager.Scores) {
	s.Helper()
	want, err := bootstrap.Scores(s.config.Params, nil, bootstrap.Slice(forwards))
	require.NoError(s, err)
	require.NotEmpty(s, want)
	// Sums taken in another order differ in their last digits.
	wantText, wantNumbers := s.splitNumbers(want)
	gotText, gotNumbers := s.splitNumbers(got)
	require.Equal(s, wantText, gotText)
	for i, number := range wantNumbers {
		require.InDelta(s, number, gotNumbers[i], 1e-9*math.Abs(number))
	}
}

var scoreValue = regexp.MustCompile(`:-?\d[\d.e+-]*`)

// splitNumbers takes the bare numbers out of the scores' JSON. Ids and times are
// strings there, and stay in the text.
func (s *site) splitNumbers(scores manager.Scores) (text string, numbers []float64) {
	encoded, err := json.Marshal(scores)
	require.NoError(s, err)
	text = scoreValue.ReplaceAllStringFunc(string(encoded), func(value string) string {
		number, err := strconv.ParseFloat(value[1:], 64)
		require.NoError(s, err)
		numbers = append(numbers, number)
		return ":"
	})
	return text, numbers
}

func record(l *Ledger, forwards []htlc.Forward) {
	for _, f := range forwards {
		l.Record(f)
	}
}

// synthetic is the nth forward of a history that has one an hour, with fast and
// slow ones, failures and refusals. The stored databases in testdata hold it.
func synthetic(n int) htlc.Forward {
	in, out := htlc.ChannelID(n%5), htlc.ChannelID((n+1+n/5%4)%5)
	f := htlc.Forward{
		Proposed: htlc.Proposed{
			Key: htlc.Key{In: 16_000_000<<40 + in, Index: htlc.Index(n)}, Out: 16_000_000<<40 + out,
			AmountIn: htlc.Msat(1_001_000 + n), AmountOut: 1_000_000, Overpaid: htlc.Msat(n % 7),
			ExpiryIn: 280, ExpiryOut: 200, SignalIn: htlc.Signal(n % 3), AddedAt: epoch.Add(time.Duration(n) * time.Hour),
		},
		Settled: n%4 != 3, SignalOut: htlc.Signal(1 + n%2),
		PeerIn: htlc.NodeID{2, byte(in)}, PeerOut: htlc.NodeID{2, byte(out)},
		Verdict:   htlc.Verdict{Outcome: htlc.OutcomeForward, Bucket: htlc.BucketGeneral, Reason: htlc.ReasonGeneralRoom, Enforced: true},
		SlotShare: 0.25, LiquidityShare: 0.125,
	}
	f.ResolvedAt = f.AddedAt.Add(time.Duration(1+n%11*15) * time.Second)
	if n%8 == 7 {
		f.Verdict = htlc.Verdict{Outcome: htlc.OutcomeFail, Reason: htlc.ReasonSlotsFull, Enforced: true}
	}
	return f
}

func history(from, to int) (forwards []htlc.Forward) {
	for n := from; n < to; n++ {
		forwards = append(forwards, synthetic(n))
	}
	return forwards
}

// lndHistory is what lnd would log of forwards.
func lndHistory(forwards []htlc.Forward, withIDs bool) (entries []htlc.Forward) {
	for _, f := range forwards {
		if !withIDs {
			f.Index = htlc.NoIndex
		}
		if f.Settled {
			entries = append(entries, htlc.Forward{
				Proposed:   htlc.Proposed{Key: f.Key, Out: f.Out, AmountIn: f.AmountIn, AmountOut: f.AmountOut},
				ResolvedAt: f.ResolvedAt.Add(-time.Millisecond), Settled: true,
			})
		}
	}
	return entries
}
