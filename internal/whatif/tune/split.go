package tune

import (
	"errors"
	"slices"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/whatif/replay"
)

// ErrTooShort means that a history cannot be cut in two.
var ErrTooShort = errors.New("there are too few settled forwards to pick on some and report on others: give a longer history")

const sampleSize = 4096

// sample keeps the add times of evenly spaced settled HTLCs, thinning them out
// as more come.
type sample struct {
	times       []htlc.Timestamp
	seen, every int64
}

func (s *sample) add(d *replay.Decided) error {
	if !d.Row.Settled {
		return nil
	}
	s.every = max(1, s.every)
	if s.seen%s.every == 0 {
		s.times = append(s.times, d.Row.AddedAt)
	}
	s.seen++
	if len(s.times) == sampleSize {
		for i := range sampleSize / 2 {
			s.times[i] = s.times[2*i]
		}
		s.times, s.every = s.times[:sampleSize/2], 2*s.every
	}
	return nil
}

// cut gives the starts of the earlier and the later part; from is zero with no
// warm-up. It counts settled HTLCs rather than days, so that both parts have
// fees to lose however uneven the traffic is.
func (s *sample) cut(warmUpPercent, earlierPercent int) (from, split htlc.Timestamp, err error) {
	slices.Sort(s.times)
	warmUp := len(s.times) * warmUpPercent / 100
	counted := s.times[warmUp:]
	for _, at := range counted[len(counted)*earlierPercent/100:] {
		if at > counted[0] {
			if warmUp > 0 {
				from = counted[0]
			}
			return from, at, nil
		}
	}
	return 0, 0, ErrTooShort
}
