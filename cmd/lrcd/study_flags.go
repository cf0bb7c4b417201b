package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/web/api"
	"github.com/lrcd/lrcd/internal/whatif/attack"
	"github.com/lrcd/lrcd/internal/whatif/replay"
	"github.com/lrcd/lrcd/internal/whatif/report"
	"github.com/lrcd/lrcd/internal/whatif/synth"
)

// studyFlags are what assess, replay and tune share: a history, what to assume of it,
// the attacks on it, and where the answer goes.
type studyFlags struct {
	options                  replay.Options
	attacks                  attack.Options
	synthetic                synth.Options
	channels, from, to, zone string
	report                   string
	asJSON, details          bool
}

// registerHistory adds the flags that assess has too.
func (f *studyFlags) registerHistory(cmd *cobra.Command) {
	flags, assumed := cmd.Flags(), &f.options.Assumptions
	flags.SortFlags = false
	flags.BoolVar(&f.asJSON, "json", false, "print the result as JSON")
	flags.StringVar(&f.channels, "channels", "", "`file` with the output of lncli listchannels or Core Lightning's listpeerchannels, for balances, limits, peers and aliases")
	addZoneFlag(cmd, &f.zone)

	flags.Var(config.Duration(&assumed.Hold, 0, 2*text.Week), "assume-hold", "hold time of rows that have none")
	flags.Var(config.Int(&assumed.Expiry, 1, api.MaxExpiry), "assume-expiry", "blocks to the expiry of rows that have none")
	flags.Var(config.Word(&assumed.Signal, "signal"), "assume-signal", "signal of rows that have none: absent, clear or set")
	flags.Var(config.Int(&assumed.Slots, 1, htlc.MaxSlots), "assume-slots", "slots each way of channels that nothing describes")
	flags.Var(config.Func(&assumed.Capacity, "sat", text.ParseAmount), "assume-capacity", "size of channels that nothing describes (default no liquidity limit)")

	flags.Var(config.Func(&f.synthetic.Profile, "node", synth.ParseProfile), "synthetic", "use generated traffic in place of a history: router, hobby, small, busy or wallet")
	flags.Uint64Var(&f.synthetic.Seed, "seed", 1, "seed of the synthetic traffic and of the attacks")
}

func (f *studyFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.BoolVar(&f.details, "details", false, "print the long tables too")
	flags.StringVar(&f.from, "from", "", "report from this `time` on, such as 2025-06-15; earlier rows still build the scores")
	flags.StringVar(&f.to, "to", "", "stop before this `time`")
	flags.StringVar(&f.report, "report", "", "write a self-contained HTML page to this `file`")
	f.registerHistory(cmd)

	f.attacks.Channels, f.attacks.Duration = attack.DefaultChannels, attack.DefaultDuration
	flags.Var(attackKinds{&f.attacks.Kinds}, "attack", "attacks to simulate: "+attack.KindNames()+", all or none")
	flags.Var(channelFlag{&f.attacks.Victim}, "victim", "channel to attack (default the one that earned most)")
	flags.Var(config.Int(&f.attacks.VictimSlots, 1, htlc.MaxSlots), "victim-slots", "slots of the victim channel (default its own)")
	flags.Var(config.Int(&f.attacks.Channels, 1, attack.MaxChannels), "attack-channels", "how many channels the attacker has")
	flags.Var(config.Func(&f.attacks.Budget, "sat", parseBudget), "attack-budget", "the most that the attacker pays in fees (default what it takes)")
	flags.Var(config.Func(&f.attacks.Capital, "percent", parseCapital), "attack-capital",
		"the most that the attacker locks at once, as a percentage of half the victim's capacity (default 10 for everywhere and looping, else no limit)")
	flags.Var(config.Duration(&f.attacks.Duration, time.Second, attack.MaxDuration), "attack-duration", "how long the attack lasts, at the end of the history")
}

func (f *studyFlags) detail() report.Detail {
	if f.details {
		return report.ForTerminal
	}
	return report.InBrief
}

