package notify

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/lrcd/lrcd/internal/text"
)

const (
	// postTimeout leaves time to build a Tor circuit.
	postTimeout   = 45 * time.Second
	maxReplyBytes = 64 << 10
	// longestWait bounds the pause that a service can ask for.
	longestWait = time.Hour
)

// newClient sends everything through the proxy, if there is one, name lookups included.
func newClient(proxy *url.URL) *http.Client {
	return &http.Client{
		Timeout:   postTimeout,
		Transport: &http.Transport{Proxy: http.ProxyURL(proxy), DisableKeepAlives: true},
		// A redirect would drop the message's body, and show the token to another host.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// reply is what we read of a service's answer.
type reply struct {
	// Telegram's fields.
	OK          bool   `json:"ok"`
	Description string `json:"description"`
	Parameters  struct {
		RetryAfter int64 `json:"retry_after"`
	} `json:"parameters"`
	// ntfy's fields.
	ID    string `json:"id"`
	Error string `json:"error"`
}

// failure is a message that was not accepted.
type failure struct {
	// cause holds no secret.
	cause string
	// final is true when another try would fare no better.
	final bool
	// wait is the pause that the service asked for, if any.
	wait time.Duration
}

// post makes one try, and returns nil if the service took the message.
func (t Target) post(ctx context.Context, client *http.Client, m Message) *failure {
	response, err := t.request(ctx, client, m)
	if err != nil {
		// This wrapper quotes the URL.
		if quoting, is := errors.AsType[*url.Error](err); is {
			err = quoting.Err
		}
		return &failure{cause: t.redact(err.Error())}
	}
	defer response.Body.Close()
	var said reply
	// A webhook may answer anything, so then only the status counts.
	if t.confirms != nil {
		_ = json.NewDecoder(io.LimitReader(response.Body, maxReplyBytes)).Decode(&said) // A proxy's error page is not JSON.
	}
	code := response.StatusCode
	cause := fmt.Sprintf("HTTP %d: %s", code, cmp.Or(t.redact(cmp.Or(said.Description, said.Error)), http.StatusText(code)))
	if code/100 == 2 {
		if t.confirms == nil || t.confirms(said) {
			return nil
		}
		return &failure{cause: cause + ", but not with this service's reply: check the host"}
	}
	passing := code >= http.StatusInternalServerError || code == http.StatusTooManyRequests || code == http.StatusRequestTimeout
	return &failure{cause: cause, final: !passing, wait: askedWait(response.Header.Get("Retry-After"), said)}
}

func (t Target) request(ctx context.Context, client *http.Client, m Message) (*http.Response, error) {
	body, err := json.Marshal(t.payload(m))
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, t.endpoint, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "lrcd")
	if t.bearer != "" {
		request.Header.Set("Authorization", "Bearer "+t.bearer)
	}
	return client.Do(request)
}

// askedWait reads Telegram's field, and the header, which is seconds or a date.
func askedWait(header string, said reply) time.Duration {
	seconds, _ := strconv.ParseInt(header, 10, 64) // It is zero if this is a date.
	if date, err := http.ParseTime(header); err == nil {
		seconds = int64(time.Until(date)/time.Second) + 1
	}
	return time.Duration(min(max(seconds, said.Parameters.RetryAfter, 0), int64(longestWait/time.Second))) * time.Second
}

// redact makes a server's words fit for a log: it may have echoed the request.
func (t Target) redact(words string) string {
	for _, secret := range t.secrets {
		if secret != "" {
			words = strings.ReplaceAll(words, secret, "[hidden]")
		}
	}
	return fmt.Sprintf("%.200s", text.Printable(words))
}
