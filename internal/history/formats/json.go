package formats

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
)

func isJSON(head []byte) bool {
	head = bytes.TrimSpace(head)
	// A title such as [lncli] or [2025] is no list of records.
	if rest, isList := bytes.CutPrefix(head, []byte{'['}); isList {
		rest = bytes.TrimSpace(rest)
		return len(rest) == 0 || rest[0] == '{' || rest[0] == ']'
	}
	return bytes.HasPrefix(head, []byte{'{'})
}

// jsonRecords streams the objects of a list. The list may be bare, inside an
// object, or one of several pages in a row; or the objects may simply follow
// one another, as jq writes them.
type jsonRecords struct {
	decoder *json.Decoder
	source  *jsonSource
	// listNames are the folded keys under which the list may stand.
	listNames []string
	// listName is that of the list last entered.
	listName          string
	inList, inWrapper bool
	// inResult is true inside the result of a JSON-RPC reply.
	inResult bool
	// lists counts those that were entered.
	lists  int
	paging paging
	// outerNames are the first keys that were met outside a list.
	outerNames []string
	row        int64
	// members are the values of the current record, down to one level.
	record  map[string]any
	members []member
}

// member is a value of a record. One of an inner object is named outer.inner.
type member struct {
	name  string
	value any
}

// membersOf lists an object's values by name, and those of objects down to a depth.
func membersOf(list []member, prefix string, object map[string]any, depth int) []member {
	for _, name := range slices.Sorted(maps.Keys(object)) {
		if inner, isObject := object[name].(map[string]any); !isObject {
			list = append(list, member{prefix + name, object[name]})
		} else if depth > 0 && len(name) <= longestName {
			list = membersOf(list, prefix+name+".", inner, depth-1)
		}
	}
	return list
}

// longestName is above any that is looked for. It keeps a long name from being
// copied once for each value under it.
const longestName = 64

// text is empty for null, an object or a list.
func (m member) text() string {
	switch value := m.value.(type) {
	case string:
		return strings.TrimSpace(value)
	case json.Number, bool:
		return fmt.Sprint(value)
	}
	return ""
}

var errLongRecord = fmt.Errorf("the record is longer than %d bytes", MaxRowBytes)

// jsonSource bounds what the decoder may take for one record, and counts lines.
type jsonSource struct {
	text  io.Reader
	taken int
	lines int
}

func (s *jsonSource) Read(into []byte) (int, error) {
	if s.taken > MaxRowBytes {
		return 0, errLongRecord
	}
	n, err := s.text.Read(into[:min(len(into), headBytes)])
	s.taken += n
	s.lines += bytes.Count(into[:n], []byte{'\n'})
	return n, err
}

// findJSON returns nil unless JSON begins in the head of the text. Lines may
// come before it, such as a prompt or a comment that was copied with it.
func findJSON(text *bufio.Reader, head []byte, listNames ...string) *jsonRecords {
	source := &jsonSource{text: text}
	for ; !isJSON(head); source.lines++ {
		line, rest, more := bytes.Cut(head, []byte{'\n'})
		// A key among those lines shows that the start of the JSON is lost.
		if !more || source.lines == maxTitleRows || bytes.Contains(line, []byte(`":`)) {
			return nil
		}
		_, _ = text.Discard(len(line) + 1) // The head is in the buffer.
		head = rest
	}
	decoder := json.NewDecoder(source)
	decoder.UseNumber()
	return &jsonRecords{decoder: decoder, source: source, listNames: listNames}
}

// advance reads the next record into members, or returns io.EOF.
func (j *jsonRecords) advance() error {
	j.row++
	for {
		j.source.taken = 0
		record, err := j.step()
		switch {
		case err == nil && record == nil:
		case err == nil:
			j.record, j.members = record, membersOf(j.members[:0], "", record, 1)
			j.paging.rows++
			return nil
		case !j.inList && !j.inWrapper && (errors.Is(err, io.EOF) || j.atClosingFence()):
			return io.EOF
		default:
			return &Error{Row: j.row, Cause: j.explain(err)}
		}
	}
}

