package main

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/watch/notify"
)

func newNotifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "notify --test",
		Short: "Send a test message to each notification URL",
		Long:  "Send a test message to each URL of the setting notify, once, and say how it went. It needs no lnd and no daemon.",
		// The usual error would quote the argument, which is likely a URL with its token.
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 {
				return errors.New("give a URL as --notify URL")
			}
			return nil
		},
	}
	config.AddFlags(cmd.Flags())
	test := cmd.Flags().Bool("test", false, "send the test message")
	asJSON := cmd.Flags().Bool("json", false, "print the results as JSON")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, err := config.Load(cmd.Flags(), os.Environ())
		switch {
		case err != nil:
			return err
		case !*test:
			return misuse(errors.New("add --test to send a test message"))
		case len(cfg.Notify.URLs) == 0:
			return misuse(errors.New("notify: no URL is set: give the daemon's --config, or --notify URL"))
		}
		printWarnings(cmd, cfg)
		sender, err := notify.NewSender(cfg.Notify.URLs, cfg.Notify.Proxy, slog.New(slog.DiscardHandler))
		if err != nil {
			return misuse(err)
		}
		results := sender.Try(cmd.Context(), notify.Message{
			Event: "test", Severity: notify.Info, At: time.Now().UTC(), Title: "lrcd: test", Body: "Messages from lrcd reach you here.",
		})
		err = printResult(cmd, *asJSON, oneLine, results, func(out io.Writer) error {
			for _, result := range results {
				if result.Delivered {
					fmt.Fprintf(out, "%s: delivered\n", result.Target)
				} else {
					fmt.Fprintf(out, "%s: failed: %s\n", result.Target, result.Problem)
				}
			}
			return nil
		})
		if err == nil && slices.ContainsFunc(results, func(r notify.Result) bool { return !r.Delivered }) {
			err = errors.New("not every message was delivered")
		}
		return err
	}
	return cmd
}
