package formats

import (
	"cmp"
	"errors"
	"io"
	"strings"
)

// emptyLists names the lists that hold forwards, and the layout to report when
// there is no record to tell by.
var emptyLists = map[string]*layout{
	"forwardingevents": lndLayout,
	"forwards":         coreLightningLayout,
	"results":          lndgLayout,
}

// maxKnownNames keeps a file of ever new keys from filling memory.
const maxKnownNames = 1000

// jsonHistory is the container of a history in JSON.
type jsonHistory struct {
	*jsonRecords
	fields map[string]field
	// unread is true until next has given out the first record, which start has read.
	unread bool
}

func (h *jsonHistory) start(r *record) error {
	err := h.advance()
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	var names []string
	for _, m := range h.members {
		names = append(names, m.name)
	}
	if r.layout, h.unread = emptyLists[h.listName], err == nil; h.unread {
		r.layout = chooseLayout(names)
	}
	if r.layout == nil {
		return unrecognised(strings.Join(names, " "))
	}
	return nil
}

func (h *jsonHistory) next(r *record) error {
	if !h.unread {
		if err := h.advance(); err != nil {
			return err
		}
	}
	h.unread = false
	r.row, r.err = h.row, nil
	clear(r.cells[:])
	for _, m := range h.members {
		f, known := h.fields[m.name]
		if !known {
			if f = r.layout.fieldOf(m.name); len(h.fields) < maxKnownNames {
				h.fields[m.name] = f
			}
			r.names[f] = m.name
		}
		r.cells[f] = cmp.Or(m.text(), r.cells[f])
	}
	return nil
}
