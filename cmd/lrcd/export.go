package main

import (
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/history/transfer"
	"github.com/lrcd/lrcd/storage"
)

type exportFlags struct {
	transfer.ExportOptions
	format, output string
}

func newExportCommand() *cobra.Command {
	flags := exportFlags{format: "csv"}
	cmd := &cobra.Command{
		Use:   "export",
		Short: "Write the stored history as CSV",
		Long: `Write the stored history as lrcd's CSV, which lrcd import reads back whole, or with
--format dry-run as the CSV that jamming researchers ask for. Of that one:

` + transfer.DryRunWarning,
		Example: `  lrcd export --output history.csv.gz
  lrcd export --format dry-run --time-step 1m > dry-run.csv`,
		RunE: func(cmd *cobra.Command, _ []string) error { return flags.run(cmd) },
	}
	config.AddFlags(cmd.Flags(), config.SectionStorage)
	cmd.Flags().Var(config.Choice(&flags.format, "format", "csv", "dry-run"), "format", "csv or dry-run")
	cmd.Flags().Var(config.Duration(&flags.TimeStep, 0, transfer.MaxTimeStep), "time-step", "round the times of a dry-run file down to this step")
	cmd.Flags().Var(config.Func(&flags.Node, "key", htlc.ParseNodeID), "node", "public key of the only node to export")
	cmd.Flags().StringVarP(&flags.output, "output", "o", "", "new `file` to write instead of standard output; gzipped if it ends in .gz")
	return cmd
}

func (f *exportFlags) run(cmd *cobra.Command) error {
	f.DryRun, f.Progress = f.format == "dry-run", cmd.ErrOrStderr()
	if f.TimeStep != 0 && !f.DryRun {
		return misuse(errors.New("--time-step is for --format dry-run: lrcd's own CSV keeps exact times"))
	}
	location, err := historyLocation(cmd)
	if err != nil {
		return err
	}
	store, err := storage.OpenReadOnly(cmd.Context(), location)
	if err != nil {
		return err
	}
	defer store.Close()
	var counts transfer.Exported
	write := func(out io.Writer) (err error) {
		counts, err = transfer.Export(cmd.Context(), store, out, f.ExportOptions)
		return err
	}
	if f.output == "" || f.output == "-" {
		err = write(cmd.OutOrStdout())
	} else {
		err = transfer.WriteFile(f.output, write)
	}
	if err != nil {
		return err
	}
	cmd.PrintErrf("Exported %d rows.\n", counts.Rows)
	if counts.Unresolved > 0 {
		cmd.PrintErrf("Left out %d HTLCs whose end is unknown.\n", counts.Unresolved)
	}
	if f.DryRun {
		cmd.PrintErrln(transfer.DryRunWarning)
	}
	return nil
}
