package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/lrcd/lrcd/internal/web/api"
)

func newStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show the running daemon's health, channels and peers",
		Long: `Show the running daemon's health, its channels, and the HTLCs that each peer sent
in the last hour and day. A bucket shows its slots, then its share of liquidity in use.` + clientHelp,
	}
	orders := strings.Join(api.ChannelOrders.Names(), ", ")
	flags := addClientFlags(cmd)
	sortBy := cmd.Flags().String("sort", "fullness", "order of the channels: "+orders)
	limit := cmd.Flags().Int("limit", 0, "show only the first so many channels and peers")

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		order, known := api.ChannelOrders[*sortBy]
		if !known {
			return misuse(fmt.Errorf("--sort: %.80q is not an order: use one of %s", *sortBy, orders))
		}
		if *limit < 0 {
			return misuse(errors.New("--limit: it cannot be negative: leave it out to see everything"))
		}
		daemon, err := flags.client(cmd)
		if err != nil {
			return err
		}
		report, err := daemon.Report(cmd.Context(), order, *limit)
		if err != nil {
			return err
		}
		return printResult(cmd, flags.asJSON, indented, report, report.Print)
	}
	return cmd
}
