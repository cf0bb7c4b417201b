package formats

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
)

// Options say how to read a history.
type Options struct {
	// Stdin is read when the path is "-". It defaults to os.Stdin.
	Stdin io.Reader
	// Sorted gives the rows in the order of Forward.Start, and those that start
	// together in the order of the file, and skips repeats. Memory stays bounded:
	// what is not a sorted CSV file goes through a temporary file if it is large.
	Sorted bool
	// InFlight gives out rows that have no resolve time, instead of skipping them.
	InFlight bool
	// Zone is that of dates which name none. It defaults to UTC, with a note.
	Zone *time.Location
	// Now, if set, makes a time more than an hour after it an error.
	Now time.Time
}

// clockSlack is how far ahead another machine's clock may be.
const clockSlack = time.Hour

// container finds the records of a file.
type container interface {
	// next fills in the cells of the next record, or returns io.EOF.
	next(*record) error
}

// Reader streams the rows of a history.
type Reader struct {
	in        *input
	options   Options
	container container
	record    record
	summary   Summary
	latest    htlc.Timestamp
	database  *database
	// sorter is nil when rows are given out as they are read.
	sorter  *sorter
	repeats repeats
	// others are further files, whose rows join this one's in the sorter.
	others []*Reader
	// records counts those of this file, skipped or not.
	records int64
	runRows int
	maxRows int64
	err     error
}

// Open recognises the history at path, or on standard input for "-", from its
// content. The context ends the reading, too.
func Open(ctx context.Context, path string, options Options) (*Reader, error) {
	in, err := openInput(ctx, path, options.Stdin)
	if err != nil {
		return nil, err
	}
	r := &Reader{in: in, options: options, runRows: runRows, maxRows: MaxRows}
	if err := r.open(); err != nil {
		return nil, errors.Join(in.locate(err), r.Close())
	}
	return r, nil
}

// OpenAll opens files as one sorted history, with the format of the first. They may overlap.
func OpenAll(ctx context.Context, paths []string, options Options) (*Reader, error) {
	options.Sorted = len(paths) == 1
	r, err := Open(ctx, paths[0], options)
	if err != nil || len(paths) == 1 {
		return r, err
	}
	r.sorter, r.options.Sorted = &sorter{}, true
	for _, path := range paths[1:] {
		other, err := Open(ctx, path, options)
		if err != nil {
			return nil, errors.Join(err, r.Close())
		}
		r.others = append(r.others, other)
		if r.Format() == FormatDryRun || other.Format() == FormatDryRun {
			return nil, errors.Join(errors.New("a dry-run file has random channel ids, so it cannot be joined to another: give it alone"), r.Close())
		}
	}
	return r, nil
}

func (r *Reader) files() []*Reader { return append([]*Reader{r}, r.others...) }

func (r *Reader) open() error {
	if err := r.recognise(); err != nil {
		return err
	}
	r.summary = Summary{Name: r.in.name, Format: r.Format(), Skipped: map[Skip]int64{}}
	if !r.options.Sorted {
		return nil
	}
	if table, ok := r.container.(*csvTable); ok && r.in.section != nil {
		sorted := table.isSorted(&r.record)
		if err := r.recognise(); err != nil || sorted {
			r.repeats.formats = []Format{r.Format()}
			return err
		}
	}
	r.sorter = &sorter{}
	return nil
}

// recognise starts at the beginning, and finds the container and the layout.
func (r *Reader) recognise() error {
	r.record = record{zone: cmp.Or(r.options.Zone, time.UTC)}
	content, unpacked, err := r.in.content()
	if err != nil {
		return err
	}
	if head, _ := content.Peek(len(sqliteMagic)); string(head) == sqliteMagic {
		if r.database, err = openDatabase(r.in, content, unpacked); err != nil {
			return err
		}
		r.container = r.database
		return r.database.start(&r.record)
	}
	text, head, err := openText(content)
	if err != nil {
		return err
	}
	if !isJSON(head) {
		table := &csvTable{text: text, layouts: layouts}
		if err := table.start(head, &r.record); r.record.layout != nil {
			r.container = table
			return err
		}
	}
	// The last three lists are entered only to say what the file is instead.
	records := findJSON(text, head, "forwardingevents", "forwards", "results", "relayed", "channels", "closedchannels", "peers")
	if records == nil {
		return unrecognised(string(head))
	}
	list := &jsonHistory{jsonRecords: records, fields: map[string]field{}}
	r.container = list
	return list.start(&r.record)
}

