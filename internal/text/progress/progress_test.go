package progress

import (
	"bufio"
	"bytes"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestRunsOffATerminalAreAFewLines(t *testing.T) {
	var out bytes.Buffer
	display := New(&out)
	for done := range 500 {
		display.Runs("tuning", done+1, 500)
	}
	display.Clear()
	require.Equal(t, 10, strings.Count(out.String(), "\n"))
	require.True(t, strings.HasSuffix(out.String(), "tuning: 500 of 500 runs\n"))
}

func TestATerminalIsLeftWithAnEmptyLine(t *testing.T) {
	var out bytes.Buffer
	display := &Display{out: &out, terminal: true}
	display.Runs("tuning", 1, 500)
	display.Clear()
	require.Equal(t, clearLine+"tuning: 1 of 500 runs"+clearLine, out.String())
}

func TestWatchShowsTheStatus(t *testing.T) {
	lines, out := io.Pipe()
	display := New(out)
	display.Interval = time.Millisecond
	defer display.Watch(func() string { return "read 7 rows" })()
	defer lines.Close()
	line, err := bufio.NewReader(lines).ReadString('\n')
	require.NoError(t, err)
	require.Contains(t, line, "s: read 7 rows")
}
