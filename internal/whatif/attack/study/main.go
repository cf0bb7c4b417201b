// Command study prints the table of docs/attacks.md: each attack against a scheme
// and against bare lnd, on synthetic nodes.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/internal/whatif/synth"
	"github.com/lrcd/lrcd/manager"
)

// A scheme is tuned on the seeds from tuningSeed, and reported on those from reportSeed.
const tuningSeed, reportSeed = 1, 100_001

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "study:", err)
		os.Exit(1)
	}
}

func run() error {
	s := study{params: manager.DefaultParams(), firstSeed: tuningSeed}
	flag.TextVar(&s.params.Scheme, "scheme", manager.Solo, "the scheme")
	nodes := flag.String("nodes", "router,hobby", "the synthetic nodes")
	filter := flag.String("rows", "", "only the rows whose title matches this regular expression")
	report := flag.Bool("report", false, "use the published seeds in place of those for tuning")
	protected := flag.Uint("protected-percent", uint(s.params.ProtectedPercent), "the scheme's protected-percent")
	strategies := flag.Bool("strategies", false, "list what the worst attack was on each node")
	flag.IntVar(&s.seeds, "seeds", 2, fmt.Sprintf("how many nodes of each kind; %d times as many of the quiet kinds", quietFactor))
	flag.Parse()

	if *report {
		s.firstSeed = reportSeed
	}
	s.params.ProtectedPercent = buckets.Percent(min(*protected, 255))
	wanted, err := regexp.Compile(*filter)
	if err != nil {
		return fmt.Errorf("-rows: %w", err)
	}
	s.rows = slices.DeleteFunc(allRows(), func(r row) bool { return !wanted.MatchString(r.title) })
	if len(s.rows) == 0 || s.seeds < 1 {
		return errors.New("there is nothing to run: -rows must match a title, and -seeds be at least 1")
	}
	var columns []column
	for name := range strings.SplitSeq(*nodes, ",") {
		profile, err := synth.ParseProfile(name)
		if err != nil {
			return err
		}
		found, err := s.run(context.Background(), profile)
		if err != nil {
			return err
		}
		columns = append(columns, found)
	}
	s.print(os.Stdout, columns)
	if *strategies {
		s.printStrategies(os.Stdout, columns)
	}
	return nil
}
