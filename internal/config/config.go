// Package config holds lrcd's settings. They are one flat set of kebab-case
// names. Each is a YAML key, a flag and an LRCD_ variable; flag beats variable
// beats file.
//
// A section is a struct in a file of its own, with a function for its defaults
// and a method that binds each of its settings to a field.
package config

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/lrcd/lrcd/manager"
)

// Config is the value of every setting.
type Config struct {
	// File is the configuration file that was read, or empty.
	File string
	// FileIsEmpty is true if that holds nothing, not even a comment.
	FileIsEmpty bool

	LND      LND
	Daemon   Daemon
	Scheme   manager.Params
	Storage  Storage
	Web      Web
	Firewall Firewall
	Notify   Notify

	// Warnings name what was accepted but is probably not what the operator meant.
	Warnings []string

	origins map[string]Origin
}

// Default is the configuration when nothing is set, before paths are resolved.
func Default() *Config {
	return &Config{
		LND:      defaultLND(),
		Daemon:   defaultDaemon(),
		Scheme:   manager.DefaultParams(),
		Storage:  defaultStorage(),
		Web:      defaultWeb(),
		Firewall: defaultFirewall(),
		Notify:   defaultNotify(),
		origins:  map[string]Origin{},
	}
}

// Section is a group of settings.
type Section string

// The sections.
const (
	SectionLND      Section = "lnd"
	SectionDaemon   Section = "daemon"
	SectionScheme   Section = "scheme"
	SectionStorage  Section = "storage"
	SectionWeb      Section = "web"
	SectionFirewall Section = "firewall"
	SectionNotify   Section = "notify"
)

// Setting is one name and the field that it sets.
type Setting struct {
	Name string
	// Help is one line, in lower case, with no full stop.
	Help  string
	Value Value
	// Reloads is true when a reload applies a change; otherwise it takes a restart.
	Reloads bool
	// Secret keeps the value out of everything that is printed.
	Secret bool
	// Section is filled in by Settings.
	Section Section
}

// Settings lists every setting, bound to c. Default().Settings() gives the defaults.
func (c *Config) Settings() []Setting {
	var all []Setting
	add := func(section Section, settings []Setting) {
		for _, setting := range settings {
			setting.Section = section
			all = append(all, setting)
		}
	}
	add(SectionLND, c.LND.settings())
	add(SectionDaemon, c.Daemon.settings())
	add(SectionScheme, schemeSettings(&c.Scheme))
	add(SectionStorage, c.Storage.settings())
	add(SectionWeb, c.Web.settings())
	add(SectionFirewall, c.Firewall.settings())
	add(SectionNotify, c.Notify.settings())
	return all
}

// finish checks what depends on several settings, and derives what was left out.
func (c *Config) finish() error {
	c.finishFirewall()
	c.warnOfDaemon()
	c.warnOfNotify()
	return cmp.Or(c.finishLND(), c.Scheme.Validate(), c.Storage.validate())
}

// Origin says where a setting got its value.
type Origin uint8

// The origins, from the weakest to the strongest.
const (
	FromDefault Origin = iota
	FromFile
	FromEnvironment
	FromFlag
)

// Origin tells where the named setting got its value.
func (c *Config) Origin(name string) Origin { return c.origins[name] }

// NeedRestart names the settings that differ in next and that a reload does not apply.
func (c *Config) NeedRestart(next *Config) []string {
	var names []string
	after := next.Settings()
	for i, before := range c.Settings() {
		if !before.Reloads && before.Value.String() != after[i].Value.String() {
			names = append(names, before.Name)
		}
	}
	return names
}

func (c *Config) warn(format string, args ...any) {
	c.Warnings = append(c.Warnings, fmt.Sprintf(format, args...))
}

// Error is a mistake in the settings, which is misuse rather than failure.
type Error struct{ Err error }

func (e *Error) Error() string { return e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

// IsMisuse reports whether err is, or wraps, an Error.
func IsMisuse(err error) bool {
	_, found := errors.AsType[*Error](err)
	return found
}
