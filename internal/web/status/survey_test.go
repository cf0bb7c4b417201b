package status_test

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/testkit/webtest"
	"github.com/lrcd/lrcd/internal/web/status"
	"github.com/lrcd/lrcd/manager"
)

func newNode(t *testing.T, channels, slots int) *webtest.Node {
	node := webtest.NewNode(t, htlc.ModeEnforce, manager.Endorsement)
	node.Open(channels, slots)
	return node
}

func TestSurveyCountsHeldHTLCs(t *testing.T) {
	node := newNode(t, 3, 6)
	start := time.Now()
	for _, ago := range []time.Duration{time.Hour, 91 * time.Second, 90 * time.Second} {
		f := webtest.Forward(1, 2, 1000, 0)
		f.AddedAt = htlc.At(start.Add(-ago))
		node.Offer(f)
	}
	undated := webtest.Forward(2, 3, 1000, 0)
	undated.AddedAt = 0
	node.Offer(undated)

	survey := status.NewSurveyor(node, func() time.Time { return start }).Survey()
	require.Equal(t, []int{4, 2}, []int{survey.InFlight, survey.Overdue})
	require.Equal(t, time.Hour, survey.OldestAge)
	first, second := survey.Channel(webtest.ID(1)), survey.Channel(webtest.ID(2))
	require.Equal(t, []int{2, 0, 0, 2}, []int{first.OverdueIn, first.OverdueOut, second.OverdueIn, second.OverdueOut})
	require.Equal(t, []bool{false, true}, []bool{first.Full(), second.Full()})
	require.InDelta(t, 1.0/3, survey.Channel(webtest.ID(3)).Fullness(), 1e-9)
	require.Nil(t, survey.Channel(webtest.ID(4)))
}

func TestAQueuedHTLCIsNeverOverdue(t *testing.T) {
	f := &htlc.Held{Forward: *webtest.Forward(1, 2, 1000, time.Hour)}
	require.True(t, status.Overdue(f, htlc.At(time.Now()), time.Minute))
	f.Verdict.Outcome = htlc.OutcomeQueue
	require.False(t, status.Overdue(f, htlc.At(time.Now()), time.Minute))
}

func TestAnHTLCFoundInFlightBecomesOverdue(t *testing.T) {
	now := htlc.At(time.Now())
	found := &htlc.Held{FoundAt: now}
	require.False(t, status.Overdue(found, now.Add(time.Minute), time.Minute))
	require.True(t, status.Overdue(found, now.Add(time.Minute+time.Second), time.Minute))
}

func TestNineSlotsInTenFillAChannel(t *testing.T) {
	node := newNode(t, 2, 40)
	for held := 1; held <= 18; held++ {
		node.Offer(webtest.Forward(1, 2, 1000, 0))
		require.Equal(t, held == 18, status.NewSurveyor(node, time.Now).Survey().Channel(webtest.ID(2)).Full(), held)
	}
}

func TestLiquidityAloneFillsAChannel(t *testing.T) {
	node := newNode(t, 2, 483)
	f := webtest.Forward(1, 2, 0, 0)
	f.AmountIn, f.AmountOut = 4_900_000_000, 4_900_000_000
	node.Offer(f)
	require.True(t, status.NewSurveyor(node, time.Now).Survey().Channel(webtest.ID(2)).Full())
}

func TestClearsCountsOtherChannels(t *testing.T) {
	node := newNode(t, 4, 483)
	node.Pay(webtest.Forward(1, 2, 5000, time.Minute))
	node.Pay(webtest.Forward(3, 4, 9000, time.Minute))
	var clears []int
	for _, channel := range status.NewSurveyor(node, time.Now).Survey().Channels {
		clears = append(clears, channel.Clears)
	}
	// Reputation fades more slowly than a threshold, so a fee just clears the channel that it paid.
	require.Equal(t, []int{2, 0, 3, 0}, clears)
}

func TestOnlyALargeSurveyIsReused(t *testing.T) {
	now := time.Now()
	clock := func() time.Time { return now }

	small := newNode(t, 20, 483)
	surveyor := status.NewSurveyor(small, clock)
	require.Zero(t, surveyor.Survey().InFlight)
	small.Offer(webtest.Forward(1, 2, 1000, 0))
	require.Equal(t, 1, surveyor.Survey().InFlight)

	large := newNode(t, 2000, 483)
	surveyor = status.NewSurveyor(large, clock)
	for range 50 {
		now = now.Add(5 * time.Millisecond)
		require.Len(t, surveyor.Survey().Channels, 2000)
		_, err := surveyor.Held(t.Context(), status.HeldQuery{Limit: 100})
		require.NoError(t, err)
	}
	require.EqualValues(t, 1, large.Walks.Load())
	now = now.Add(time.Second)
	surveyor.Survey()
	require.EqualValues(t, 2, large.Walks.Load())
}

func TestPagesGiveEveryHTLCOnceInOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 7))
	node := newNode(t, 5, 483)
	var all []htlc.Held
	for range 400 {
		f := webtest.Forward(1+random.IntN(5), 1+random.IntN(5), 1, 0)
		f.AddedAt, f.AmountIn, f.AmountOut = htlc.Timestamp(random.IntN(40)), 2, 1
		all = append(all, htlc.Held{Forward: *node.Offer(f)})
	}
	slices.SortFunc(all, func(a, b htlc.Held) int {
		return cmp.Or(cmp.Compare(a.AddedAt, b.AddedAt), cmp.Compare(a.In, b.In), cmp.Compare(a.Index, b.Index))
	})
	surveyor := status.NewSurveyor(node, time.Now)

	for _, channel := range []htlc.ChannelID{0, webtest.ID(3)} {
		wanted := slices.DeleteFunc(slices.Clone(all), func(f htlc.Held) bool { return channel != 0 && f.In != channel && f.Out != channel })
		for _, limit := range []int{3, 100, 101, 400, 1000} {
			var got []htlc.Held
			for query, more := (status.HeldQuery{Channel: channel, Limit: limit}), true; more; {
				page, err := surveyor.Held(t.Context(), query)
				require.NoError(t, err)
				require.Equal(t, len(wanted), page.Total)
				require.Len(t, page.HTLCs, min(limit, len(wanted)-len(got)))
				got = append(got, page.HTLCs...)
				place, err := status.ParsePlace(status.PlaceOf(&got[len(got)-1]).String())
				require.NoError(t, err)
				query.After, more = &place, page.More
			}
			require.Equal(t, wanted, got)
		}
	}
}

// stuck is a daemon whose walk lasts until it is released.
type stuck struct {
	status.Source
	entered, release chan struct{}
}

func (s stuck) Held(func(*htlc.Held) bool) {
	s.entered <- struct{}{}
	<-s.release
}

func TestWalksTakeTurns(t *testing.T) {
	source := stuck{entered: make(chan struct{}), release: make(chan struct{})}
	defer close(source.release)
	surveyor, query := status.NewSurveyor(source, time.Now), status.HeldQuery{Channel: 1, Limit: 1}
	go func() { _, _ = surveyor.Held(t.Context(), query) }()
	<-source.entered

	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	_, err := surveyor.Held(ctx, query)
	require.ErrorIs(t, err, context.DeadlineExceeded)
}

func TestParsePlaceRefusesWhatItDidNotWrite(t *testing.T) {
	for _, text := range []string{"", "1", "1.2", "1.2.3.4", "1.-2.3", "a.b.c", "1.2.99999999999999999999999"} {
		_, err := status.ParsePlace(text)
		require.ErrorContains(t, err, "next link", text)
	}
}
