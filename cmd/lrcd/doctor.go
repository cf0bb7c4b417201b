package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/doctor"
	"github.com/lrcd/lrcd/internal/firewall/rules"
	"github.com/lrcd/lrcd/internal/lndconn"
	"github.com/lrcd/lrcd/storage"
)

func newDoctorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check lnd, the macaroon and the database, and say what to fix",
		Long: "Check the connection to lnd, its version, each permission, the interceptor slot and the database,\n" +
			"and print the command that bakes the least macaroon. Give it the daemon's settings, and run it as\n" +
			"the daemon's user. It changes nothing, and is safe beside a running lrcd.",
	}
	config.AddFlags(cmd.Flags())
	asJSON := cmd.Flags().Bool("json", false, "print the findings as JSON")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, set, err := loadRules(cmd)
		if err != nil {
			return err
		}
		report := doctor.Examine(cmd.Context(), doctorSetup(cfg, set))
		err = printResult(cmd, *asJSON, oneLine, report, report.WriteText)
		if failures := report.Failures(); err == nil && failures > 0 {
			err = fmt.Errorf("%d of %d checks failed", failures, len(report.Checks))
		}
		return err
	}
	return cmd
}

func doctorSetup(cfg *config.Config, set *rules.Set) doctor.Setup {
	intercepts := cfg.Daemon.Mode != htlc.ModeObserve
	accepts := intercepts && set.JudgesChannels()
	setup := doctor.Setup{
		LND:      lndconn.TargetOf(cfg.LND),
		Needs:    doctor.Needs{Interceptor: intercepts, Acceptor: accepts, NodeInfo: accepts && set.ChannelScript() != nil},
		Database: storage.Location{URL: cfg.Storage.DB, DataDir: cfg.Storage.DataDir},
		Warnings: cfg.Warnings,
		Rules:    &cfg.Firewall,
		Daemon:   doctor.DaemonAt(cfg.Web),

		InterceptUnsafe: cfg.Daemon.InterceptUnsafeLND,
	}
	setup.Needs.Reconnect = intercepts && cfg.Notify.Reconnect
	if !cfg.LND.AnyNetwork {
		setup.Network = cfg.LND.Network
	}
	return setup
}
