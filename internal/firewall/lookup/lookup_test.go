package lookup

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
)

var node = htlc.NodeID{2, 1}

func serve(t *testing.T, handle http.HandlerFunc) (config.Lookup, *atomic.Int32) {
	t.Helper()
	var calls atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		calls.Add(1)
		handle(w, r)
	}))
	t.Cleanup(server.Close)
	return config.Lookup{Active: true, URL: server.URL + "/", Timeout: MaxWait}, &calls
}

func TestOneMLIsAskedOnlyWhenOnAndOnceAnHour(t *testing.T) {
	service, calls := serve(t, func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `{"alias": %q, "capacity": 50000000000, "noderank": {"age": 7}, "addresses": [{"addr": "a"}]}`, r.URL.Path)
	})
	now, client := time.Now(), New()
	client.now = func() time.Time { return now }

	got, err := client.OneML(t.Context(), config.Lookup{URL: service.URL}, node)
	require.NoError(t, err)
	require.Zero(t, got)
	require.Zero(t, calls.Load())

	for _, wantCalls := range []int32{1, 1, 2} {
		got, err = client.OneML(t.Context(), service, node)
		require.NoError(t, err)
		require.Equal(t, "/node/"+node.String()+"/json", got.Alias)
		require.Equal(t, []any{int64(5e10), 7, "a"}, []any{got.Capacity, got.Noderank.Age, got.Addresses[0].Addr})
		require.Equal(t, wantCalls, calls.Load())
		got.Addresses[0].Addr = "changed by a script"
		now = now.Add(40 * time.Minute)
	}

	for i := range maxCached + 10 {
		_, err = client.OneML(t.Context(), service, htlc.NodeID{3, byte(i), byte(i >> 8)})
		require.NoError(t, err)
	}
	require.Len(t, client.cache, maxCached)
}

func TestAmboss(t *testing.T) {
	service, _ := serve(t, func(w http.ResponseWriter, r *http.Request) {
		var request struct {
			Query     string
			Variables struct{ Pubkey htlc.NodeID }
		}
		err := json.NewDecoder(r.Body).Decode(&request)
		switch {
		case err != nil || r.Method != http.MethodPost || r.Header.Get("Content-Type") != "application/json" || request.Query != ambossQuery:
			w.WriteHeader(http.StatusBadRequest)
		case request.Variables.Pubkey == node:
			fmt.Fprint(w, `{"data": {"getNode": {"socials": {"info": {"email": "a@example.com", "updated": null}}, "graph_info": {"metrics": {"capacity_rank": 9}}}}}`)
		default:
			fmt.Fprint(w, `{"data": null, "errors": [{"message": "no such\nnode"}]}`)
		}
	})
	client := New()
	got, err := client.Amboss(t.Context(), service, node)
	require.NoError(t, err)
	require.Equal(t, "a@example.com", got.Socials.Info.Email)
	require.Equal(t, 9, got.GraphInfo.Metrics.CapacityRank)

	got, err = client.Amboss(t.Context(), service, htlc.NodeID{3})
	require.EqualError(t, err, `it says "no such\nnode"`)
	require.Zero(t, got)
}

func TestAServiceThatMisbehavesGivesNothing(t *testing.T) {
	for want, handle := range map[string]http.HandlerFunc{
		"status 500":      func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusInternalServerError) },
		"status 302":      func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, "/elsewhere", http.StatusFound) },
		"not JSON":        func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>") },
		"unexpected form": func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, `{"capacity": "much"}`) },
		"over 128 KiB": func(w http.ResponseWriter, _ *http.Request) {
			fmt.Fprintf(w, `{"alias": %q}`, strings.Repeat("a", maxAnswerSize))
		},
	} {
		service, calls := serve(t, handle)
		client := New()
		for range 2 {
			got, err := client.OneML(t.Context(), service, node)
			require.ErrorContains(t, err, want)
			require.Zero(t, got)
		}
		require.EqualValues(t, 1, calls.Load())
	}

	service, _ := serve(t, http.NotFound)
	_, err := New().OneML(t.Context(), service, node)
	require.NoError(t, err, "a node that is not known is no failure")

	service, _ = serve(t, func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	service.Timeout = 20 * time.Millisecond
	_, err = New().OneML(t.Context(), service, node)
	require.EqualError(t, err, "context deadline exceeded")
}
