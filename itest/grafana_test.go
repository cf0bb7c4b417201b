package itest

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/itest/regtest"
)

// dashboardFile is the part of a dashboard that asks Prometheus.
type dashboardFile struct {
	Panels []struct {
		Title   string
		Targets []struct{ Expr string }
	}
	Templating struct {
		List []struct{ Name, Type, Query string }
	}
}

type promSample struct {
	Metric map[string]string
	// Value is a time and a quoted number.
	Value [2]json.RawMessage
}

func (s promSample) number() string { return strings.Trim(string(s.Value[1]), `"`) }

type promServer struct {
	*regtest.Process
	address string
}

// startPrometheus runs the shipped configuration, but faster and at other paths.
func startPrometheus(t *testing.T, deploy, target string) promServer {
	shipped, err := os.ReadFile(filepath.Join(deploy, "prometheus", "prometheus.yml"))
	require.NoError(t, err)
	folder := t.TempDir()
	config := strings.NewReplacer("127.0.0.1:9237", target, "15s", "1s", "/usr/share/lrcd", deploy).Replace(string(shipped))
	require.Contains(t, config, target)
	require.NoError(t, os.WriteFile(filepath.Join(folder, "prometheus.yml"), []byte(config), 0o600))
	p := promServer{address: regtest.FreeAddress(t)}
	p.Process = regtest.StartProcess(t, exec.Command("prometheus", "--config.file="+filepath.Join(folder, "prometheus.yml"),
		"--storage.tsdb.path="+filepath.Join(folder, "data"), "--web.listen-address="+p.address), filepath.Join(folder, "log"))
	t.Cleanup(p.Kill)
	return p
}

// await waits until the query gives a number, and returns all its samples.
func (p promServer) await(t *testing.T, what, query string) (samples []promSample) {
	t.Helper()
	p.Await(t, what+": "+query, func() error {
		response, err := http.PostForm("http://"+p.address+"/api/v1/query", url.Values{"query": {query}})
		if err != nil {
			return err
		}
		defer response.Body.Close()
		var reply struct {
			Error string
			Data  struct{ Result []promSample }
		}
		if err := json.NewDecoder(response.Body).Decode(&reply); err != nil {
			return err
		}
		require.Empty(t, reply.Error, "%s: %s", what, query)
		samples = reply.Data.Result
		if !slices.ContainsFunc(samples, func(s promSample) bool { return s.number() != "NaN" }) {
			return errors.New("no data")
		}
		return nil
	})
	return samples
}

// grafanaVariables are filled into queries as Grafana would.
type grafanaVariables map[string]string

func (v grafanaVariables) fill(t *testing.T, query string) string {
	return os.Expand(query, func(name string) string {
		require.Contains(t, v, name, "in %s", query)
		return v[name]
	})
}

var labelValuesCall = regexp.MustCompile(`^label_values\((.*), (\w+)\)$`)

// runDashboard returns the first value of each panel, by its title.
func runDashboard(t *testing.T, p promServer, path string, channel htlc.ChannelID) map[string]string {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	var board dashboardFile
	require.NoError(t, json.Unmarshal(text, &board))

	variables := grafanaVariables{"__range": "1h", "__rate_interval": "5m"}
	for _, variable := range board.Templating.List {
		if variable.Type != "query" {
			continue
		}
		call := labelValuesCall.FindStringSubmatch(variables.fill(t, variable.Query))
		require.NotNil(t, call, variable.Query)
		var choices []string
		for _, sample := range p.await(t, variable.Name, call[1]) {
			choices = append(choices, sample.Metric[call[2]])
		}
		if variable.Name == "channel" {
			require.Contains(t, choices, channel.String())
			choices = []string{channel.String()}
		}
		require.Len(t, choices, 1, variable.Name)
		variables[variable.Name] = choices[0]
	}

	values := map[string]string{}
	for _, panel := range board.Panels {
		for _, target := range slices.Backward(panel.Targets) {
			values[panel.Title] = p.await(t, panel.Title, variables.fill(t, target.Expr))[0].number()
		}
	}
	require.NotEmpty(t, values)
	return values
}

func TestEveryPanelHasDataDuringAJam(t *testing.T) {
	town := sharedTown(t)
	deploy := filepath.Join(regtest.RepositoryRoot(t), "deploy")
	d := town.Router.StartDaemon(t, regtest.DaemonSpec{Flags: []string{"--mode=enforce", "--scheme=solo", "--resolution-period=5s"}})
	p := startPrometheus(t, deploy, d.Address)
	p.await(t, "the first scrape", "lrcd_ready == 1")

	town.ToMarket().Settle(t, 2)
	held := town.Jam(t, htlc.SignalSet)
	alerts := p.await(t, "the alert", `ALERTS{alertname="LrcdJamUnderWay"}`)
	require.Len(t, alerts, 1)
	require.Equal(t, town.ShopChannel.ID(town.Router).String(), alerts[0].Metric["scid"])
	p.await(t, "the jam to age", fmt.Sprint("lrcd_htlcs_overdue == ", len(held)))

	paths, err := filepath.Glob(filepath.Join(deploy, "grafana", "dashboards", "*.json"))
	require.NoError(t, err)
	values := map[string]map[string]string{}
	for _, path := range paths {
		values[filepath.Base(path)] = runDashboard(t, p, path, town.ShopChannel.ID(town.Router))
	}
	require.Equal(t, "1", values["lrcd-overview.json"]["Channels jammed"])
	require.NotEqual(t, "0", values["lrcd-overview.json"]["HTLCs refused"])
	require.Equal(t, fmt.Sprint(len(held)), values["lrcd-channel.json"]["Overdue HTLCs"])
	require.Equal(t, "1", values["lrcd-health.json"]["Ready"])

	metrics, err := d.Get("/metrics")
	require.NoError(t, err)
	lint := exec.Command("promtool", "check", "metrics")
	lint.Stdin = bytes.NewReader(metrics)
	output, err := lint.CombinedOutput()
	require.NoError(t, err, "%s", output)

	// An alert on a metric that lrcd does not have would stay silent for ever.
	rules, err := os.ReadFile(filepath.Join(deploy, "prometheus", "alerts.yaml"))
	require.NoError(t, err)
	for _, name := range regexp.MustCompile(`lrcd_\w+`).FindAllString(string(rules), -1) {
		require.Contains(t, string(metrics), "\n"+name)
	}
	regtest.Cancel(t, held...)
}
