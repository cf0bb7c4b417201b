package main

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/doctor"
	"github.com/lrcd/lrcd/internal/history/transfer"
	"github.com/lrcd/lrcd/internal/testkit/compat"
	"github.com/lrcd/lrcd/internal/web/client"
	"github.com/lrcd/lrcd/internal/whatif/replay"
	"github.com/lrcd/lrcd/internal/whatif/tune"
)

func TestReleasedFlagsAreKept(t *testing.T) {
	var flags []string
	root := newRootCommand()
	for _, cmd := range append(root.Commands(), root) {
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			flags = append(flags, cmd.CommandPath()+" --"+flag.Name)
			if flag.Shorthand != "" {
				flags = append(flags, cmd.CommandPath()+" -"+flag.Shorthand)
			}
		})
	}
	compat.RequireKept(t, "flags", flags)
}

func TestReleasedSettingsAndTheirDefaultsAreKept(t *testing.T) {
	var settings []string
	for _, setting := range config.Default().Settings() {
		settings = append(settings, strings.TrimSpace(setting.Name+": "+setting.Value.String()))
	}
	compat.RequireKept(t, "settings", settings)
}

func TestReleasedJSONKeysAreKept(t *testing.T) {
	keys := slices.Concat(
		compat.JSONKeys[checkResult]("check"), compat.JSONKeys[doctor.Report]("doctor"),
		compat.JSONKeys[transfer.Imported]("import"), compat.JSONKeys[replay.Result]("replay"),
		compat.JSONKeys[client.Report]("status"), compat.JSONKeys[tune.Result]("tune"),
	)
	var output strings.Builder
	require.Zero(t, run([]string{"version", "--json"}, &output, &output))
	var version map[string]string
	require.NoError(t, json.Unmarshal([]byte(output.String()), &version))
	for key := range version {
		keys = append(keys, "version."+key+" string")
	}
	compat.RequireKept(t, "command-json-keys", keys)
}