// registerSettings comes after a command's own flags, so that --help starts with those.
func registerSettings(cmd *cobra.Command) {
	config.AddFlags(cmd.Flags(), config.SectionScheme, config.SectionStorage, config.SectionFirewall)
	// These are taken, as the daemon takes them, but change nothing in a replay.
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		for _, prefix := range []string{"channel-mode", "channel-allow", "channel-deny", "channel-reject", "channel-zero",
			"rules-channel", "rules-oneml", "rules-amboss", "retention", "max-history-size"} {
			flag.Hidden = flag.Hidden || strings.HasPrefix(flag.Name, prefix)
		}
	})
}

// parseBudget refuses 0, which the attacks would take for no limit.
func parseBudget(written string) (htlc.Msat, error) {
	budget, err := text.ParseAmount(written)
	if err == nil && budget == 0 {
		err = errors.New("it must be above 0: for an attacker that pays nothing, use --attack slots")
	}
	return budget, err
}

// parseCapital reads 10 or 10%.
func parseCapital(text string) (float64, error) {
	percent, err := strconv.ParseFloat(strings.TrimSuffix(text, "%"), 64)
	if err == nil && percent > 0 && percent <= attack.MaxCapital {
		return percent, nil
	}
	return 0, fmt.Errorf("give a percentage above 0 and up to %d, such as 10%%", attack.MaxCapital)
}

// channelFlag shows no default, where config.Func would show 0x0x0.
type channelFlag struct{ id *htlc.ChannelID }

func (channelFlag) Type() string            { return "channel" }
func (channelFlag) String() string          { return "" }
func (c channelFlag) Set(text string) error { return c.id.UnmarshalText([]byte(text)) }

type attackKinds struct{ kinds *[]attack.Kind }

func (attackKinds) Type() string { return "names" }

func (a attackKinds) String() string {
	var names []string
	for _, kind := range *a.kinds {
		names = append(names, string(kind))
	}
	return strings.Join(names, ",")
}

func (a attackKinds) Set(text string) (err error) {
	if *a.kinds = nil; !strings.EqualFold(text, "none") {
		*a.kinds, err = attack.ParseKinds(text)
	}
	return err
}

// check finds misuse that no single flag shows.
func (f *studyFlags) check(cmd *cobra.Command, args []string) error {
	for _, name := range []string{"victim", "victim-slots", "attack-channels", "attack-budget", "attack-capital", "attack-duration"} {
		if cmd.Flags().Changed(name) && len(f.attacks.Kinds) == 0 {
			return fmt.Errorf("--%s describes an attack: add --attack NAME or --attack all", name)
		}
	}
	switch {
	case f.synthetic.Profile != "" && (len(args) > 0 || f.channels != ""):
		return errors.New("--synthetic makes its own history and channels: leave out the files")
	case slices.Contains(args, "-") && slices.Contains(args[slices.Index(args, "-")+1:], "-"):
		return errors.New("standard input can be read only once: give - once")
	case f.channels == "-" && slices.Contains(args, "-"):
		return errors.New("the history and --channels cannot both come from standard input: name a file for one")
	}
	return nil
}

// readTimes returns nil where no zone was named.
func (f *studyFlags) readTimes() (zone *time.Location, err error) {
	if zone, err = loadZone(f.zone); err != nil {
		return nil, err
	}
	if f.from != "" {
		if f.options.From, err = text.ParseTime(f.from, cmp.Or(zone, time.UTC)); err != nil {
			return nil, fmt.Errorf("--from: %w", err)
		}
	}
	if f.to != "" {
		if f.options.To, err = text.ParseTime(f.to, cmp.Or(zone, time.UTC)); err != nil {
			return nil, fmt.Errorf("--to: %w", err)
		}
		if f.options.To <= f.options.From {
			return nil, errors.New("--to must be later than --from: it is the first moment left out")
		}
	}
	return zone, nil
}
