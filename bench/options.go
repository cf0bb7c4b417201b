package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/pflag"

	"github.com/lrcd/lrcd/manager"
)

const postgres = "postgres"

type options struct {
	lrcdPath, nullPath string
	lrcdFlags          []string

	cases, databases, schemes []string

	runs, singles, burst            int
	scaleChannels, inFlight, soaked int
	scrapeEvery                     time.Duration
}

func parseOptions(args []string, usage io.Writer) (o options, err error) {
	usual := manager.DefaultParams().Scheme
	allSchemes := []string{usual.String()}
	for _, s := range manager.Schemes() {
		if s != usual {
			allSchemes = append(allSchemes, s.String())
		}
	}
	flags := pflag.NewFlagSet("bench", pflag.ContinueOnError)
	flags.Usage = func() { fmt.Fprint(usage, "Usage: bench [flags] [-- flags for lrcd]\n", flags.FlagUsages()) }
	flags.StringVar(&o.lrcdPath, "lrcd", "bin/lrcd", "the lrcd binary")
	flags.StringVar(&o.nullPath, "null", "bin/null", "the null interceptor's binary")
	checks := []func() error{
		choose(flags, &o.cases, "cases", "what to measure", "speed", "scale", "soak"),
		choose(flags, &o.databases, "databases", "scale and soak take the first", "sqlite", postgres),
		choose(flags, &o.schemes, "schemes", "scale and soak take the first", allSchemes...),
	}
	flags.IntVar(&o.runs, "runs", 9, "speed and scale give the median of this many runs")
	flags.IntVar(&o.singles, "singles", 1500, "HTLCs sent 1 ms apart in a run of speed; scale sends 4 times as many")
	flags.IntVar(&o.burst, "burst", 100_000, "HTLCs sent 64 at a time in a run of speed")
	flags.IntVar(&o.scaleChannels, "channels", 2000, "channels in scale")
	flags.IntVar(&o.inFlight, "in-flight", 100_000, "HTLCs held in scale")
	flags.DurationVar(&o.scrapeEvery, "scrape-every", 5*time.Second, "time between scrapes in scale")
	flags.IntVar(&o.soaked, "soak", 10_000_000, "HTLCs sent in soak")
	if err := flags.Parse(args); err != nil {
		return o, err
	}
	for _, check := range checks {
		if err := check(); err != nil {
			return o, err
		}
	}
	o.lrcdFlags = flags.Args()
	if min(o.runs, o.singles, o.burst, o.inFlight, o.soaked, o.scaleChannels-1) < 1 || o.scrapeEvery <= 0 {
		return o, errors.New("counts and times must be above 0, and there must be 2 channels or more")
	}
	return o, nil
}

// choose adds a flag that picks from known words, all by default. The function
// that it returns checks the flag once it has been parsed.
func choose(flags *pflag.FlagSet, chosen *[]string, name, help string, known ...string) func() error {
	flags.StringSliceVar(chosen, name, known, help)
	return func() error {
		if len(*chosen) == 0 || slices.ContainsFunc(*chosen, func(word string) bool { return !slices.Contains(known, word) }) {
			return fmt.Errorf("--%s takes some of %v", name, known)
		}
		return nil
	}
}
