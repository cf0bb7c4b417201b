package main

import (
	"github.com/spf13/cobra"

	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/text/progress"
	"github.com/lrcd/lrcd/internal/whatif/report"
	"github.com/lrcd/lrcd/internal/whatif/tune"
	"github.com/lrcd/lrcd/manager"
)

type tuneFlags struct {
	studyFlags
	sweep tune.Options
}

func newTuneCommand() *cobra.Command {
	sweep := tune.DefaultOptions()
	f := &tuneFlags{studyFlags{options: sweep.Replay, attacks: sweep.Attacks}, sweep}
	cmd := &cobra.Command{
		Use:   "tune [FILE...]",
		Short: "Find the scheme and settings that suit a history",
		Long: `Replay a history, or the database, under each scheme and a range of settings around the
configured ones, in peacetime and under simulated attack. It picks on the earlier part of
the history, reports on the later part, and prints the pick as YAML.

A scheme setting that is given as a flag is held fixed. A scheme that needs the signal is
picked only if --scheme names it.`,
		Example: `  lrcd tune history.json --channels channels.json --report tune.html
  lrcd tune --scheme ` + string(manager.Recommended) + ` --max-loss 0.5 --attack none`,
		Args: cobra.ArbitraryArgs,
		RunE: f.run,
	}
	f.register(cmd)
	cmd.Flags().Var(config.Int(&f.sweep.WarmUp, 0, 90), "warm-up", "percentage of the settled HTLCs that only build the scores, unless --from is given")
	cmd.Flags().Var(config.Int(&f.sweep.Split, 1, 99), "split", "percentage of the other settled HTLCs to pick on; the rest are reported on")
	cmd.Flags().Var(config.Float(&f.sweep.MaxLoss, 0, 100), "max-loss", "percentage of the fees that the pick may lose in peacetime")
	cmd.Flags().Var(config.Float(&f.sweep.AttackWeight, 0, 100), "attack-weight", "percentage of the time that the node is taken to be under attack")
	registerSettings(cmd)
	return cmd
}

func (f *tuneFlags) run(cmd *cobra.Command, args []string) error {
	s, err := f.open(cmd, args)
	if err != nil {
		return err
	}
	defer s.close()
	f.sweep.Replay, f.sweep.Attacks = f.options, f.attacks
	for _, setting := range s.config.Settings() {
		if s.config.Origin(setting.Name) == config.FromFlag {
			f.sweep.Fixed = append(f.sweep.Fixed, setting.Name)
		}
	}
	display := progress.New(cmd.ErrOrStderr())
	f.sweep.Progress = func(done, total int) { display.Runs("tuning", done, total) }
	result, err := tune.Run(cmd.Context(), s.source, f.sweep)
	display.Clear()
	if err != nil {
		return studyFailure(err)
	}
	if err := s.commit(report.Tune(result, report.ForPage)); err != nil {
		return err
	}
	return printResult(cmd, f.asJSON, indented, result, report.Tune(result, f.detail()).WriteText)
}
