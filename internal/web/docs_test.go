package web

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/web/api"
)

var update = flag.Bool("update", false, "write the table of docs/metrics.md from the code")

const docs = "../../docs/"

func readDoc(t *testing.T, name string) string {
	text, err := os.ReadFile(docs + name)
	require.NoError(t, err)
	return string(text)
}

func metricRow(family *dto.MetricFamily) string {
	var labels []string
	for _, label := range family.GetMetric()[0].GetLabel() {
		if name := label.GetName(); name != "chan_id" && name != "peer" {
			labels = append(labels, name)
		}
	}
	series, help := family.GetName(), family.GetHelp()
	if len(labels) > 0 {
		series += "{" + strings.Join(labels, ",") + "}"
	}
	if family.GetType() == dto.MetricType_HISTOGRAM {
		help += " A histogram."
	}
	return fmt.Sprintf("| `%s` | %s |\n", series, help)
}

func TestMetricsAreDocumented(t *testing.T) {
	// Only solo, with balances, has every series.
	scrape := jammedByBalance(t).get("/metrics").body
	problems, err := promlint.New(strings.NewReader(scrape)).Lint()
	require.NoError(t, err)
	require.Empty(t, problems)

	parser := expfmt.NewTextParser(model.LegacyValidation)
	families, err := parser.TextToMetricFamilies(strings.NewReader(scrape))
	require.NoError(t, err)
	require.Len(t, families, strings.Count(scrape, "# TYPE "), "a metric has no series here")
	const heading = "| metric | meaning |\n"
	doc := readDoc(t, "metrics.md")
	want, _, _ := strings.Cut(doc, heading)
	want += heading + "|---|---|\n"
	for _, name := range slices.Sorted(maps.Keys(families)) {
		if strings.HasPrefix(name, "lrcd_") {
			want += metricRow(families[name])
		}
	}
	if *update {
		require.NoError(t, os.WriteFile(docs+"metrics.md", []byte(want), 0o600))
	} else {
		require.Equal(t, want, doc, "run: go test ./internal/web -run Documented -update")
	}
	for reason := htlc.ReasonNone + 1; reason < htlc.NumReasons; reason++ {
		require.Contains(t, doc, "`"+reason.String()+"`")
	}
}

func TestAPIIsDocumented(t *testing.T) {
	doc := readDoc(t, "api.md")
	names := slices.Concat(api.ChannelOrders.Names(), api.PeerOrders.Names())
	for endpoint, parameters := range jammed(t).parameters(t) {
		require.Contains(t, doc, "### `GET "+api.Root+endpoint+"`")
		names = append(names, parameters...)
	}
	for _, key := range regexp.MustCompile(`\.(\w+)`).FindAllStringSubmatch(strings.Join(apiKeys(), " "), -1) {
		names = append(names, key[1])
	}
	for _, name := range names {
		require.Contains(t, doc, "`"+name+"`")
	}
	// The reverse, for the words that can only be keys.
	for _, word := range regexp.MustCompile("`([a-z]+_[a-z_]+)`").FindAllStringSubmatch(doc, -1) {
		if word[1] != "rate_limit" { // That one is the exporter toolkit's.
			require.Contains(t, names, word[1])
		}
	}
}
