package replay

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/manager"
)

// Settings are a scheme's settings, written as in the configuration.
type Settings struct{ manager.Params }

// List gives those that the scheme reads, its name first.
func (s Settings) List() []config.Setting {
	cfg := config.Default()
	cfg.Scheme = s.Params
	return slices.DeleteFunc(cfg.Settings(), func(setting config.Setting) bool {
		return setting.Section != config.SectionScheme || setting.Name == "protected-percent" && !s.SharesByPercent()
	})
}

// Flags spells the scheme, and the settings that are not its defaults, for a command line.
func (s Settings) Flags() string {
	defaults := Settings{manager.DefaultParams()}
	defaults.Scheme = s.Scheme
	usual := defaults.List()
	var flags []string
	for i, setting := range s.List() {
		if value := setting.Value.String(); i == 0 || value != usual[i].Value.String() {
			flags = append(flags, "--"+setting.Name+" "+value)
		}
	}
	return strings.Join(flags, " ")
}

// DaemonCommand is the command line that runs the daemon under these settings.
func (s Settings) DaemonCommand(mode htlc.Mode) string {
	return "lrcd --mode " + mode.String() + " " + s.Flags()
}

// MarshalJSON gives an object of strings, as each could be typed after its flag.
func (s Settings) MarshalJSON() ([]byte, error) {
	values := map[string]string{}
	for _, setting := range s.List() {
		values[setting.Name] = setting.Value.String()
	}
	return json.Marshal(values)
}
