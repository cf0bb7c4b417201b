package formats

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/schedule"
)

const (
	// runRows is how many rows are sorted in memory at once: about 45 MB.
	runRows = 1 << 18
	// mergeBytes is shared among the buffers of all runs.
	mergeBytes = 16 << 20
)

// sorter is a stable external merge sort. Rows are packed as they come; each
// batch is sorted and written to a temporary file as a run, but for the last.
type sorter struct {
	packer packer
	packed []byte
	batch  []sortKey

	file *os.File
	size int64
	// runStarts are offsets in the file. A batch that begins no earlier than
	// the one before ended continues its run, so sorted input makes only one.
	runStarts []int64
	latest    htlc.Timestamp

	filled bool
	runs   schedule.Queue[*run]
}

// sortKey stands for the row at packed[from:to].
type sortKey struct {
	start    htlc.Timestamp
	from, to uint32
}

// namelessFile is a temporary file that is gone however the process ends.
func namelessFile() (*os.File, error) {
	file, err := os.CreateTemp("", "lrcd-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

func noTemporaryFile(cause error) error {
	return fmt.Errorf("a temporary file is needed (%w): set TMPDIR to a folder with room", cause)
}

func (s *sorter) read(r *Reader, row *Row) error {
	if !s.filled {
		s.filled = true
		if err := s.fill(r); err != nil {
			return err
		}
	}
	if s.runs.Len() == 0 {
		return io.EOF
	}
	_, first := s.runs.Pop()
	*row = first.row
	return cmp.Or(s.enqueue(first), r.in.ctx.Err())
}

// enqueue lines up a run's next row, if it has one.
func (s *sorter) enqueue(next *run) error {
	if err := next.advance(&s.packer); errors.Is(err, io.EOF) {
		return nil
	} else if err != nil {
		return noTemporaryFile(err)
	}
	s.runs.PushRanked(next.row.Start(), next.order, next)
	return nil
}

func (s *sorter) fill(r *Reader) error {
	for _, file := range r.files() {
		if err := s.add(file, &r.repeats); err != nil {
			return file.in.locate(err)
		}
	}
	// As in an import, files that name no node are of the only one that is named.
	if nodes := s.packer.nodes; len(r.others) > 0 && len(nodes) == 2 && slices.Contains(nodes, "") {
		nodes[slices.Index(nodes, "")] = cmp.Or(nodes...)
	}
	return s.startMerge()
}

func (s *sorter) add(r *Reader, repeats *repeats) error {
	var row Row
	for latestPart := -1; ; {
		err := r.readInFileOrder(&row)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if len(s.batch) == r.runRows {
			if err := s.spill(); err != nil {
				return noTemporaryFile(err)
			}
		}
		if r.record.part != latestPart {
			latestPart, repeats.formats = r.record.part, append(repeats.formats, r.Format())
		}
		row.part = part(len(repeats.formats) - 1)
		from := len(s.packed)
		s.packed = s.packer.pack(s.packed, &row)
		s.batch = append(s.batch, sortKey{row.Start(), uint32(from), uint32(len(s.packed))})
	}
}

func (s *sorter) sortBatch() io.Reader {
	slices.SortFunc(s.batch, func(a, b sortKey) int { return cmp.Or(cmp.Compare(a.start, b.start), cmp.Compare(a.from, b.from)) })
	sorted := make([]byte, 0, len(s.packed))
	for _, key := range s.batch {
		sorted = append(sorted, s.packed[key.from:key.to]...)
	}
	return bytes.NewReader(sorted)
}

func (s *sorter) spill() (err error) {
	if s.file == nil {
		if s.file, err = namelessFile(); err != nil {
			return err
		}
	}
	sorted := s.sortBatch()
	if s.size == 0 || s.batch[0].start < s.latest {
		s.runStarts = append(s.runStarts, s.size)
	}
	s.latest = s.batch[len(s.batch)-1].start
	written, err := io.Copy(s.file, sorted)
	s.size += written
	s.batch, s.packed = s.batch[:0], s.packed[:0]
	return err
}

func (s *sorter) startMerge() error {
	var sources []io.Reader
	bounds := append(s.runStarts, s.size)
	for i, from := range s.runStarts {
		sources = append(sources, io.NewSectionReader(s.file, from, bounds[i+1]-from))
	}
	if len(s.batch) > 0 {
		sources = append(sources, s.sortBatch())
	}
	for i, source := range sources {
		next := &run{order: uint64(i), source: bufio.NewReaderSize(source, min(headBytes, mergeBytes/len(sources)+maxPackedRow))}
		if err := s.enqueue(next); err != nil {
			return err
		}
	}
	return nil
}

func (s *sorter) close() error {
	if s == nil || s.file == nil {
		return nil
	}
	return s.file.Close()
}

// run is a sorted stretch of rows, and the first of them not yet given out.
type run struct {
	order  uint64
	source *bufio.Reader
	row    Row
}

func (r *run) advance(p *packer) error {
	size, err := r.source.ReadByte()
	if err != nil {
		return err
	}
	packed, err := r.source.Peek(int(size))
	if err != nil {
		return errors.New("it cannot be read back: " + err.Error())
	}
	p.unpack(packed, &r.row)
	_, err = r.source.Discard(len(packed))
	return err
}
