package replay

import (
	"cmp"
	"context"
	"errors"
	"io"
	"path/filepath"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/internal/whatif/synth"
	"github.com/lrcd/lrcd/manager"
	"github.com/lrcd/lrcd/storage"
)

// The formats of histories that are no file.
const (
	FormatDatabase  formats.Format = "database"
	FormatSynthetic formats.Format = "synthetic"
)

// rows visits each node's rows in the order of their start. A row is valid
// during the call only.
type rows func(ctx context.Context, visit func(*formats.Row) error) error

// Source is a history, and what is known of the nodes that it comes from.
type Source struct {
	// Listed describes channels of any node, and outranks what is stored.
	Listed formats.ChannelList

	format  formats.Format
	rows    rows
	spooled bool
	// corrections is Balances.Corrections.
	corrections int64
	// summary is complete once the rows have been read.
	summary func() formats.Summary
	stored  map[string]storedNode
	closers []io.Closer
	// progress is nil where the size of the history is not known.
	progress func() (read, size int64)
}

type storedNode struct {
	channels []htlc.Channel
	secret   manager.Secret
}

// OpenFile opens a history, or standard input for "-". It can be read once,
// unless it is spooled. Dates that name no zone are in the given one, or UTC for nil.
func OpenFile(ctx context.Context, path string, stdin io.Reader, zone *time.Location) (*Source, error) {
	return OpenFiles(ctx, []string{path}, stdin, zone)
}

// OpenFiles is OpenFile for several that may overlap, or for the file of lrcd's database.
func OpenFiles(ctx context.Context, paths []string, stdin io.Reader, zone *time.Location) (*Source, error) {
	reader, err := formats.OpenAll(ctx, paths, formats.Options{Stdin: stdin, Zone: zone})
	if errors.Is(err, formats.ErrOwnDatabase) && len(paths) == 1 && formats.IsSQLiteFile(paths[0]) {
		path, err := filepath.Abs(paths[0])
		if err != nil {
			return nil, err
		}
		return OpenDatabase(ctx, storage.Location{DataDir: filepath.Dir(path), File: filepath.Base(path)})
	}
	if err != nil {
		return nil, err
	}
	return &Source{
		format:  reader.Format(),
		rows:    func(_ context.Context, visit func(*formats.Row) error) error { return reader.Each(visit) },
		summary: reader.Summary, progress: reader.Progress, closers: []io.Closer{reader},
	}, nil
}

// OpenDatabase opens the daemon's history, with the channels and the secret
// that the daemon decided by. It changes nothing.
func OpenDatabase(ctx context.Context, location storage.Location) (*Source, error) {
	store, err := storage.OpenReadOnly(ctx, location)
	if err != nil {
		return nil, err
	}
	s := &Source{
		format:  FormatDatabase,
		summary: func() formats.Summary { return formats.Summary{Name: location.String()} },
		stored:  map[string]storedNode{}, closers: []io.Closer{store},
	}
	nodes, err := store.Nodes(ctx)
	for i := 0; i < len(nodes) && err == nil; i++ {
		channels, channelsErr := store.Channels(ctx, nodes[i])
		secret, secretErr := store.Secret(ctx, nodes[i])
		s.stored[nodes[i].String()], err = storedNode{channels, secret}, cmp.Or(channelsErr, secretErr)
	}
	if err != nil {
		return nil, errors.Join(err, store.Close())
	}
	s.rows = func(ctx context.Context, visit func(*formats.Row) error) error {
		var row formats.Row
		for _, node := range nodes {
			name := node.String()
			err := store.Forwards(ctx, node, 0, 0, func(f *htlc.Forward) error {
				row = formats.Row{Forward: *f, Node: name}
				return visit(&row)
			})
			if err != nil {
				return err
			}
		}
		return nil
	}
	return s, nil
}

// Synthetic is the history of a made-up node.
func Synthetic(node *synth.Node) *Source {
	return &Source{
		format:  FormatSynthetic,
		summary: func() formats.Summary { return formats.Summary{Name: node.Label()} },
		stored:  map[string]storedNode{"": {channels: node.Channels()}},
		rows: func(ctx context.Context, visit func(*formats.Row) error) error {
			var row formats.Row
			for f, err := range node.History() {
				if err == nil {
					row.Forward = *f
					err = visit(&row)
				}
				if err != nil {
					return err
				}
			}
			return ctx.Err()
		},
	}
}

// Spool reads the history into a temporary file, after which it can be replayed
// any number of times, at once too, and no longer changes. Rows without balances
// get estimates, if Listed has some to walk back from.
func (s *Source) Spool(ctx context.Context) error {
	if s.spooled {
		return nil
	}
	spool, err := formats.NewSpool(func(visit func(*formats.Row) error) error { return s.rows(ctx, visit) })
	if err != nil {
		return err
	}
	summary := s.summary()
	s.rows, s.spooled, s.closers = spool.Each, true, append(s.closers, spool)
	s.summary = func() formats.Summary { return summary }
	if len(s.Listed.Balances) == 0 {
		return nil
	}
	walk := newBackwardWalk(s.Listed)
	reversed, err := formats.NewSpool(func(visit func(*formats.Row) error) error {
		return spool.EachBackwards(ctx, func(row *formats.Row) error {
			walk.undo(row)
			return visit(row)
		})
	})
	if err != nil {
		return err
	}
	s.rows, s.corrections, s.closers = reversed.EachBackwards, walk.corrections, append(s.closers, reversed)
	return nil
}

// Progress is how many bytes have been read, of how many; zero where unknown.
// It may be called from any goroutine.
func (s *Source) Progress() (read, size int64) {
	if s.progress == nil {
		return 0, 0
	}
	return s.progress()
}

// Close releases the file or the database.
func (s *Source) Close() (err error) {
	for _, closer := range s.closers {
		err = errors.Join(err, closer.Close())
	}
	return err
}
