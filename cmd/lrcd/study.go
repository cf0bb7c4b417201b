package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/internal/history/transfer"
	"github.com/lrcd/lrcd/internal/whatif/replay"
	"github.com/lrcd/lrcd/internal/whatif/report"
	"github.com/lrcd/lrcd/internal/whatif/synth"
	"github.com/lrcd/lrcd/storage"
)

// study is a history, opened, and the files that will be written about it.
type study struct {
	config  *config.Config
	source  *replay.Source
	outputs transfer.Outputs
	page    io.Writer
	// conn is set where the history comes from lnd.
	conn io.Closer
}

// open completes the options. The caller must close the study.
func (f *studyFlags) open(cmd *cobra.Command, args []string) (*study, error) {
	cfg, rules, err := loadRules(cmd)
	if err != nil {
		return nil, err
	}
	printWarnings(cmd, cfg)
	f.options.Rules = rules
	return f.openWith(cmd, args, cfg)
}

func (f *studyFlags) openWith(cmd *cobra.Command, args []string, cfg *config.Config) (*study, error) {
	if err := f.check(cmd, args); err != nil {
		return nil, misuse(err)
	}
	zone, err := f.readTimes()
	if err != nil {
		return nil, misuse(err)
	}
	s := &study{config: cfg}
	f.options.Params, f.options.Log = cfg.Scheme, slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
	f.attacks.Seed = f.synthetic.Seed
	var listed formats.ChannelList
	if f.channels != "" {
		if listed, err = formats.ReadChannels(cmd.Context(), f.channels, cmd.InOrStdin()); err != nil {
			return nil, err
		}
	}
	if s.source, err = f.openSource(cmd, args, s.config, zone); err != nil {
		return nil, err
	}
	s.source.Listed, s.outputs.Inputs = listed, append([]string{f.channels, s.config.File}, args...)
	if s.page, err = s.create(cmd, "report", f.report); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (f *studyFlags) openSource(cmd *cobra.Command, args []string, cfg *config.Config, zone *time.Location) (*replay.Source, error) {
	if len(args) > 0 {
		return replay.OpenFiles(cmd.Context(), args, cmd.InOrStdin(), zone)
	}
	if f.synthetic.Profile != "" {
		node, err := synth.New(f.synthetic)
		if err != nil {
			return nil, misuse(err)
		}
		return replay.Synthetic(node), nil
	}
	location, err := locationOf(cfg)
	if err != nil {
		return nil, err
	}
	source, err := replay.OpenDatabase(cmd.Context(), location)
	if errors.Is(err, storage.ErrNoDatabase) {
		err = fmt.Errorf("%w; or name a file, as in %s fwdinghistory.json", err, cmd.CommandPath())
	}
	return source, err
}

// create starts the file that a flag names; it is nil where the flag names none.
func (s *study) create(cmd *cobra.Command, flag, path string) (io.Writer, error) {
	if path == "" {
		return nil, nil
	}
	out, err := s.outputs.Create(cmd.Context(), path)
	if errors.Is(err, transfer.ErrBadOutput) {
		err = misuse(fmt.Errorf("--%s: %w", flag, err))
	}
	return out, err
}

// commit writes the page, if one was asked for, and puts the files in place.
func (s *study) commit(page *report.Document) error {
	if s.page != nil {
		if err := page.WriteHTML(s.page); err != nil {
			return err
		}
	}
	return s.outputs.Commit()
}

func (s *study) close() {
	s.outputs.Discard()
	_ = s.source.Close()
	if s.conn != nil {
		_ = s.conn.Close()
	}
}

// studyFailure words a failure of the run itself for the user.
func studyFailure(err error) error {
	switch {
	case errors.Is(err, replay.ErrNoVictim):
		return misuse(fmt.Errorf("--victim: %w", err))
	case errors.Is(err, context.Canceled):
		return errors.New("interrupted: no file was written")
	}
	return err
}
