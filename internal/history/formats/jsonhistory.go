package formats

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
)

// emptyLists names the lists that hold forwards, and the layout to report when
// there is no record to tell by.
var emptyLists = map[string]*layout{
	"forwardingevents": lndLayout,
	"forwards":         coreLightningLayout,
	"results":          lndgLayout,
	"relayed":          eclairLayout,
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
	err := h.read()
	if errors.Is(err, errLongRecord) && h.listName == "" && len(h.outerNames) > 0 {
		return h.unrecognised(h.outerNames)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	var names []string
	for _, m := range h.members {
		names = append(names, m.name)
	}
	if r.layout, h.unread = emptyLists[h.listName], err == nil; h.unread {
		r.layout = chooseLayout(layouts, names)
	}
	if r.layout == nil {
		return h.unrecognised(names)
	}
	return nil
}

func (h *jsonHistory) unrecognised(names []string) error {
	for _, m := range h.members {
		if h.lists == 0 && isOneOf(m.name, "error", "error.message", "message") && m.text() != "" {
			return fmt.Errorf("this is an error reply, %.200q: run the command again", m.text())
		}
	}
	if err := unrecognised(strings.Join(names, " ")); !errors.Is(err, errNoColumns) {
		return err
	}
	if len(h.outerNames) > 0 {
		names = h.outerNames
	}
	return fmt.Errorf("no known columns were found in this JSON, which has the keys %.40q: %s", names[:min(len(names), maxOuterNames)], knownHistories)
}

// furtherItems ends the name of a member that marks a list of more than one object.
const furtherItems = ".further"

// read advances, and names the values of the first object in a list list.value.
func (h *jsonHistory) read() error {
	if err := h.advance(); err != nil {
		return err
	}
	for _, m := range h.members {
		if m.name == "created_index" {
			h.paging.learn(m)
		}
		if list, _ := m.value.([]any); len(list) > 0 && len(m.name) <= longestName {
			first, _ := list[0].(map[string]any)
			if h.members = membersOf(h.members, m.name+".", first, 1); len(list) > 1 {
				h.members = append(h.members, member{m.name + furtherItems, true})
			}
		}
	}
	return nil
}

func (h *jsonHistory) next(r *record) error {
	if !h.unread {
		if err := h.read(); err != nil {
			return err
		}
	}
	h.unread = false
	r.row, r.err, r.part = h.row, nil, h.lists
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
