package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/lrcd/lrcd/internal/testkit/standin"
	"github.com/lrcd/lrcd/internal/web/api"
)

// maxWatchedRatio is the target for the 99th percentile when watched, against unwatched.
const maxWatchedRatio = 2.0

// A phase is longer than a run of speed, so that several scrapes fall into it.
const phaseLengthInSingles = 4

// An open status page follows the feed, and repeats these requests all at once.
var pagePolls = []string{
	"status", "activity", "channels?sort=fullness&order=desc&limit=10", "htlcs?limit=10", "peers?sort=total&order=desc&limit=8",
}

const (
	pageRefresh = 2 * time.Second
	pageFeed    = api.Root + "events?type=decision&rate=10&backlog=50"
)

func (r *rig) scale(ctx context.Context) error {
	return r.withTrial(ctx, r.firstSubject(), r.scaleChannels, func(t *trial) error {
		r.report("scale: holding %d HTLCs on %d channels", r.inFlight, r.scaleChannels)
		if err := t.hold(ctx, r.inFlight); err != nil {
			return err
		}
		var alone, watched []latencies
		for run := range r.runs {
			r.report("scale: run %d of %d", run+1, r.runs)
			first, err := t.singles(ctx, phaseLengthInSingles*r.singles)
			if err != nil {
				return err
			}
			second, err := r.watchedSingles(ctx, t)
			if err != nil {
				return err
			}
			alone, watched = append(alone, first), append(watched, second)
		}
		_, peak, err := t.memory()
		if err != nil {
			return err
		}
		return errors.Join(r.printScale(alone, watched, peak), t.stop())
	})
}

func (t *trial) hold(ctx context.Context, count int) error {
	if _, err := t.drive(ctx, standin.Load{Count: count, Outstanding: outstanding, Hold: true}); err != nil {
		return err
	}
	return t.await(ctx, "count every held HTLC", func() bool {
		now, err := t.daemon.scrape(ctx)
		return err == nil && now.inFlight == count
	})
}

// watchedSingles sends single HTLCs while lrcd is scraped and its status page is open.
func (r *rig) watchedSingles(ctx context.Context, t *trial) (latencies, error) {
	watching, stopWatching := context.WithCancel(ctx)
	defer stopWatching()
	var watchers errgroup.Group
	watchers.Go(func() error { return t.daemon.poll(ctx, watching.Done(), "/metrics", r.scrapeEvery) })
	for _, endpoint := range pagePolls {
		watchers.Go(func() error { return t.daemon.poll(ctx, watching.Done(), api.Root+endpoint, pageRefresh) })
	}
	watchers.Go(func() error {
		// A dropped reader comes back, as the page's does.
		for watching.Err() == nil {
			if err := t.daemon.fetch(watching, pageFeed, discard); err != nil && watching.Err() == nil {
				return err
			}
		}
		return nil
	})
	seen, err := t.singles(ctx, phaseLengthInSingles*r.singles)
	stopWatching()
	return seen, errors.Join(err, watchers.Wait())
}

// poll lets its last request finish, so that lrcd is at rest for the next phase.
func (d *daemon) poll(ctx context.Context, stop <-chan struct{}, path string, interval time.Duration) error {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		if err := d.fetch(ctx, path, discard); err != nil {
			return err
		}
		select {
		case <-ticker.C:
		case <-stop:
			return nil
		}
	}
}

func (r *rig) printScale(alone, watched []latencies, peak megabytes) error {
	typical := func(runs []latencies, percent int) time.Duration {
		return medianOf(runs, func(l latencies) time.Duration { return l.percentile(percent) })
	}
	row := func(name string, runs []latencies) []string {
		return []string{name, milliseconds(typical(runs, 50)), milliseconds(typical(runs, 99)), milliseconds(typical(runs, 100))}
	}
	cost := ratio(typical(watched, 99), typical(alone, 99))
	title := fmt.Sprintf("Scale (%s): %d channels, %d HTLCs in flight, peak memory %s. Median of %d.",
		r.firstSubject(), r.scaleChannels, r.inFlight, peak, r.runs)
	return printTable(r.out, title, [][]string{
		{"", "median", "p99", "slowest"},
		row("unwatched", alone),
		row(fmt.Sprintf("scraped every %v, status page open", r.scrapeEvery), watched),
		{fmt.Sprintf("ratio, target <= %.2fx", maxWatchedRatio), "", judged("%.2fx", cost, cost <= maxWatchedRatio)},
	})
}