// openText decodes the content, and returns a copy of its first bytes as well.
func openText(content io.Reader) (*bufio.Reader, []byte, error) {
	decoded := bufio.NewReaderSize(text.NewReader(content), 2*headBytes)
	head, err := peek(decoded, headBytes)
	if err == nil && len(bytes.TrimSpace(head)) == 0 {
		err = errors.New("it is empty: check the command that wrote it")
	}
	return decoded, slices.Clone(head), err
}

// Format is the kind of history that was recognised.
func (r *Reader) Format() Format { return r.record.layout.format }

// Read fills in the next row, or returns io.EOF. Any other error is an *Error,
// and final. A row may be resolved before it was added, as clocks differ, and
// a failed one may have any amounts and outgoing channel.
func (r *Reader) Read(row *Row) error {
	if r.err != nil {
		return r.err
	}
	err := r.readNext(row)
	for ; err == nil && r.options.Sorted && r.repeats.has(row); err = r.readNext(row) {
		r.summary.Skipped[SkipRepeat]++
	}
	if err == nil {
		row.part = 0
		r.summary.Add(&row.Forward)
	} else if !errors.Is(err, io.EOF) {
		err = r.in.locate(err)
	}
	r.err = err
	return err
}

func (r *Reader) readNext(row *Row) error {
	if r.sorter != nil {
		return r.sorter.read(r, row)
	}
	err := r.readInFileOrder(row)
	if err == nil && r.options.Sorted && row.Start() < r.latest {
		return errors.New("the file changed while it was read: try again")
	}
	return err
}

// Each visits the remaining rows, which are valid during the call only.
func (r *Reader) Each(visit func(*Row) error) error {
	var row Row
	for {
		if err := r.Read(&row); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := visit(&row); err != nil {
			return err
		}
	}
}

func (r *Reader) readInFileOrder(row *Row) error {
	for {
		if err := r.container.next(&r.record); err != nil {
			return err
		}
		if r.record.row > r.maxRows {
			return fmt.Errorf("it has more than %d rows: split it by time", r.maxRows)
		}
		r.records++
		skip := r.decode(row)
		if err := r.record.err; err != nil {
			table, isCSV := r.container.(*csvTable)
			if !isCSV {
				return err
			}
			if note, decoration := table.classify(); decoration {
				r.record.part += int(oneIf(table.atHeader()))
				continue
			} else if !note {
				return err
			}
			skip = SkipText
		}
		if skip == "" {
			r.latest = max(r.latest, row.Start())
			return nil
		}
		r.summary.Skipped[skip]++
	}
}

func (r *Reader) decode(row *Row) Skip {
	*row = Row{}
	row.Index = htlc.NoIndex
	row.SignalOut = row.SignalIn.Relayed()
	if skip := r.record.layout.decode(&r.record, row); skip != "" {
		return skip
	}
	switch {
	case row.Start() == 0:
		r.record.fail(r.record.timeField(), errors.New("the row has no time: fill it in or delete the row"))
	case row.Settled && row.ResolvedAt == 0:
		r.record.fail(fieldResolved, errors.New("a settled HTLC needs the time at which it was resolved: fill it in"))
	case !r.options.Now.IsZero() && max(row.AddedAt, row.ResolvedAt) > htlc.At(r.options.Now.Add(clockSlack)):
		f, moment := r.record.timeField(), row.ResolvedAt
		if row.AddedAt > moment {
			f, moment = fieldAdded, row.AddedAt
		}
		r.record.fail(f, fmt.Errorf("%s is in the future: correct the time, or this machine's clock", moment.Time().Format(time.RFC3339)))
	case row.ResolvedAt == 0 && !r.options.InFlight:
		return SkipInFlight
	// What lrcd recorded itself is kept, even if it saw only one half of the HTLC.
	case row.Settled && row.Verdict == (htlc.Verdict{}) && !row.AmountsPossible():
		return SkipImpossible
	}
	return ""
}

// Progress is how many bytes of the file have been read in this pass, and its
// size, or 0 for a pipe. It may be called from any goroutine.
func (r *Reader) Progress() (read, size int64) {
	for _, file := range r.files() {
		if file.in.section == nil {
			return file.in.read.Load(), 0
		}
		read, size = read+file.in.read.Load(), size+file.in.section.Size()
	}
	return read, size
}

// Close releases the file and any temporary one.
func (r *Reader) Close() (err error) {
	for _, other := range r.others {
		err = errors.Join(err, other.Close())
	}
	return errors.Join(err, r.sorter.close(), r.database.close(), r.in.close())
}
