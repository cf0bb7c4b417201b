package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"
	_ "time/tzdata" // --time-zone works where the system has no zone files

	"github.com/spf13/cobra"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/internal/history/transfer"
	"github.com/lrcd/lrcd/storage"
)

type importFlags struct {
	transfer.ImportOptions
	zone   string
	asJSON bool
}

func newImportCommand() *cobra.Command {
	var flags importFlags
	cmd := &cobra.Command{
		Use:   "import FILE",
		Short: "Add a forwarding history to the database",
		Long: `Add a forwarding history to the database, all or nothing, and no forward twice.

FILE is recognised from its content, gzipped or not; - is standard input. It may come from
lrcd export, lncli fwdinghistory, Core Lightning, circuitbreaker, ln-data, sim-ln, the jamming
dry run, bos accounting or LNDg. For circuitbreaker's database, its limits are printed as YAML.`,
		Example: `  lrcd import ~/.circuitbreaker/circuitbreaker.db
  lrcd export | lrcd import - --db postgres://lrcd@localhost/lrcd`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("name one file, or - for standard input")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error { return flags.run(cmd, args[0]) },
	}
	config.AddFlags(cmd.Flags(), config.SectionStorage)
	cmd.Flags().Var(config.Func(&flags.Node, "key", htlc.ParseNodeID), "node",
		"public key of the node whose history this is; of a file with many, the only one to import")
	cmd.Flags().StringVar(&flags.zone, "time-zone", "", "`zone` of dates that name none, such as Europe/Berlin (default UTC)")
	cmd.Flags().BoolVar(&flags.asJSON, "json", false, "print the result as JSON")
	return cmd
}

func (f *importFlags) run(cmd *cobra.Command, path string) (err error) {
	location, err := historyLocation(cmd)
	if err != nil {
		return err
	}
	options := formats.Options{Stdin: cmd.InOrStdin(), InFlight: true, Now: time.Now()}
	if options.Zone, err = loadZone(f.zone); err != nil {
		return usageError{err}
	}
	// The file comes first, so that a wrong one leaves no new database behind.
	history, err := formats.Open(cmd.Context(), path, options)
	if err != nil {
		return err
	}
	defer history.Close()
	store, err := storage.Open(cmd.Context(), location)
	if err != nil {
		return err
	}
	defer store.Close()
	f.Progress = cmd.ErrOrStderr()
	result, err := transfer.Import(cmd.Context(), store, history, f.ImportOptions)
	if err != nil {
		return fmt.Errorf("nothing was imported: %w", err)
	}
	if f.asJSON {
		return json.NewEncoder(cmd.OutOrStdout()).Encode(result)
	}
	return result.WriteText(cmd.OutOrStdout())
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

// historyLocation is the database that the settings name.
func historyLocation(cmd *cobra.Command) (storage.Location, error) {
	cfg, err := config.Load(cmd.Flags(), os.Environ())
	if err != nil {
		return storage.Location{}, usageError{err}
	}
	for _, warning := range cfg.Warnings {
		cmd.PrintErrln("lrcd: warning:", warning)
	}
	location := storage.Location{URL: cfg.Storage.DB, DataDir: cfg.Storage.DataDir}
	if err := location.Validate(); err != nil {
		return location, usageError{err}
	}
	return location, nil
}
