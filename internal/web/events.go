package web

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"runtime"
	"strconv"
	"strings"
	"time"

	"golang.org/x/time/rate"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/web/access"
	"github.com/lrcd/lrcd/internal/web/api"
	"github.com/lrcd/lrcd/internal/web/feed"
)

const (
	// feedPoll lets a reader keep up with feed.Size entries in each such time.
	feedPoll       = 50 * time.Millisecond
	entriesPerRead = 64
	maxBacklog     = 1000
	maxFeedRate    = 1_000_000
)

var errBehind = errors.New("the reader fell behind")

// reader is one client of the feed.
type reader struct {
	w      http.ResponseWriter
	server *Server
	names  channelNames

	kind, outcome string
	channel       htlc.ChannelID
	// sampler is nil for a reader that wants every event or none. It does not
	// apply up to live, the last entry from before the reader came.
	sampler *rate.Limiter
	live    feed.Seq

	after   feed.Seq
	skipped uint64
	entries [entriesPerRead]feed.Entry
	// text waits for send, and so does err, which is from encoding it.
	text bytes.Buffer
	err  error
}

func (s *Server) serveEvents(w http.ResponseWriter, r *http.Request) {
	client, err := s.newReader(w, r)
	if err != nil {
		writeError(w, http.StatusBadRequest, err.Error())
		return
	}
	if !s.readers.take(s.limits.readers) {
		s.refuseBusy(w, s.limits.readers, "readers of the feed")
		return
	}
	defer s.readers.leave()
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no")
	if r.Method == http.MethodHead {
		return
	}
	if err := client.follow(r); errors.Is(err, errBehind) || errors.Is(err, os.ErrDeadlineExceeded) {
		s.readersDropped.Inc()
		s.log.Debug("dropped a slow reader of the feed", "client", r.RemoteAddr)
	}
}

func (s *Server) newReader(w http.ResponseWriter, r *http.Request) (*reader, error) {
	q := newQuery(r)
	client := &reader{
		w: w, server: s, names: newChannelNames(s.source), live: s.feed.Last(),
		kind:    q.choice("type", "", "decision", "resolution"),
		outcome: q.choice("outcome", "", htlc.OutcomeForward.String(), htlc.OutcomeFail.String()),
		channel: s.source.Canonical(q.channel("channel")),
	}
	if perSecond := q.number("rate", 0, 1, maxFeedRate); perSecond > 0 {
		client.sampler = rate.NewLimiter(rate.Limit(perSecond), perSecond)
	}
	backlog := q.number("backlog", 0, 0, maxBacklog)
	if err := q.done(); err != nil {
		return nil, err
	}
	if !client.resume(r.Header.Get("Last-Event-ID")) {
		client.rewind(backlog)
	}
	return client, nil
}

// resume goes on from an event id, if it is one of this run's.
func (c *reader) resume(id string) bool {
	run, number, _ := strings.Cut(id, "-")
	last, err := strconv.ParseUint(number, 10, 64)
	if run != c.server.run || err != nil || feed.Seq(last) > c.live {
		return false
	}
	c.after, c.live = feed.Seq(last), feed.Seq(last)
	return true
}

// rewind starts before the last so many entries that the reader wants.
func (c *reader) rewind(backlog int) {
	c.after = c.live
	for backlog > 0 && c.after > 0 {
		count := min(c.after, entriesPerRead)
		entries, lost := c.server.feed.Read(c.after-count, c.entries[:count])
		if lost > 0 {
			return
		}
		for i := len(entries) - 1; i >= 0 && backlog > 0; i-- {
			c.after--
			if c.wants(&entries[i]) {
				backlog--
			}
		}
	}
}

func (c *reader) wants(entry *feed.Entry) bool {
	f := &entry.Forward
	return (c.kind == "" || entry.Resolved == (c.kind == "resolution")) &&
		(c.outcome == "" || c.outcome == f.Verdict.Outcome.String()) &&
		(c.channel == 0 || c.channel == f.In || c.channel == f.Out)
}

// follow sends events until the reader leaves, falls behind or loses its key.
func (c *reader) follow(r *http.Request) error {
	poll, heartbeat := time.NewTicker(feedPoll), time.NewTicker(c.server.limits.heartbeat)
	defer poll.Stop()
	defer heartbeat.Stop()
	c.text.WriteString("retry: 2000\n\n")
	for first := true; ; first = false {
		if err := c.catchUp(first); err != nil {
			return err
		}
		select {
		case <-r.Context().Done():
			return nil
		case <-poll.C:
		case <-heartbeat.C:
			if !c.server.guard.stillAllows(r, access.ScopeEvents) {
				return nil
			}
			// Peers may change their aliases.
			clear(c.names.known)
			c.text.WriteString(": alive\n\n")
		}
	}
}

// catchUp sends what there is now. What was lost before the first turn is no
// fault of the reader's speed, and is only reported.
func (c *reader) catchUp(first bool) error {
	for until := c.server.feed.Last(); c.after < until; first = false {
		entries, lost := c.server.feed.Read(c.after, c.entries[:])
		if lost > 0 && c.sampler == nil && !first {
			c.add("dropped", 0, api.Gap{Count: lost})
			return errors.Join(errBehind, c.send())
		}
		c.skipped += lost
		c.after = entries[len(entries)-1].Seq
		c.addEntries(entries)
		if err := c.send(); err != nil {
			return err
		}
		runtime.Gosched()
	}
	return c.send()
}

func (c *reader) addEntries(entries []feed.Entry) {
	now, spent := time.Now(), false
	for i := range entries {
		entry := &entries[i]
		if !c.wants(entry) {
			continue
		}
		if spent = spent || c.sampler != nil && entry.Seq > c.live && !c.sampler.AllowN(now, 1); spent {
			c.skipped++
		} else {
			c.addEntry(entry)
		}
	}
}

func (c *reader) addEntry(entry *feed.Entry) {
	if c.skipped > 0 {
		c.add("skipped", 0, api.Gap{Count: c.skipped})
		c.skipped = 0
	}
	f := &entry.Forward
	forward := apiHTLC(f, c.names.of)
	if entry.Resolved {
		c.add("resolution", entry.Seq, api.Resolution{HTLC: forward, ResolvedAt: apiTime(f.ResolvedAt), Settled: f.Settled})
	} else {
		c.add("decision", entry.Seq, api.Decision{HTLC: forward, Check: api.Check(entry.Check)})
	}
}

func (c *reader) add(event string, seq feed.Seq, data any) {
	encoded, err := json.Marshal(data)
	c.err = cmp.Or(c.err, err)
	if seq != 0 {
		fmt.Fprintf(&c.text, "id: %s-%d\n", c.server.run, seq)
	}
	fmt.Fprintf(&c.text, "event: %s\ndata: %s\n\n", event, encoded)
}

func (c *reader) send() error {
	if c.err != nil || c.text.Len() == 0 {
		return c.err
	}
	control := http.NewResponseController(c.w)
	if err := control.SetWriteDeadline(time.Now().Add(c.server.limits.feedTimeout)); err != nil {
		return err
	}
	if _, err := c.text.WriteTo(c.w); err != nil {
		return err
	}
	if err := control.Flush(); err != nil {
		return err
	}
	// HTTP/2 ends a stream at its deadline even if nothing is being written.
	return control.SetWriteDeadline(time.Time{})
}
