package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/lrcd/lrcd/internal/schedule"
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

func (r *rig) scale() {
	r.withTrial(r.firstSubject(), r.scaleChannels, func(t *trial) {
		r.Logf("scale: holding %d HTLCs on %d channels", r.inFlight, r.scaleChannels)
		t.drive(standin.Load{Count: r.inFlight, Outstanding: outstanding, Hold: true})
		t.daemon.AwaitMetric(t, r.inFlight, "lrcd_htlcs_in_flight")
		var alone, watched []latencies
		for run := range r.runs {
			r.Logf("scale: run %d of %d", run+1, r.runs)
			alone = append(alone, t.sendSingles(phaseLengthInSingles*r.singles))
			watched = append(watched, t.watchedSingles())
		}
		r.printScale(alone, watched, t.usage().peak)
		t.daemon.Stop(t)
	})
}

// watchedSingles sends single HTLCs while lrcd is scraped and its status page is open.
func (t *trial) watchedSingles() latencies {
	watching, stopWatching := context.WithCancel(t.ctx)
	defer stopWatching()
	var watchers errgroup.Group
	watchers.Go(func() error { return t.poll(watching, "/metrics", t.scrapeEvery) })
	for _, endpoint := range pagePolls {
		watchers.Go(func() error { return t.poll(watching, api.Root+endpoint, pageRefresh) })
	}
	watchers.Go(func() error {
		// A dropped reader comes back, as the page's does.
		for watching.Err() == nil {
			if err := t.fetch(watching, pageFeed); err != nil && watching.Err() == nil {
				return err
			}
		}
		return nil
	})
	seen := t.sendSingles(phaseLengthInSingles * t.singles)
	stopWatching()
	require.NoError(t, watchers.Wait())
	return seen
}

// poll lets its last request finish, so that lrcd is at rest for the next phase.
func (t *trial) poll(watching context.Context, path string, interval time.Duration) (err error) {
	for next := time.Now(); err == nil && schedule.Sleep(watching, time.Until(next)); next = next.Add(interval) {
		err = t.fetch(t.ctx, path)
	}
	return err
}

// fetch keeps nothing of the answer: the garbage would delay the stand-in.
func (t *trial) fetch(ctx context.Context, path string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+t.daemon.Address+path, nil)
	if err != nil {
		return err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s: %s", path, response.Status)
	}
	_, err = io.Copy(io.Discard, response.Body)
	return err
}

func (r *rig) printScale(alone, watched []latencies, peak megabytes) {
	typical := func(runs []latencies, percent int) time.Duration {
		return medianOf(runs, func(l latencies) time.Duration { return l.percentile(percent) })
	}
	row := func(name string, runs []latencies) []string {
		return []string{name, milliseconds(typical(runs, 50)), milliseconds(typical(runs, 99)), milliseconds(typical(runs, 100))}
	}
	cost := ratio(typical(watched, 99), typical(alone, 99))
	title := fmt.Sprintf("Scale (%s): %d channels, %d HTLCs in flight, peak memory %s. Median of %d.",
		r.firstSubject(), r.scaleChannels, r.inFlight, peak, r.runs)
	r.printTable(title, [][]string{
		{"", "median", "p99", "slowest"},
		row("unwatched", alone),
		row(fmt.Sprintf("scraped every %v, status page open", r.scrapeEvery), watched),
		{fmt.Sprintf("ratio, target <= %.2fx", maxWatchedRatio), "", judged("%.2fx", cost, cost <= maxWatchedRatio)},
	})
}
