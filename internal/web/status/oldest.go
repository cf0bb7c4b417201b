package status

import (
	"cmp"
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
	var (
		addedAt   int64
		in, index uint64
	)
	_, err := fmt.Sscanf(text, placeFormat, &addedAt, &in, &index)
	place := Place{htlc.Timestamp(addedAt), htlc.Key{In: htlc.ChannelID(in), Index: htlc.Index(index)}}
	if err != nil || place.String() != text {
		return Place{}, fmt.Errorf("%.80q is not a place in the list: follow the last page's next link", text)
	}
	return place, nil
}

func (p Place) String() string {
	return fmt.Sprintf(placeFormat, int64(p.addedAt), uint64(p.key.In), uint64(p.key.Index))
}

func (p Place) compare(other Place) int {
	if p.addedAt != other.addedAt {
		return cmp.Compare(p.addedAt, other.addedAt)
	}
	return cmp.Or(cmp.Compare(p.key.In, other.key.In), cmp.Compare(p.key.Index, other.key.Index))
}

// oldest keeps the oldest few of the HTLCs offered to it. Most offers cost one
// comparison, and none more than a few.
type oldest struct {
	limit int
	kept  []htlc.Held
	// heap indexes kept, with the youngest at its root.
	heap []int
}

func newOldest(limit int) *oldest { return &oldest{limit: limit} }

func (o *oldest) offer(f *htlc.Held) {
	switch {
	case len(o.kept) < o.limit:
		o.heap = append(o.heap, len(o.kept))
		o.kept = append(o.kept, *f)
		for child := len(o.heap) - 1; child > 0 && o.lift(child); {
			child = (child - 1) / 2
		}
	case o.limit > 0 && PlaceOf(f).compare(o.at(0)) < 0:
		o.kept[o.heap[0]] = *f
		o.sinkRoot()
	}
}

func (o *oldest) sinkRoot() {
	for child := 1; child < len(o.heap); child = 2*child + 1 {
		if child+1 < len(o.heap) && o.at(child+1).compare(o.at(child)) > 0 {
			child++
		}
		if !o.lift(child) {
			return
		}
	}
}

// lift swaps a node with its parent if it is the younger of the two.
func (o *oldest) lift(child int) bool {
	parent := (child - 1) / 2
	if o.at(child).compare(o.at(parent)) <= 0 {
		return false
	}
	o.heap[child], o.heap[parent] = o.heap[parent], o.heap[child]
	return true
}

func (o *oldest) at(node int) Place { return PlaceOf(&o.kept[o.heap[node]]) }

func (o *oldest) sorted() []htlc.Held {
	slices.SortFunc(o.kept, func(a, b htlc.Held) int { return PlaceOf(&a).compare(PlaceOf(&b)) })
	return o.kept
}
