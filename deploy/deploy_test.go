// Package deploy holds what installs and watches lrcd. These tests check its files
// with the tools that will read them.
package deploy

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/doctor"
	"github.com/lrcd/lrcd/manager"
)

func read(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

func writeTemp(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(text), 0o644))
	return path
}

func run(t *testing.T, program string, args ...string) string {
	output, err := exec.Command(program, args...).CombinedOutput()
	require.NoError(t, err, "%s", output)
	return string(output)
}

func TestUnitVerifies(t *testing.T) {
	// verify wants each program to exist, and the package is not installed here.
	unit := regexp.MustCompile(`(?m)^(Exec\w+)=\S+`).ReplaceAllString(read(t, "systemd/lrcd.service"), "$1=/bin/true")
	// It only warns of a misspelt key, so it must say nothing of this unit at all.
	require.NotContains(t, run(t, "systemd-analyze", "verify", writeTemp(t, "lrcd.service", unit)), "lrcd.service")
}

func TestUnitRestartsAfterAnyFailureForEver(t *testing.T) {
	unit := read(t, "systemd/lrcd.service")
	require.Contains(t, unit, "\nRestart=on-failure\n")
	require.Contains(t, unit, "\nStartLimitIntervalSec=0\n")
	require.NotContains(t, unit, "RestartPreventExitStatus")
}

func TestUnitIsHardened(t *testing.T) {
	// The threshold is in tenths: it fails above 2.0.
	output := run(t, "systemd-analyze", "security", "--offline=true", "--threshold=20", "systemd/lrcd.service")
	require.Contains(t, output, "Overall exposure level")
}

func TestAlerts(t *testing.T) {
	run(t, "promtool", "check", "rules", "prometheus/alerts.yaml")
	run(t, "promtool", "test", "rules", "prometheus/alerts_test.yaml")
	run(t, "promtool", "check", "config", "--syntax-only", "prometheus/prometheus.yml")
	for _, alert := range regexp.MustCompile(`alert: (\w+)`).FindAllStringSubmatch(read(t, "prometheus/alerts.yaml"), -1) {
		require.Contains(t, read(t, "prometheus/alerts_test.yaml"), "alertname: "+alert[1]+"\n")
		require.Contains(t, read(t, "../docs/runbook.md"), alert[1])
	}
}

func load(t *testing.T, environment ...string) *config.Config {
	flags := pflag.NewFlagSet("lrcd", pflag.ContinueOnError)
	config.AddFlags(flags)
	cfg, err := config.Load(flags, environment)
	require.NoError(t, err)
	require.Empty(t, cfg.Warnings)
	return cfg
}

func TestConfigurationLoadsAndTellsTheTrueDefaults(t *testing.T) {
	shipped := load(t, "LRCD_CONFIG=lrcd.yaml")
	require.Equal(t, "/var/lib/lrcd", shipped.Storage.DataDir)
	require.Equal(t, manager.Solo, shipped.Scheme.Scheme)
	require.Contains(t, read(t, "prometheus/prometheus.yml"), shipped.Web.Listen)

	uncommented := regexp.MustCompile(`(?m)^#(\w|  )`).ReplaceAllString(read(t, "lrcd.yaml"), "$1")
	var changed []string
	before := shipped.Settings()
	for i, setting := range load(t, "LRCD_CONFIG="+writeTemp(t, "lrcd.yaml", uncommented)).Settings() {
		// The scripts' folder follows the file, which is a copy elsewhere.
		if setting.Value.String() != before[i].Value.String() && setting.Name != "rules-dir" {
			changed = append(changed, setting.Name)
		}
	}
	examples := []string{"trusted", "forward-denylist", "peer-limits", "channel-denylist", "db"}
	require.ElementsMatch(t, examples, changed)
}

func TestInstallPageBakesTheLeastMacaroon(t *testing.T) {
	page := strings.Join(strings.Fields(strings.ReplaceAll(read(t, "../docs/install.md"), "\\\n", "")), " ")
	require.Contains(t, page, doctor.Needs{Interceptor: true}.BakeCommand("mainnet")+" sudo")
}

func TestComposeMountsWhatProvisioningNames(t *testing.T) {
	var compose struct {
		Services map[string]struct{ Volumes []string }
	}
	require.NoError(t, yaml.Unmarshal([]byte(read(t, "docker/compose.yaml")), &compose))
	sources := map[string]string{}
	for _, service := range compose.Services {
		for _, volume := range service.Volumes {
			parts := strings.Split(volume, ":")
			sources[parts[1]] = filepath.Join("docker", parts[0])
		}
	}
	var provisioning struct {
		Providers []struct{ Options struct{ Path string } }
	}
	provider := filepath.Join(sources["/etc/grafana/provisioning"], "dashboards/lrcd.yaml")
	require.NoError(t, yaml.Unmarshal([]byte(read(t, provider)), &provisioning))
	require.FileExists(t, filepath.Join(sources[provisioning.Providers[0].Options.Path], "lrcd-overview.json"))

	var prometheus struct {
		RuleFiles []string `yaml:"rule_files"`
	}
	require.NoError(t, yaml.Unmarshal([]byte(read(t, "prometheus/prometheus.yml")), &prometheus))
	folder, name := filepath.Split(prometheus.RuleFiles[0])
	require.FileExists(t, filepath.Join(sources[filepath.Clean(folder)], name))
}

func TestDebianVersionsSortAsReleasesDo(t *testing.T) {
	previous := "0~3ba7af3" // As released.
	for day, version := range []string{"1fe12ab", "9fe12ab-dirty", "086cdbe", "v0.0.1", "v0.1.0-rc1", "v0.1.0", "v0.1.0-3-g9fe12ab", "v0.2.0"} {
		next := strings.TrimSpace(run(t, "make", "-s", "--no-print-directory", "-C", "..", "deb-version",
			"VERSION="+version, fmt.Sprintf("COMMIT_TIME=202701%02d000000", day+1)))
		run(t, "dpkg", "--validate-version", next)
		run(t, "dpkg", "--compare-versions", previous, "lt", next)
		previous = next
	}
}
