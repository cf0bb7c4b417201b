package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/text/progress"
	"github.com/lrcd/lrcd/internal/whatif/attack"
	"github.com/lrcd/lrcd/internal/whatif/replay"
	"github.com/lrcd/lrcd/internal/whatif/report"
	"github.com/lrcd/lrcd/manager"
)

type replayFlags struct {
	studyFlags
	decisions, pairs string
}

func newReplayCommand() *cobra.Command {
	f := &replayFlags{studyFlags: studyFlags{options: replay.DefaultOptions()}}
	cmd := &cobra.Command{
		Use:   "replay [FILE...]",
		Short: "Show what enforcing would have cost on a history",
		Long: `Run a history through the same rules and scheme as the daemon, and report what would have
been refused. FILE is any history that lrcd import reads, lrcd.db, or - for standard input; without
it the database is replayed. Files may overlap. It needs no lnd and changes nothing.

It enforces unless --mode is given, whatever mode the configuration file names.
Without --scheme it also gives the totals of ` + string(manager.Recommended) + `, which is the scheme to enforce.`,
		Example: `  lncli fwdinghistory --start_time 1 --max_events 10000000 > history.json
  lncli listchannels > channels.json
  lrcd replay history.json --channels channels.json --scheme ` + string(manager.Recommended) + ` --report report.html
  lrcd replay --config lrcd.yaml --from 2025-06-01
  lrcd replay --synthetic busy --attack all`,
		Args: cobra.ArbitraryArgs,
		RunE: f.run,
	}
	f.register(cmd)
	cmd.Flags().StringVar(&f.decisions, "decisions", "", "write the decision on each HTLC to this CSV `file`")
	cmd.Flags().StringVar(&f.pairs, "pairs", "", "write every pair's reputation and threshold to this CSV `file`")
	cmd.Flags().Var(config.Word(&f.options.Mode, "mode"), "mode", "enforce, or monitor or observe to count refusals as the daemon does in those modes")
	registerSettings(cmd)
	return cmd
}

func (f *replayFlags) run(cmd *cobra.Command, args []string) error {
	s, err := f.open(cmd, args)
	if err != nil {
		return err
	}
	defer s.close()
	if !cmd.Flags().Changed("scheme") && f.options.Params.Scheme != manager.Recommended {
		f.options.Beside = manager.Recommended
	}
	if err := f.observe(cmd, s); err != nil {
		return err
	}
	stop := progress.New(cmd.ErrOrStderr()).Watch(func() string {
		if read, size := s.source.Progress(); size > 0 {
			return fmt.Sprintf("replaying, %d%% read", min(100, 100*read/size))
		}
		return "replaying"
	})
	result, err := f.replay(cmd.Context(), s.source)
	stop()
	if err == nil {
		err = s.commit(report.Replay(result, report.ForPage))
	}
	if err != nil {
		return studyFailure(err)
	}
	return printResult(cmd, f.asJSON, indented, result, report.Replay(result, f.detail()).WriteText)
}

// observe connects the CSV files that were asked for.
func (f *replayFlags) observe(cmd *cobra.Command, s *study) error {
	decisions, err := s.create(cmd, "decisions", f.decisions)
	if err != nil {
		return err
	}
	if decisions != nil {
		f.options.Observe = replay.WriteDecisions(decisions, s.source)
	}
	pairs, err := s.create(cmd, "pairs", f.pairs)
	if pairs != nil {
		f.options.ObservePair = replay.WritePairs(pairs, s.source)
	}
	return err
}

func (f *replayFlags) replay(ctx context.Context, source *replay.Source) (*replay.Result, error) {
	if len(f.attacks.Kinds) == 0 {
		f.options.PriceLimits = true
		return replay.Run(ctx, source, f.options)
	}
	return replay.RunAttacked(ctx, source, f.options, f.attacks, attack.Defences(f.options.Params))
}
