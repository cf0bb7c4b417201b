package web

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/web/api"
)

// query reads a request's parameters, and keeps the first mistake for done.
type query struct {
	request *http.Request
	values  url.Values
	known   []string
	err     error
}

func newQuery(r *http.Request) *query {
	q := &query{request: r}
	if q.values, q.err = url.ParseQuery(r.URL.RawQuery); q.err != nil {
		q.err = errors.New("the query is not well formed: percent-encode its values")
	}
	return q
}

// param reads a parameter, which is the fallback if it is absent or empty.
func param[T any](q *query, name string, fallback T, parse func(string) (T, error)) T {
	q.known = append(q.known, name)
	text := strings.TrimSpace(q.values.Get(name))
	if text == "" {
		return fallback
	}
	value, err := parse(text)
	if err != nil {
		q.fail(fmt.Errorf("%s: %w", name, err))
		return fallback
	}
	return value
}

func (q *query) fail(err error) {
	if q.err == nil {
		q.err = err
	}
}

func (q *query) require(names ...string) {
	for _, name := range names {
		if strings.TrimSpace(q.values.Get(name)) == "" {
			q.fail(fmt.Errorf("%s is missing: give %s", name, strings.Join(names, ", ")))
		}
	}
}

func (q *query) text(name string) string {
	return param(q, name, "", func(text string) (string, error) { return text, nil })
}

func (q *query) number(name string, fallback, least, most int) int {
	return param(q, name, fallback, func(written string) (int, error) { return text.ParseInt(written, least, most) })
}

func (q *query) choice(name, fallback string, choices ...string) string {
	return param(q, name, fallback, func(text string) (string, error) {
		if !slices.Contains(choices, text) {
			return "", fmt.Errorf("%.80q will not do: use one of %s", text, strings.Join(choices, ", "))
		}
		return text, nil
	})
}

func (q *query) channel(name string) htlc.ChannelID { return param(q, name, 0, htlc.ParseChannelID) }

func (q *query) limit() int { return q.number("limit", usualPageSize, 1, maxPageSize) }

// done also refuses parameters that nothing read: a misspelt filter would
// otherwise pass for an answer.
func (q *query) done() error {
	for _, name := range slices.Sorted(maps.Keys(q.values)) {
		switch {
		case len(q.known) == 0:
			q.fail(fmt.Errorf("%.80q is not a parameter: this endpoint takes none", name))
		case !slices.Contains(q.known, name):
			q.fail(fmt.Errorf("%.80q is not a parameter: use %s", name, strings.Join(q.known, ", ")))
		case len(q.values[name]) > 1:
			q.fail(fmt.Errorf("%s is given twice: keep one", name))
		}
	}
	return q.err
}

// next links to this request with one parameter changed. The link is relative,
// so it holds behind a proxy that adds a prefix.
func (q *query) next(name, value string) string {
	values := maps.Clone(q.values)
	values.Set(name, value)
	return "?" + values.Encode()
}

// window is the part of a list that a request asks for.
type window struct{ offset, limit int }

func (q *query) window() window {
	return window{offset: q.number("offset", 0, 0, math.MaxInt32), limit: q.limit()}
}

// pageOf cuts the window out of all.
func pageOf[T any](q *query, w window, all []T) api.Page[T] {
	start := min(w.offset, len(all))
	end := min(start+w.limit, len(all))
	page := api.Page[T]{Items: append([]T{}, all[start:end]...), Total: len(all)}
	if end < len(all) {
		page.Next = q.next("offset", strconv.Itoa(end))
	}
	return page
}
