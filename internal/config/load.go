package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/lrcd/lrcd/internal/text"
)

const (
	fileSetting    = "config"
	variablePrefix = "LRCD_"
)

// AddFlags registers --config and the settings of the given sections, or of all when none is given.
func AddFlags(flags *pflag.FlagSet, sections ...Section) {
	flags.Var(&givenFlag{kind: "path"}, fileSetting, "YAML file of settings")
	for _, setting := range Default().Settings() {
		if len(sections) > 0 && !slices.Contains(sections, setting.Section) {
			continue
		}
		given := &givenFlag{kind: setting.Value.Type(), initial: setting.Value.String()}
		flag := flags.VarPF(given, setting.Name, "", setting.Help)
		if given.kind == boolType {
			flag.NoOptDefVal = "true"
			if given.initial == "false" {
				// pflag would print it as a default worth knowing.
				given.initial, flag.DefValue = "", ""
			}
		}
	}
}

// givenFlag only keeps what was typed, so that each Load can apply it afresh.
type givenFlag struct {
	kind, initial string
	given         []string
}

func (f *givenFlag) Type() string { return f.kind }

func (f *givenFlag) Set(text string) error {
	f.given = append(f.given, text)
	return nil
}

// String joins a repeated list; otherwise the last one wins.
func (f *givenFlag) String() string {
	switch {
	case len(f.given) == 0:
		return f.initial
	case f.kind == listType:
		return strings.Join(f.given, ",")
	}
	return f.given[len(f.given)-1]
}

// Load reads the file, the environment (as from os.Environ) and the flags that
// AddFlags registered, which may be nil. Call it again to reload. Every error is an *Error.
func Load(flags *pflag.FlagSet, environment []string) (*Config, error) {
	l := newLoader(environment)
	if err := l.load(flags); err != nil {
		return nil, &Error{err}
	}
	return l.config, nil
}

type loader struct {
	config    *Config
	settings  []Setting
	variables map[string]string
}

func newLoader(environment []string) *loader {
	l := &loader{config: Default(), variables: map[string]string{}}
	l.settings = l.config.Settings()
	for _, entry := range environment {
		// Service files and Compose pass on what is unset as empty.
		if name, value, _ := strings.Cut(entry, "="); value != "" {
			l.variables[name] = value
		}
	}
	return l
}

func (l *loader) load(flags *pflag.FlagSet) error {
	file, given := flagText(flags, fileSetting)
	if !given {
		file = l.variables[Variable(fileSetting)]
	}
	if file != "" {
		if err := l.readFile(file); err != nil {
			return err
		}
	}
	for _, setting := range l.settings {
		if err := l.override(setting, flags); err != nil {
			return err
		}
	}
	l.warnOfMisspeltVariables()
	if err := l.resolvePaths(); err != nil {
		return err
	}
	return l.config.finish()
}

func (l *loader) override(setting Setting, flags *pflag.FlagSet) error {
	where, origin := "--"+setting.Name, FromFlag
	text, given := flagText(flags, setting.Name)
	if !given {
		where, origin = Variable(setting.Name), FromEnvironment
		if text, given = l.variables[where]; !given {
			return nil
		}
	}
	if err := setting.Value.Set(strings.TrimSpace(text)); err != nil {
		return fmt.Errorf("%s: %w", where, err)
	}
	l.config.origins[setting.Name] = origin
	return nil
}

func flagText(flags *pflag.FlagSet, name string) (text string, given bool) {
	if flags == nil || !flags.Changed(name) {
		return "", false
	}
	// A command may have a flag of its own by the name of a setting it does not take.
	flag, ours := flags.Lookup(name).Value.(*givenFlag)
	if !ours {
		return "", false
	}
	return flag.String(), true
}

// Variable is the environment variable of the named setting.
func Variable(name string) string {
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(name, "-", "_"))
}

// warnOfMisspeltVariables does not refuse them: container platforms add LRCD_ variables of their own.
func (l *loader) warnOfMisspeltVariables() {
	names := append(l.names(), fileSetting)
	for _, variable := range slices.Sorted(maps.Keys(l.variables)) {
		word, ours := strings.CutPrefix(variable, variablePrefix)
		if !ours {
			continue
		}
		if nearest, found := text.NearestWord(word, names); found && Variable(nearest) != variable {
			l.config.warn("%q is not a setting and is ignored: did you mean %s?", variable, Variable(nearest))
		}
	}
}

func (l *loader) names() []string {
	names := make([]string, len(l.settings))
	for i, setting := range l.settings {
		names[i] = setting.Name
	}
	return names
}
