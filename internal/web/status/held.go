package status

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/lrcd/lrcd/htlc"
)

// Place is an HTLC's place in the order of age. It stays valid once the HTLC is
// gone, so pages neither skip nor repeat while HTLCs come and go.
type Place struct {
	addedAt htlc.Timestamp
	key     htlc.Key
}

const placeFormat = "%d.%d.%d"

// PlaceOf is the place of an HTLC.
func PlaceOf(f *htlc.Held) Place { return Place{f.AddedAt, f.Key} }

// ParsePlace reads what String writes.
func ParsePlace(text string) (Place, error) {
	var place Place
	_, err := fmt.Sscanf(text, placeFormat, &place.addedAt, &place.key.In, &place.key.Index)
	if err != nil || place.String() != text {
		return Place{}, fmt.Errorf("%.80q is not a place in the list: follow the last page's next link", text)
	}
	return place, nil
}

func (p Place) String() string {
	return fmt.Sprintf(placeFormat, int64(p.addedAt), uint64(p.key.In), uint64(p.key.Index))
}

func (p Place) compare(other Place) int {
	return cmp.Or(cmp.Compare(p.addedAt, other.addedAt), cmp.Compare(p.key.In, other.key.In), cmp.Compare(p.key.Index, other.key.Index))
}

// HeldQuery selects HTLCs in flight, oldest first.
type HeldQuery struct {
	// Channel, unless zero, keeps those that came in or went out on it.
	Channel htlc.ChannelID
	// After, unless nil, leaves out those up to and including that place.
	After *Place
	Limit int
}

// HeldPage is the answer to a HeldQuery.
type HeldPage struct {
	HTLCs []htlc.Held
	// Total counts the HTLCs of all pages, and More says whether one follows.
	Total int
	More  bool
}

// Held lists HTLCs in flight in memory that follows the page's size, not their
// number. It fails only if ctx ends while it waits for its turn.
func (s *Surveyor) Held(ctx context.Context, query HeldQuery) (HeldPage, error) {
	if query.Channel == 0 && query.After == nil && query.Limit <= oldestKept {
		survey := s.Survey()
		first := survey.oldest[:min(query.Limit, len(survey.oldest))]
		return HeldPage{HTLCs: first, Total: survey.InFlight, More: survey.InFlight > len(first)}, nil
	}
	if err := s.walking.Acquire(ctx, 1); err != nil {
		return HeldPage{}, err
	}
	defer s.walking.Release(1)
	return s.walk(query), nil
}

func (s *Surveyor) walk(query HeldQuery) (page HeldPage) {
	oldest, remaining, pace := oldest{limit: query.Limit}, 0, Pace{Turn: htlcsPerTurn}
	s.source.Held(func(f *htlc.Held) bool {
		pace.Step()
		if query.Channel != 0 && f.In != query.Channel && f.Out != query.Channel {
			return true
		}
		page.Total++
		if query.After == nil || PlaceOf(f).compare(*query.After) > 0 {
			remaining++
			oldest.offer(f)
		}
		return true
	})
	page.HTLCs = oldest.sorted()
	page.More = remaining > len(page.HTLCs)
	return page
}

// oldest keeps the oldest few of the HTLCs offered to it. Most offers cost one comparison.
type oldest struct {
	limit int
	kept  []htlc.Held
	// cutoff, if set, is the oldest that has been dropped.
	cutoff *Place
}

func (o *oldest) offer(f *htlc.Held) {
	if o.cutoff != nil && PlaceOf(f).compare(*o.cutoff) > 0 {
		return
	}
	if o.kept = append(o.kept, *f); len(o.kept) > 2*o.limit {
		o.sorted()
	}
}

func (o *oldest) sorted() []htlc.Held {
	slices.SortFunc(o.kept, func(a, b htlc.Held) int { return PlaceOf(&a).compare(PlaceOf(&b)) })
	if len(o.kept) > o.limit {
		o.kept, o.cutoff = o.kept[:o.limit], new(PlaceOf(&o.kept[o.limit]))
	}
	return o.kept
}
