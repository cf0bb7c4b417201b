package formats

import (
	"bufio"
	"context"
	"errors"
	"io"
	"os"
	"slices"
)

// Spool keeps rows in a temporary file, to be gone through many times without
// parsing or sorting them again.
type Spool struct {
	file   *os.File
	size   int64
	packer packer
	// blocks are the offsets of every blockRows-th row.
	blocks []int64
}

const blockRows = 1024

// NewSpool keeps the rows that each hands to its visitor.
func NewSpool(each func(visit func(*Row) error) error) (*Spool, error) {
	file, err := namelessFile()
	if err != nil {
		return nil, noTemporaryFile(err)
	}
	s := &Spool{file: file}
	out := bufio.NewWriterSize(file, headBytes)
	rows := 0
	err = each(func(row *Row) error {
		if rows++; rows%blockRows == 1 {
			s.blocks = append(s.blocks, s.size)
		}
		n, err := out.Write(s.packer.pack(out.AvailableBuffer(), row))
		s.size += int64(n)
		return err
	})
	// The buffer repeats an error of Write.
	if flushErr := out.Flush(); flushErr != nil {
		err = noTemporaryFile(flushErr)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return s, nil
}

// Each visits every row, which is valid during the call only. It may run in
// several goroutines at once.
func (s *Spool) Each(ctx context.Context, visit func(*Row) error) error {
	return s.between(ctx, 0, s.size, visit)
}

// EachBackwards is Each from the last row to the first.
func (s *Spool) EachBackwards(ctx context.Context, visit func(*Row) error) error {
	var block []Row
	end := s.size
	for _, start := range slices.Backward(s.blocks) {
		block = block[:0]
		err := s.between(ctx, start, end, func(row *Row) error {
			block = append(block, *row)
			return nil
		})
		for i := len(block) - 1; i >= 0 && err == nil; i-- {
			err = visit(&block[i])
		}
		if err != nil {
			return err
		}
		end = start
	}
	return nil
}

func (s *Spool) between(ctx context.Context, start, end int64, visit func(*Row) error) error {
	rows := run{source: bufio.NewReaderSize(io.NewSectionReader(s.file, start, end-start), headBytes)}
	for ctx.Err() == nil {
		if err := rows.advance(&s.packer); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return noTemporaryFile(err)
		}
		if err := visit(&rows.row); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// Close frees the temporary file.
func (s *Spool) Close() error { return s.file.Close() }
