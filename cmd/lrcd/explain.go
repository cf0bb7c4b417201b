package main

import (
	"fmt"
	"io"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/lrcd/lrcd/internal/web/api"
	"github.com/lrcd/lrcd/internal/web/client"
)

func newExplainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explain --in CHANNEL --out CHANNEL --amount SAT",
		Short: "Say what would happen to an HTLC now, and why",
		Long: `Ask the running daemon what would happen to an HTLC now, which rule or number
decides it, and how far off sufficient reputation is. Nothing is sent or changed.` + clientHelp,
		Example: "  lrcd explain --in 800000x1x0 --out 800123x7x1 --amount 50000",
	}
	flags := addClientFlags(cmd)
	question := map[string]*string{}
	for name, help := range map[string]string{
		"in":     "incoming channel",
		"out":    "outgoing channel",
		"amount": "amount to forward, in satoshis or like 1500msat",
		"fee":    "fee offered, written as the amount is (default 1 sat and 1 ppm, as in lnd)",
		"expiry": fmt.Sprintf("blocks to the outgoing expiry (default %d)", api.UsualExpiry),
		"signal": "incoming signal: set, clear or absent (default absent)",
	} {
		question[name] = cmd.Flags().String(name, "", help)
	}
	for _, name := range []string{"in", "out", "amount"} {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		daemon, err := flags.client(cmd)
		if err != nil {
			return err
		}
		parameters := url.Values{}
		for name, value := range question {
			parameters.Set(name, *value)
		}
		explanation, err := daemon.Explain(cmd.Context(), parameters)
		if err != nil {
			return markBadQuestion(err)
		}
		return printResult(cmd, flags.asJSON, indented, explanation, func(out io.Writer) error { return client.PrintExplanation(out, &explanation) })
	}
	return cmd
}
