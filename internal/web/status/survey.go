package status

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/manager"
)

// A survey is reused for a time that grows with the work of taking it, so the
// share of a core that watchers can take is the same however many there are.
// A small node is surveyed afresh each time.
const (
	restPerChannel = 250 * time.Microsecond
	restPerHTLC    = 45 * time.Microsecond
	shortestRest   = 100 * time.Millisecond

	// oldestKept covers the first page of held HTLCs at its default size.
	oldestKept = 100

	channelsPerTurn = 128
	htlcsPerTurn    = 256
)

// Survey is every open channel and a summary of the HTLCs in flight. It is
// shared: do not change it.
type Survey struct {
	At htlc.Timestamp
	// ResolutionPeriod is the age past which an HTLC is overdue; zero until lnd is reached.
	ResolutionPeriod time.Duration
	// Channels are in order of id.
	Channels          []Channel
	InFlight, Overdue int
	// OldestAge leaves out HTLCs whose start is unknown.
	OldestAge time.Duration
	Deadlines Deadlines

	byID   map[htlc.ChannelID]*Channel
	oldest []htlc.Held
}

// Channel is a channel's state and what follows from the rest of the survey.
type Channel struct {
	manager.ChannelState
	OverdueIn, OverdueOut int
	// Clears counts the other channels whose threshold is below this one's
	// reputation, less what it has at risk.
	Clears int
	Jammed bool

	useIn, useOut sideUse
}

// HasBucket reports whether the scheme gives the channel this bucket.
func (c *Channel) HasBucket(bucket htlc.Bucket) bool {
	b := &c.Buckets[bucket]
	return bucket == htlc.BucketGeneral || b.Limit.Slots > 0 || b.Used.Slots > 0
}

// HasBudgets reports whether the scheme lends the side's balance by budget.
func HasBudgets(side *manager.SideState) bool { return side.Common.Size > 0 || side.Earned.Size > 0 }

// Channel finds an open channel, or returns nil.
func (s *Survey) Channel(id htlc.ChannelID) *Channel { return s.byID[id] }

// Overdue reports whether an HTLC has been held for longer than is free. A wait
// in our own queue is no sign of a jam.
func Overdue(f *htlc.Held, now htlc.Timestamp, period time.Duration) bool {
	since := cmp.Or(f.AddedAt, f.FoundAt)
	return since != 0 && f.Verdict.Outcome != htlc.OutcomeQueue && now.Since(since) > period
}

// Surveyor takes surveys, one at a time.
type Surveyor struct {
	source Source
	now    func() time.Time

	mu      sync.Mutex
	last    *Survey
	staleAt time.Time

	// walking is held for a walk over the HTLCs.
	walking *semaphore.Weighted
}

// NewSurveyor returns a surveyor that reads the time from now.
func NewSurveyor(source Source, now func() time.Time) *Surveyor {
	return &Surveyor{source: source, now: now, walking: semaphore.NewWeighted(1)}
}

// Survey returns a recent survey.
func (s *Surveyor) Survey() *Survey {
	s.mu.Lock()
	defer s.mu.Unlock()
	if now := s.now(); s.last == nil || !now.Before(s.staleAt) {
		s.last = s.take(htlc.At(now))
		s.staleAt = s.now().Add(rest(len(s.last.Channels), s.last.InFlight))
	}
	return s.last
}

func rest(channels, htlcs int) time.Duration {
	pause := time.Duration(channels)*restPerChannel + time.Duration(htlcs)*restPerHTLC
	if pause < shortestRest {
		return 0
	}
	return pause
}

func (s *Surveyor) take(now htlc.Timestamp) *Survey {
	survey := &Survey{At: now}
	if running := s.source.Engine(); running != nil {
		survey.readChannels(running.Manager())
		survey.rank()
		survey.readHeld(s.source)
		survey.readDeadlines(s.source)
		survey.findJams(s.last)
	}
	return survey
}

func (s *Survey) readChannels(m *manager.Manager) {
	s.ResolutionPeriod = m.Params().ResolutionPeriod
	ids := m.ChannelIDs()
	s.Channels = make([]Channel, 0, len(ids))
	s.byID = make(map[htlc.ChannelID]*Channel, len(ids))
	pace := Pace{Turn: channelsPerTurn}
	for _, id := range ids {
		if state, open := m.ChannelState(id, s.At); open {
			s.Channels = append(s.Channels, Channel{ChannelState: state})
			s.byID[id] = &s.Channels[len(s.Channels)-1]
		}
		pace.Step()
	}
}

func (s *Survey) rank() {
	thresholds := make([]htlc.Score, len(s.Channels))
	for i := range s.Channels {
		thresholds[i] = s.Channels[i].Threshold
	}
	slices.Sort(thresholds)
	for i := range s.Channels {
		c := &s.Channels[i]
		free := c.Reputation - c.InFlightRisk
		c.Clears, _ = slices.BinarySearch(thresholds, free)
		if c.Threshold < free {
			c.Clears--
		}
	}
}

func (s *Survey) readHeld(source Source) {
	oldest, pace := oldest{limit: oldestKept}, Pace{Turn: htlcsPerTurn}
	source.Held(func(f *htlc.Held) bool {
		pace.Step()
		s.InFlight++
		oldest.offer(f)
		s.countUse(f)
		if f.AddedAt != 0 {
			s.OldestAge = max(s.OldestAge, s.At.Since(f.AddedAt))
		}
		if Overdue(f, s.At, s.ResolutionPeriod) {
			s.countOverdue(f)
		}
		return true
	})
	s.oldest = oldest.sorted()
}

func (s *Survey) countOverdue(f *htlc.Held) {
	s.Overdue++
	if in := s.byID[f.In]; in != nil {
		in.OverdueIn++
	}
	if out := s.byID[f.Out]; out != nil {
		out.OverdueOut++
	}
}
