// Package client asks a running lrcd through its API, for lrcd status, htlcs and explain.
package client

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"syscall"
	"time"

	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/web/api"
)

const (
	timeout      = 30 * time.Second
	maxBodyBytes = 16 << 20
	pageSize     = "1000"
)

// Client is a connection's settings. It is made by New.
type Client struct {
	base        *url.URL
	http        *http.Client
	credentials credentials
}

// Refusal is an answer from lrcd that is not a success.
type Refusal struct {
	Code    int
	Message string
}

func (r *Refusal) Error() string { return r.Message }

// Report asks for the daemon's health, channels and peers. A limit of 0 keeps them all.
func (c *Client) Report(ctx context.Context, order api.Order[api.Channel], limit int) (*Report, error) {
	var (
		report Report
		err    error
	)
	if report.Status, err = get[api.Status](ctx, c, c.endpoint("status", nil)); err != nil {
		return nil, err
	}
	if report.State == "" {
		return nil, c.notLrcd()
	}
	// Pages come in order of id, which does not shift between them as the others do.
	if report.Channels, err = list[api.Channel](ctx, c, "channels"); err != nil {
		return nil, err
	}
	if report.Peers, err = list[api.Peer](ctx, c, "peers"); err != nil {
		return nil, err
	}
	report.Status.Channels = len(report.Channels)
	order.Sort(report.Channels)
	api.PeerOrders["total"].Sort(report.Peers)
	if limit > 0 {
		report.Channels = report.Channels[:min(limit, len(report.Channels))]
		report.Peers = report.Peers[:min(limit, len(report.Peers))]
	}
	return &report, nil
}

// Explain asks what would happen to the HTLC that the parameters describe.
func (c *Client) Explain(ctx context.Context, parameters url.Values) (api.Explanation, error) {
	return get[api.Explanation](ctx, c, c.endpoint("explain", parameters))
}

func (c *Client) endpoint(name string, parameters url.Values) *url.URL {
	address := c.base.JoinPath(api.Root, name)
	address.RawQuery = parameters.Encode()
	return address
}

func list[T any](ctx context.Context, c *Client, name string) ([]*T, error) {
	all := []*T{}
	for address := c.endpoint(name, url.Values{"limit": {pageSize}}); ; {
		page, err := get[api.Page[T]](ctx, c, address)
		if err != nil {
			return nil, err
		}
		for i := range page.Items {
			all = append(all, &page.Items[i])
		}
		if page.Next == "" || len(page.Items) == 0 || len(all) >= page.Total {
			return all, nil
		}
		next, err := url.Parse(page.Next)
		if err != nil {
			return nil, c.notLrcd()
		}
		// Only the query is taken, so that no link can send the key elsewhere.
		address.RawQuery = next.RawQuery
	}
}

func get[T any](ctx context.Context, c *Client, address *url.URL) (answer T, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address.String(), nil)
	if err != nil {
		return answer, err
	}
	c.credentials.sign(request)
	response, err := c.http.Do(request)
	if err != nil {
		return answer, c.unreachable(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxBodyBytes))
	switch {
	case err != nil:
		return answer, c.unreachable(err)
	case response.StatusCode != http.StatusOK:
		return answer, c.refusal(response, body)
	case json.Unmarshal(body, &answer) != nil:
		return answer, c.notLrcd()
	}
	return answer, nil
}

func (c *Client) unreachable(err error) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	advice := "check the address, or give another with --url"
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	switch {
	case errors.Is(err, syscall.ECONNREFUSED):
		err, advice = syscall.ECONNREFUSED, "start lrcd, or name it with --config, --listen or --url"
	case errors.Is(err, http.ErrSchemeMismatch):
		advice = "use an http:// address"
	case untrusted:
		advice = "give its certificate or authority with --cacert"
	case c.base.Scheme == "https":
		advice = "if it asks for a client certificate, give --cert and --cert-key"
	}
	return fmt.Errorf("cannot reach lrcd at %s: %s: %s", c.base, text.Printable(err.Error()), advice)
}

func (c *Client) refusal(response *http.Response, body []byte) error {
	var refused api.Error
	switch {
	case response.StatusCode == http.StatusUnauthorized:
		return &Refusal{response.StatusCode, fmt.Sprintf("lrcd at %s wants a valid key or password: "+
			"give --key-file or %s, or --user with %s", c.base, KeyVariable, PasswordVariable)}
	case json.Unmarshal(body, &refused) == nil && refused.Message != "":
		return &Refusal{response.StatusCode, text.Printable(refused.Message)}
	case response.StatusCode == http.StatusBadRequest && c.base.Scheme == "http":
		return fmt.Errorf("%s refused a plain request: if it uses TLS, give --url https://%s", c.base, c.base.Host)
	}
	return fmt.Errorf("%s answered %d %s: check that this is lrcd's address",
		c.base, response.StatusCode, http.StatusText(response.StatusCode))
}

func (c *Client) notLrcd() error {
	return fmt.Errorf("%s does not answer as this version of lrcd does: check the address", c.base)
}
