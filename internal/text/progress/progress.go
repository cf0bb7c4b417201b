// Package progress shows how far a long command has come: on a terminal in one
// line that is rewritten, and elsewhere in a few lines.
package progress

import (
	"context"
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/lrcd/lrcd/internal/schedule"
)

const clearLine = "\r\x1b[K"

// Display is not safe for concurrent use.
type Display struct {
	out      io.Writer
	terminal bool
	tenths   int
	// Interval is how often Watch reports. It also keeps a quick command silent.
	Interval time.Duration
}

// New shows nothing yet. With a nil writer it never does.
func New(out io.Writer) *Display {
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return &Display{out: out, terminal: true, Interval: 500 * time.Millisecond}
	} else if out == nil {
		out = io.Discard
	}
	return &Display{out: out, Interval: 3 * time.Second}
}

func (d *Display) show(text string) {
	if d.terminal {
		fmt.Fprint(d.out, clearLine, text)
	} else {
		fmt.Fprintln(d.out, text)
	}
}

// Runs shows a count of runs: off a terminal, once for each tenth.
func (d *Display) Runs(verb string, done, total int) {
	if tenths := 10 * done / total; d.terminal || tenths > d.tenths {
		d.tenths = tenths
		d.show(fmt.Sprintf("%s: %d of %d runs", verb, done, total))
	}
}

// Watch shows the time spent and a status, until stop is called.
func (d *Display) Watch(status func() string) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var watcher sync.WaitGroup
	watcher.Go(func() {
		for start := time.Now(); schedule.Sleep(ctx, d.Interval); {
			d.show(fmt.Sprintf("%s: %s", time.Since(start).Round(time.Second), status()))
		}
	})
	return func() {
		cancel()
		watcher.Wait()
		d.Clear()
	}
}

// Clear leaves a terminal's line empty.
func (d *Display) Clear() {
	if d.terminal {
		d.show("")
	}
}
