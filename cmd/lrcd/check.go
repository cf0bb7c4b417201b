package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/firewall/rules"
	"github.com/lrcd/lrcd/internal/web"
	"github.com/lrcd/lrcd/manager"
)

type checkResult struct {
	Mode     htlc.Mode      `json:"mode"`
	Scheme   manager.Scheme `json:"scheme"`
	Rules    rules.Summary  `json:"rules"`
	Warnings []string       `json:"warnings"`
}

func newCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check [FILE]",
		Short: "Validate the settings and scripts, offline",
		Long: "Validate the settings and scripts as a start or a reload would, and say what rules they hold.\n" +
			"It needs no lnd and no database, and changes nothing. FILE is the same as --config FILE.",
		Args: cobra.MaximumNArgs(1),
	}
	config.AddFlags(cmd.Flags())
	asJSON := cmd.Flags().Bool("json", false, "print the result as JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 1 {
			if err := cmd.Flags().Set("config", args[0]); err != nil {
				return err
			}
		}
		cfg, err := config.Load(cmd.Flags(), os.Environ())
		if err != nil {
			return usageError{err}
		}
		set, err := rules.Compile(&cfg.Firewall)
		if err != nil {
			return usageError{err}
		}
		if err := web.Check(cfg.Web); err != nil {
			return usageError{err}
		}
		result := checkResult{cfg.Daemon.Mode, cfg.Scheme.Scheme, set.Summary(), append([]string{}, slices.Concat(cfg.Warnings, set.Warnings())...)}
		for _, warning := range result.Warnings {
			fmt.Fprintln(cmd.ErrOrStderr(), "lrcd: warning:", warning)
		}
		if *asJSON {
			return json.NewEncoder(cmd.OutOrStdout()).Encode(result)
		}
		fmt.Fprintf(cmd.OutOrStdout(), "%s: valid, in %s mode with the %s scheme\n",
			cmp.Or(cfg.File, "settings (no file given)"), result.Mode, result.Scheme)
		return result.Rules.Print(cmd.OutOrStdout())
	}
	return cmd
}
