package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/lrcd/lrcd/internal/web/client"
)

func newHTLCsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "htlcs",
		Short: "List the HTLCs in flight, the nearest to closing a channel first",
		Long: `List the HTLCs in flight, the node's own included, the nearest to closing a channel first.

Each waits on its outgoing or incoming peer, on this node (local), or on a channel
that is closing (chain). RULE says what happens at the height AT:

  timeout         lnd closes the outgoing channel
  own_timeout     the same, once lnd has been up for its payments-expiration-grace-period
  claim           lnd closes the incoming channel, to claim the HTLC with its preimage
  claim_if_known  the same if lnd has the preimage, which lrcd cannot tell
  peer_timeout    the HTLC has failed, and the incoming peer may close the channel
  closing         the HTLC expires on a channel that is closing already` + clientHelp,
	}
	flags := addClientFlags(cmd)
	peers := cmd.Flags().Bool("peers", false, "show how long and how often each peer has held HTLCs")
	limit := cmd.Flags().Int("limit", 100, "show the first so many, up to 1000")

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		daemon, err := flags.client(cmd)
		if err != nil {
			return err
		}
		if *peers {
			page, err := daemon.Holders(cmd.Context(), *limit)
			if err != nil {
				return markBadQuestion(err)
			}
			return printResult(cmd, flags.asJSON, indented, page, func(w io.Writer) error { return client.PrintHolders(w, &page) })
		}
		page, err := daemon.Pending(cmd.Context(), *limit)
		if err != nil {
			return markBadQuestion(err)
		}
		return printResult(cmd, flags.asJSON, indented, page, func(w io.Writer) error { return client.PrintPending(w, &page) })
	}
	return cmd
}
