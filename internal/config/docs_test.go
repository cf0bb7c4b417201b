package config

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

var update = flag.Bool("update", false, "write the tables of docs/settings.md from the code")

// The table of a section stands under a comment that names it.
var tablePattern = regexp.MustCompile(`<!-- settings: (\w+) -->\n(\|.*\n)*`)

func TestTheDocsListEverySetting(t *testing.T) {
	const path = "../../docs/settings.md"
	rows := map[Section]string{}
	for _, setting := range Default().Settings() {
		initial, reloads := setting.Value.String(), ""
		if initial != "" {
			initial = "`" + initial + "`"
		}
		if setting.Reloads {
			reloads = "↻"
		}
		help := strings.NewReplacer("|", `\|`, "*", `\*`).Replace(setting.Help)
		rows[setting.Section] += fmt.Sprintf("| `%s`%s | %s | %s |\n", setting.Name, reloads, initial, help)
	}
	page, err := os.ReadFile(path)
	require.NoError(t, err)
	want := tablePattern.ReplaceAllStringFunc(string(page), func(table string) string {
		section := Section(tablePattern.FindStringSubmatch(table)[1])
		defer delete(rows, section)
		return fmt.Sprintf("<!-- settings: %s -->\n| setting | default | meaning |\n|---|---|---|\n%s", section, rows[section])
	})
	require.Empty(t, rows, "these sections have no table")
	if *update {
		require.NoError(t, os.WriteFile(path, []byte(want), 0o600))
		return
	}
	require.Equal(t, want, string(page), "run: go test ./internal/config -run Docs -update")
}

func TestTheExamplesInTheDocsLoad(t *testing.T) {
	for _, path := range []string{"../../docs/settings.md", "../../docs/firewall.md", "../../docs/watch.md"} {
		page, err := os.ReadFile(path)
		require.NoError(t, err)
		examples := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(string(page), -1)
		require.NotEmpty(t, examples)
		for _, example := range examples {
			require.Empty(t, load(t, "--config", write(t, example[1])).Warnings)
		}
	}
}
