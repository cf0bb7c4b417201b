package main

import (
	"errors"
	"fmt"
	"time"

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
A running daemon takes it in by itself.

FILE is recognised from its content, gzipped or not; - is standard input. It may come from
lrcd export, lncli fwdinghistory, Core Lightning, eclair, circuitbreaker, ln-data, sim-ln, jam-ln,
the jamming dry run, bos accounting or LNDg. For circuitbreaker's database, its limits are printed as YAML.`,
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
	addZoneFlag(cmd, &flags.zone)
	cmd.Flags().BoolVar(&flags.asJSON, "json", false, "print the result as JSON")
	return cmd
}

func (f *importFlags) run(cmd *cobra.Command, path string) (err error) {
	location, err := historyLocation(cmd)
	if err != nil {
		return err
	}
	options := formats.Options{Stdin: cmd.InOrStdin(), Sorted: true, InFlight: true, Now: time.Now()}
	if options.Zone, err = loadZone(f.zone); err != nil {
		return misuse(err)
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
	return printResult(cmd, f.asJSON, oneLine, result, result.WriteText)
}
