package web

import (
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/testkit/compat"
	"github.com/lrcd/lrcd/internal/web/api"
)

// parameters lists those of each endpoint, as its refusal of an unknown one names them.
func (s *site) parameters(t *testing.T) map[string][]string {
	parameters := map[string][]string{}
	for _, endpoint := range append(slices.Collect(maps.Keys(s.server.endpoints())), "events") {
		path := api.Root + strings.ReplaceAll(endpoint, "{id}", "1") + "?_=1"
		if endpoint == "explain" {
			path += "&in=1&out=1&amount=1"
		}
		refusal := decode[api.Error](t, s.get(path).body).Message
		require.Contains(t, refusal, "is not a parameter")
		_, known, _ := strings.Cut(refusal, ": use ")
		parameters[endpoint] = strings.Fields(strings.ReplaceAll(known, ",", ""))
	}
	return parameters
}

func apiKeys() []string {
	return slices.Concat(
		compat.JSONKeys[api.Status]("status"), compat.JSONKeys[api.Page[api.Channel]]("channels"),
		compat.JSONKeys[api.Page[api.Held]]("htlcs"), compat.JSONKeys[api.Page[api.Peer]]("peers"),
		compat.JSONKeys[api.Page[api.Point]]("activity"), compat.JSONKeys[api.Explanation]("explain"),
		compat.JSONKeys[api.Decision]("decision"), compat.JSONKeys[api.Resolution]("resolution"),
		compat.JSONKeys[api.PendingPage]("pending"), compat.JSONKeys[api.Page[api.Holder]]("holds"),
		compat.JSONKeys[api.Gap]("gap"), compat.JSONKeys[api.Error]("refusal"),
	)
}

func TestReleasedRoutesAreKept(t *testing.T) {
	s := jammed(t)
	routes := slices.DeleteFunc([]string{"/", "/metrics", "/healthz", "/readyz"},
		func(path string) bool { return s.get(path).code != http.StatusOK })
	for endpoint, parameters := range s.parameters(t) {
		routes = append(routes, api.Root+endpoint)
		for _, parameter := range parameters {
			routes = append(routes, api.Root+endpoint+"?"+parameter)
		}
	}
	for endpoint, orders := range map[string][]string{"channels": api.ChannelOrders.Names(), "peers": api.PeerOrders.Names()} {
		for _, order := range orders {
			routes = append(routes, api.Root+endpoint+"?sort="+order)
		}
	}
	compat.RequireKept(t, "routes", routes)
}

func TestReleasedJSONKeysAreKept(t *testing.T) { compat.RequireKept(t, "api-json-keys", apiKeys()) }

func TestReleasedMetricsAreKept(t *testing.T) {
	scrape := jammed(t).get("/metrics").body
	metrics := regexp.MustCompile(`(?m)^# TYPE lrcd_.*`).FindAllString(scrape, -1)
	// Queries match on the values of the other labels too.
	varying := regexp.MustCompile(`\b(chan_id|peer|scid|alias|node|network|lnd_version|version|goversion|le)="[^"]*"`)
	for _, series := range regexp.MustCompile(`(?m)^lrcd_\w+\{.*\}`).FindAllString(scrape, -1) {
		metrics = append(metrics, varying.ReplaceAllString(series, "$1"))
	}
	compat.RequireKept(t, "metrics", metrics)
}
