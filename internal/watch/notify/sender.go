package notify

import (
	"context"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/lrcd/lrcd/internal/schedule"
)

const (
	// backlog is how many messages wait for one target. Past it the oldest is dropped.
	backlog = 64
	// The pause between tries doubles from firstPause to longestPause.
	firstPause   = time.Second
	longestPause = 5 * time.Minute
	// giveUpAfter keeps a message that a service always fails on from blocking the rest for good.
	giveUpAfter = 6 * time.Hour
)

// Sender delivers each message to every target, in order. Each target has a queue
// of its own, so a slow one holds up no other.
type Sender struct {
	client *http.Client
	log    *slog.Logger
	queues []queue
}

type queue struct {
	target   Target
	messages chan Message
}

// NewSender reads the URLs and the proxy, which may be empty.
func NewSender(urls []string, proxy string, log *slog.Logger) (*Sender, error) {
	proxyURL, err := ParseProxy(proxy)
	if err != nil {
		return nil, err
	}
	s := &Sender{client: newClient(proxyURL), log: log}
	for _, written := range urls {
		target, err := Parse(written)
		if err != nil {
			return nil, err
		}
		s.queues = append(s.queues, queue{target, make(chan Message, backlog)})
	}
	return s, nil
}

// Send queues a message, and never waits.
func (s *Sender) Send(m Message) {
	for _, q := range s.queues {
		for !q.offer(m) {
			select {
			case dropped := <-q.messages:
				s.log.Warn("dropped a notification: too many are waiting", "to", q.target.name, "event", dropped.Event)
			default:
			}
		}
	}
}

func (q queue) offer(m Message) bool {
	select {
	case q.messages <- m:
		return true
	default:
		return false
	}
}

// Run delivers until ctx ends.
func (s *Sender) Run(ctx context.Context) {
	var workers sync.WaitGroup
	for _, q := range s.queues {
		workers.Go(func() {
			for ctx.Err() == nil {
				select {
				case m := <-q.messages:
					s.deliver(ctx, q.target, m)
				case <-ctx.Done():
				}
			}
		})
	}
	workers.Wait()
}

func (s *Sender) deliver(ctx context.Context, target Target, m Message) {
	for pause, start := firstPause, time.Now(); ; pause = min(2*pause, longestPause) {
		failed := target.post(ctx, s.client, m)
		switch {
		case failed == nil || ctx.Err() != nil:
			return
		case failed.final || time.Since(start) > giveUpAfter:
			s.log.Error("gave up on a notification: try lrcd notify --test", "to", target.name, "event", m.Event, "cause", failed.cause)
			return
		case pause == firstPause:
			s.log.Warn("a notification failed, and will be tried again", "to", target.name, "event", m.Event, "cause", failed.cause)
		}
		if !schedule.Sleep(ctx, max(pause, failed.wait)) {
			return
		}
	}
}

// Result is how one target took a message.
type Result struct {
	Target    string `json:"target"`
	Delivered bool   `json:"delivered"`
	Problem   string `json:"problem,omitempty"`
}

// Try sends a message to every target once, past the queues, and waits for the results.
func (s *Sender) Try(ctx context.Context, m Message) []Result {
	results := make([]Result, len(s.queues))
	var posts sync.WaitGroup
	for i, q := range s.queues {
		posts.Go(func() {
			results[i] = Result{Target: q.target.name, Delivered: true}
			if failed := q.target.post(ctx, s.client, m); failed != nil {
				results[i].Delivered, results[i].Problem = false, failed.cause
			}
		})
	}
	posts.Wait()
	return results
}
