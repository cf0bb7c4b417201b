package main

import (
	"fmt"
	"os"
	"slices"
	"time"
	_ "time/tzdata" // --time-zone works where the system has no zone files

	"github.com/spf13/cobra"

	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/firewall/rules"
	"github.com/lrcd/lrcd/storage"
)

// loadRules reads the settings and compiles their rules, whose warnings join the others.
func loadRules(cmd *cobra.Command) (*config.Config, *rules.Set, error) {
	cfg, err := config.Load(cmd.Flags(), os.Environ())
	if err != nil {
		return nil, nil, err
	}
	set, err := rules.Compile(&cfg.Firewall)
	if err != nil {
		return nil, nil, misuse(err)
	}
	cfg.Warnings = slices.Concat(cfg.Warnings, set.Warnings())
	return cfg, set, nil
}

func printWarnings(cmd *cobra.Command, cfg *config.Config) {
	for _, warning := range cfg.Warnings {
		cmd.PrintErrln("lrcd: warning:", warning)
	}
}

// historyLocation reads the settings, and gives the database that they name.
func historyLocation(cmd *cobra.Command) (storage.Location, error) {
	cfg, err := config.Load(cmd.Flags(), os.Environ())
	if err != nil {
		return storage.Location{}, err
	}
	printWarnings(cmd, cfg)
	return locationOf(cfg)
}

func locationOf(cfg *config.Config) (storage.Location, error) {
	location := storage.Location{URL: cfg.Storage.DB, DataDir: cfg.Storage.DataDir}
	if err := location.Validate(); err != nil {
		return location, misuse(err)
	}
	return location, nil
}

func addZoneFlag(cmd *cobra.Command, name *string) {
	cmd.Flags().StringVar(name, "time-zone", "", "`zone` of dates that name none, such as Europe/Berlin (default UTC)")
}

// loadZone reads --time-zone. It gives nil where none was named.
func loadZone(name string) (*time.Location, error) {
	if name == "" {
		return nil, nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil, fmt.Errorf("--time-zone: %.80q is not a known zone: write it like Europe/Berlin, UTC or Local", name)
	}
	return zone, nil
}
