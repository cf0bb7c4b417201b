package main

import (
	"cmp"
	"fmt"
	"io"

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
		cfg, set, err := loadRules(cmd)
		if err != nil {
			return err
		}
		if err := web.Check(cfg.Web); err != nil {
			return err
		}
		printWarnings(cmd, cfg)
		result := checkResult{cfg.Daemon.Mode, cfg.Scheme.Scheme, set.Summary(), append([]string{}, cfg.Warnings...)}
		return printResult(cmd, *asJSON, oneLine, result, func(out io.Writer) error {
			fmt.Fprintf(out, "%s: valid, in %s mode with the %s scheme\n", cmp.Or(cfg.File, "settings (no file given)"), result.Mode, result.Scheme)
			return result.Rules.Print(out)
		})
	}
	return cmd
}
