package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/lndconn"
	"github.com/lrcd/lrcd/internal/testkit/standin"
	"github.com/lrcd/lrcd/storage"
)

var listeningLine = regexp.MustCompile(`http listening\W+address\W+([^\s"]+)`)

// daemon is what lrcd has and the null interceptor lacks: HTTP and a database.
type daemon struct {
	address  string
	database storage.Location
}

func (r *rig) newDaemon(ctx context.Context, s subject, folder string) (d *daemon, err error) {
	d = &daemon{database: storage.Location{DataDir: filepath.Join(folder, "data")}}
	if s.database == postgres {
		d.database.URL, err = r.postgres.NewDatabase(ctx)
	}
	return d, err
}

func (d *daemon) flags(s subject, lnd lndconn.Target) []string {
	return []string{
		"--mode=enforce", "--scheme=" + string(s.scheme), "--listen=127.0.0.1:0",
		"--datadir=" + d.database.DataDir, "--db=" + d.database.URL,
		"--network=" + standin.Network, "--rpcserver=" + lnd.Address,
		"--tlscertpath=" + lnd.CertificatePath, "--macaroonpath=" + lnd.MacaroonPath,
	}
}

func (d *daemon) ready(ctx context.Context, log string) bool {
	match := listeningLine.FindStringSubmatch(log)
	if match == nil {
		return false
	}
	d.address = match[1]
	return d.fetch(ctx, "/readyz", discard) == nil
}

func discard(body io.Reader) error {
	_, err := io.Copy(io.Discard, body)
	return err
}

func (d *daemon) fetch(ctx context.Context, path string, read func(io.Reader) error) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+d.address+path, nil)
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
	return read(response.Body)
}

// counts are the metrics that show whether lrcd did all its work.
type counts struct{ settled, inFlight, queued, dropped int }

func (d *daemon) scrape(ctx context.Context) (c counts, err error) {
	wanted := map[string]*int{
		`lrcd_resolutions_total{result="settled"}`: &c.settled,
		"lrcd_htlcs_in_flight":                     &c.inFlight,
		"lrcd_database_queue_length":               &c.queued,
		"lrcd_database_rows_dropped_total":         &c.dropped,
	}
	err = d.fetch(ctx, "/metrics", func(body io.Reader) error {
		lines := bufio.NewScanner(body)
		for lines.Scan() {
			series, text, _ := strings.Cut(lines.Text(), " ")
			if count := wanted[series]; count != nil {
				value, err := strconv.ParseFloat(text, 64)
				if err != nil {
					return err
				}
				*count = int(value)
				delete(wanted, series)
			}
		}
		return lines.Err()
	})
	if err == nil && len(wanted) > 0 {
		err = fmt.Errorf("/metrics lacks %d of the series that the benchmark reads", len(wanted))
	}
	return c, err
}

func (d *daemon) storedRows(ctx context.Context) (rows int, err error) {
	store, err := storage.OpenReadOnly(ctx, d.database)
	if err != nil {
		return 0, err
	}
	defer store.Close()
	err = store.Forwards(ctx, standin.ID(), 0, 0, func(f *htlc.Forward) error {
		if f.Settled {
			rows++
		}
		return nil
	})
	return rows, err
}
