package main

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/spf13/cobra"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/lndconn"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/text/progress"
	"github.com/lrcd/lrcd/internal/whatif/assess"
	"github.com/lrcd/lrcd/internal/whatif/replay"
	"github.com/lrcd/lrcd/internal/whatif/report"
	"github.com/lrcd/lrcd/manager"
)

type assessFlags struct {
	studyFlags
	html      string
	hidePeers bool
}

func newAssessCommand() *cobra.Command {
	f := &assessFlags{studyFlags: studyFlags{options: replay.DefaultOptions()}}
	cmd := &cobra.Command{
		Use:   "assess [FILE...]",
		Short: "Say how exposed a node is, and what protection would cost and save",
		Long: `Say which channels are most exposed to jamming, what ` + string(manager.Recommended) + ` would have refused in
peacetime, what it would save under attack, and what to do next.

With no FILE it reads lnd's history and channels, with the read-only macaroon. FILE is any history
that lrcd import reads, from lnd, Core Lightning or eclair, or lrcd.db. It needs no daemon and no
database, and changes nothing.`,
		Example: `  lrcd assess
  lrcd assess --html report.html --hide-peers
  lrcd assess listforwards.json --channels listpeerchannels.json`,
		Args: cobra.ArbitraryArgs,
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.StringVar(&f.html, "html", "", "write a self-contained page to this `file`")
	flags.BoolVar(&f.hidePeers, "hide-peers", false, "leave out aliases, keys, channel ids and paths, so that the answer can be shared")
	f.registerHistory(cmd)
	config.AddFlags(flags, config.SectionLND, config.SectionScheme, config.SectionStorage)
	flags.Lookup("scheme").DefValue = manager.Recommended.String()
	for _, setting := range config.Default().Settings() {
		if setting.Section == config.SectionStorage {
			// These only go into the command that is advised.
			flags.Lookup(setting.Name).Hidden = true
		}
	}
	return cmd
}

func (f *assessFlags) run(cmd *cobra.Command, args []string) error {
	display := progress.New(cmd.ErrOrStderr())
	s, err := f.openAssessed(cmd, args, display)
	if err != nil {
		return studyFailure(err)
	}
	defer s.close()
	if s.page, err = s.create(cmd, "html", f.html); err != nil {
		return err
	}
	stop := display.Watch(func() string {
		read, size := s.source.Progress()
		if size > 0 {
			return fmt.Sprintf("reading the history, %d%%", min(100, 100*read/size))
		} else if f.readsLND(args) {
			return "reading the history, " + text.Count(read) + " forwards"
		}
		return "reading the history"
	})
	err = s.source.Spool(cmd.Context())
	if stop(); err != nil {
		return studyFailure(err)
	}
	result, err := assess.Run(cmd.Context(), s.source, assess.Options{
		Replay: f.options, KeepPercent: cmd.Flags().Changed("protected-percent"),
		Progress: func(done, total int) { display.Runs("playing attacks", done, total) },
	})
	if display.Clear(); err != nil {
		return studyFailure(err)
	}
	if result.Next = f.nextCommand(cmd, args, result); f.hidePeers {
		result.HidePeers(args)
	}
	if err := s.commit(report.AssessPage(result)); err != nil {
		return err
	}
	return printResult(cmd, f.asJSON, indented, result, report.AssessScreen(result).WriteText)
}

func (f *assessFlags) readsLND(args []string) bool {
	return len(args) == 0 && f.synthetic.Profile == ""
}

func (f *assessFlags) openAssessed(cmd *cobra.Command, args []string, display *progress.Display) (*study, error) {
	if f.readsLND(args) && f.channels != "" {
		return nil, misuse(fmt.Errorf("--channels goes with a history file, as in %s history.json --channels %s", cmd.CommandPath(), shellWord(f.channels)))
	}
	// The mode makes the read-only macaroon the default.
	cfg, err := config.Load(cmd.Flags(), append(os.Environ(), config.Variable("mode")+"="+htlc.ModeObserve.String()))
	if err != nil {
		return nil, err
	}
	if !cmd.Flags().Changed("scheme") {
		cfg.Scheme.Scheme = manager.Recommended
	}
	if !f.readsLND(args) {
		return f.openWith(cmd, args, cfg)
	}
	f.options.Params = cfg.Scheme
	if err := lndconn.CheckFiles(cfg.LND); err != nil {
		return nil, misuse(fmt.Errorf("%w; or name a history file", err))
	}
	target := lndconn.TargetOf(cfg.LND)
	conn, err := lndconn.Connect(target)
	if err != nil {
		return nil, misuse(err)
	}
	s := &study{config: cfg, conn: conn}
	s.outputs.Inputs = []string{cfg.File, cfg.LND.TLSCertPath, cfg.LND.MacaroonPath}
	defer display.Watch(func() string { return "asking lnd for its channels" })()
	if s.source, err = replay.OpenLND(cmd.Context(), target, lnrpc.NewLightningClient(conn)); err != nil {
		_ = conn.Close()
		return nil, err
	}
	return s, nil
}

// nextCommand repeats the flags that say where things are, unless peers are hidden.
func (f *assessFlags) nextCommand(cmd *cobra.Command, args []string, r *assess.Result) string {
	settings := r.Advised.Settings
	if !r.Source.Format.MayBeLnd() {
		files, channels := slices.Clone(args), f.channels
		if f.hidePeers {
			files, channels = []string{"HISTORY"}, "CHANNELS"
		}
		if f.channels != "" {
			files = append(files, "--channels", channels)
		}
		for i := range files {
			files[i] = shellWord(files[i])
		}
		return fmt.Sprintf("lrcd replay %s %s --attack all", strings.Join(files, " "), settings.Flags())
	}
	mode := htlc.ModeObserve
	if r.Advice == replay.AdviceEnforce {
		mode = htlc.ModeEnforce
	}
	command := settings.DaemonCommand(mode)
	if f.hidePeers {
		return command
	}
	for _, setting := range append(config.Default().Settings(), config.Setting{Name: "config"}) {
		flag := cmd.Flags().Lookup(setting.Name)
		if flag == nil || !flag.Changed || setting.Section == config.SectionScheme {
			continue
		}
		value := shellWord(flag.Value.String())
		if setting.Secret || strings.Contains(value, "://") && !strings.HasPrefix(value, "unix://") {
			value = "..." // A URL may hold a password or a macaroon.
		}
		command += fmt.Sprintf(" --%s %s", setting.Name, value)
	}
	return command
}

func shellWord(word string) string {
	if regexp.MustCompile(`^[\w@%+=:,./-]+$`).MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
