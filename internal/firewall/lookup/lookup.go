// Package lookup asks 1ML and Amboss about a node that is opening a channel.
package lookup

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/text"
)

const (
	// MaxWait leaves the script its time within the 15 s that lnd waits for an answer.
	MaxWait = 10 * time.Second

	maxAnswerSize = 128 << 10
	maxCached     = 256
	answerLife    = time.Hour
	// failureLife keeps an opener that retries from waiting again for a service that is down.
	failureLife = time.Minute
)

// Client asks the services and remembers their answers. It is safe for concurrent use.
type Client struct {
	http *http.Client
	now  func() time.Time

	mu    sync.Mutex
	cache map[string]answer
}

// answer is kept as JSON, so that each script gets a copy of its own to change.
type answer struct {
	body    []byte
	err     error
	expires time.Time
}

// New returns a client with an empty cache.
func New() *Client {
	return &Client{
		// A redirect would tell a party that the operator did not name.
		http:  &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }},
		now:   time.Now,
		cache: map[string]answer{},
	}
}

// OneML asks 1ML. The result is zero when the service is off, fails or does not know the node.
func (c *Client) OneML(ctx context.Context, service config.Lookup, node htlc.NodeID) (OneML, error) {
	address := strings.TrimRight(service.URL, "/") + "/node/" + node.String() + "/json"
	return ask[OneML](ctx, c, service, http.MethodGet, address, nil)
}

// Amboss asks Amboss, and fails as OneML does.
func (c *Client) Amboss(ctx context.Context, service config.Lookup, node htlc.NodeID) (Amboss, error) {
	type reply struct {
		Data   struct{ GetNode Amboss }
		Errors []struct{ Message string }
	}
	query := fmt.Appendf(nil, `{"query":%q,"variables":{"pubkey":%q}}`, ambossQuery, node)
	got, err := ask[reply](ctx, c, service, http.MethodPost, service.URL, query)
	if err == nil && len(got.Errors) > 0 {
		// GraphQL may give part of the data beside its errors.
		err = fmt.Errorf("it says %.200q", got.Errors[0].Message)
	}
	return got.Data.GetNode, err
}

func ask[T any](ctx context.Context, c *Client, service config.Lookup, method, address string, query []byte) (result T, err error) {
	if !service.Active {
		return result, nil
	}
	key := address + " " + string(query)
	got, found := c.recall(key)
	if !found {
		limited, cancel := context.WithTimeout(ctx, min(service.Timeout, MaxWait))
		defer cancel()
		got.body, got.err = c.fetch(limited, method, address, query)
		if !errors.Is(ctx.Err(), context.Canceled) {
			c.remember(key, got)
		}
	}
	if got.err != nil || got.body == nil {
		return result, got.err
	}
	if err := json.Unmarshal(got.body, &result); err != nil {
		return result, fmt.Errorf("part of its answer has an unexpected form: %.200s", text.Printable(err.Error()))
	}
	return result, nil
}

func (c *Client) fetch(ctx context.Context, method, address string, query []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, address, bytes.NewReader(query))
	if err != nil {
		return nil, withoutURL(err)
	}
	request.Header.Set("Accept", "application/json")
	if query != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	response, err := c.http.Do(request)
	if err != nil {
		return nil, withoutURL(err)
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusNotFound && method == http.MethodGet {
		return nil, nil
	}
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("it answered with status %d", response.StatusCode)
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, maxAnswerSize+1))
	switch {
	case err != nil:
		return nil, err
	case len(body) > maxAnswerSize:
		return nil, fmt.Errorf("its answer is over %d KiB", maxAnswerSize>>10)
	case !json.Valid(body):
		return nil, errors.New("its answer is not JSON")
	}
	return body, nil
}

// withoutURL keeps a key in the address out of the log.
func withoutURL(err error) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		return wrapped.Err
	}
	return err
}

func (c *Client) recall(key string) (answer, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	known, found := c.cache[key]
	return known, found && c.now().Before(known.expires)
}

func (c *Client) remember(key string, fresh answer) {
	fresh.expires = c.now().Add(answerLife)
	if fresh.err != nil {
		fresh.expires = c.now().Add(failureLife)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	// Keys cost a stranger nothing, so the cache must not grow with them.
	if len(c.cache) >= maxCached {
		soonest := ""
		for other, known := range c.cache {
			if soonest == "" || known.expires.Before(c.cache[soonest].expires) {
				soonest = other
			}
		}
		delete(c.cache, soonest)
	}
	c.cache[key] = fresh
}
