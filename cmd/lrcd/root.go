package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/lrcd/lrcd/internal/lndconn/credential"
)

func newRootCommand() *cobra.Command {
	root := newDaemonCommand()
	root.SilenceErrors, root.SilenceUsage = true, true
	root.AddCommand(
		newAssessCommand(),
		newStatusCommand(),
		newHTLCsCommand(),
		newExplainCommand(),
		newCheckCommand(),
		newDoctorCommand(),
		newNotifyCommand(),
		newReplayCommand(),
		newTuneCommand(),
		newImportCommand(),
		newExportCommand(),
		newVersionCommand(),
	)
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return misuse(fmt.Errorf("%w: see %s --help", err, cmd.CommandPath()))
	})
	for _, cmd := range append(root.Commands(), root) {
		markArgumentErrors(cmd)
	}
	return root
}

// markArgumentErrors makes wrong arguments misuse, for every command alike.
func markArgumentErrors(cmd *cobra.Command) {
	validate := cmd.Args
	if validate == nil {
		validate = cobra.NoArgs
	}
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		// An unexpected argument is quoted in the error.
		if slices.ContainsFunc(args, credential.HoldsMacaroon) {
			return misuse(errors.New("an argument looks like a secret, and is not shown: put --lndconnect or --macaroon before it"))
		}
		err := validate(cmd, args)
		if err == nil {
			err = cmd.ValidateRequiredFlags()
		}
		if err != nil {
			return misuse(fmt.Errorf("%w: see %s --help", err, cmd.CommandPath()))
		}
		return nil
	}
}

// The indents of JSON.
const oneLine, indented = "", "  "

// printResult writes a command's answer: as JSON for programs, or else as text.
func printResult[T any](cmd *cobra.Command, asJSON bool, indent string, result T, writeText func(io.Writer) error) error {
	if !asJSON {
		return writeText(cmd.OutOrStdout())
	}
	encoder := json.NewEncoder(cmd.OutOrStdout())
	encoder.SetIndent("", indent)
	return encoder.Encode(result)
}