// step gives a record, or nil if it has only entered or left a list or a wrapper.
func (j *jsonRecords) step() (record map[string]any, err error) {
	var value any
	switch {
	case j.inList && j.decoder.More():
		err = j.decoder.Decode(&value)
		if record, isObject := value.(map[string]any); isObject || err != nil {
			return record, err
		}
	case j.inWrapper && !j.inList:
		_, err = j.readOuterObject()
		return nil, err
	default:
		if value, err = j.decoder.Token(); err != nil {
			return nil, err
		}
		switch value {
		case json.Delim('{'):
			return j.readOuterObject()
		case json.Delim('['):
			j.enterList()
			return nil, nil
		case json.Delim(']'):
			j.inList = false
			return nil, nil
		}
	}
	return nil, fmt.Errorf("%.80q stands where a record in braces should: delete it", fmt.Sprint(value))
}

func (j *jsonRecords) enterList() {
	j.inList, j.paging.rows = true, 0
	j.lists++
}

// maxOuterNames is enough to tell what a file is.
const maxOuterNames = 8

// readOuterObject reads to the end of an object, or into its list: only then is
// it known whether the object is a record or a wrapper.
func (j *jsonRecords) readOuterObject() (record map[string]any, err error) {
	record, j.inWrapper = map[string]any{}, true
	// No record is so long. What comes later is passed over in search of the list.
	keepUntil := j.decoder.InputOffset() + MaxRowBytes
	for {
		key, err := j.decoder.Token()
		switch {
		case err != nil:
			return nil, err
		case key == json.Delim('}') && j.inResult:
			j.inResult = false
			continue
		case key == json.Delim('}'):
			j.inWrapper = false
			return record, nil
		}
		name := fmt.Sprint(key)
		if len(j.outerNames) < maxOuterNames {
			j.outerNames = append(j.outerNames, name)
		}
		first, err := j.decoder.Token()
		switch isList := slices.Contains(j.listNames, fold(name)); {
		case err != nil:
			return nil, err
		case isList && first == json.Delim('['):
			j.listName = fold(name)
			j.enterList()
			return nil, nil
		case isList && first == json.Delim('{'):
			return nil, fmt.Errorf("%.80q must be a list in brackets", name)
		case fold(name) == "result" && first == json.Delim('{') && !j.inResult:
			j.inResult = true
			continue
		}
		value, err := j.readValue(first, keepUntil)
		if err != nil {
			return nil, err
		}
		j.paging.learn(member{name, value})
		if j.decoder.InputOffset() < keepUntil {
			record[name] = value
		}
	}
}

// readValue reads the value that begins with a token. A list may be of any
// length, but only its items before the offset keepUntil are kept.
func (j *jsonRecords) readValue(first json.Token, keepUntil int64) (value any, err error) {
	if _, opens := first.(json.Delim); !opens {
		return first, nil
	}
	isList, list, object := first == json.Delim('['), []any{}, map[string]any{}
	for j.decoder.More() {
		var key, item any
		if isList {
			j.source.taken = 0
		} else if key, err = j.decoder.Token(); err != nil {
			return nil, err
		}
		if err := j.decoder.Decode(&item); err != nil {
			return nil, err
		}
		if !isList {
			object[fmt.Sprint(key)] = item
		} else if j.decoder.InputOffset() < keepUntil {
			list = append(list, item)
		}
	}
	if _, err = j.decoder.Token(); isList {
		return list, err
	}
	return object, err
}

// atClosingFence reports whether all that is left is the end of a Markdown block.
func (j *jsonRecords) atClosingFence() bool {
	rest, _ := io.ReadAll(j.decoder.Buffered())
	if !bytes.HasPrefix(bytes.TrimSpace(rest), []byte{'`'}) {
		return false
	}
	// A copy of the source leaves its count of lines as it is.
	more, err := io.ReadAll(new(*j.source))
	return err == nil && string(bytes.TrimSpace(append(rest, more...))) == "```"
}

func (j *jsonRecords) explain(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the JSON is cut short: write the file again")
	}
	if _, broken := errors.AsType[*json.SyntaxError](err); !broken {
		return err
	}
	// The decoder's offsets leave out what Token read, so the fault is found anew.
	rest, _ := io.ReadAll(j.decoder.Buffered())
	rest = bytes.TrimLeft(rest, " \t\n")
	var value json.RawMessage
	if fault, ok := errors.AsType[*json.SyntaxError](json.NewDecoder(bytes.NewReader(rest)).Decode(&value)); ok {
		rest = rest[min(max(0, int(fault.Offset)-1), len(rest)):]
	}
	return fmt.Errorf("the JSON is broken on line %d: %w", 1+j.source.lines-bytes.Count(rest, []byte{'\n'}), err)
}
