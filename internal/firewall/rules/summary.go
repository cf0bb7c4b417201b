package rules

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/firewall/limits"
	"github.com/lrcd/lrcd/internal/firewall/lists"
)

// Summary says what a set holds.
type Summary struct {
	Forwards      Filter `json:"forwards"`
	Channels      Filter `json:"channels"`
	PeerLimits    int    `json:"peer_limits"`
	ChannelLimits int    `json:"channel_limits"`
	PairLimits    int    `json:"pair_limits"`
	Trusted       int    `json:"trusted"`
	ZeroConf      int    `json:"zero_conf"`
	// Lookups names the third parties that are told of each opener.
	Lookups []string `json:"lookups"`
	// Also has the rules that are a single setting, each with its value.
	Also []string `json:"also,omitempty"`
}

// Filter is a list and a script.
type Filter struct {
	Mode    lists.Mode `json:"mode"`
	Entries int        `json:"entries"`
	Script  string     `json:"script"`
}

var singleRules = []string{"channel-max-htlcs", "channel-min-htlc", "unresponsive-after"}

// Summary counts the rules.
func (s *Set) Summary() Summary {
	f := &s.settings
	summary := Summary{
		Forwards:   Filter{f.ForwardMode, len(active(f.ForwardMode, f.ForwardAllowlist, f.ForwardDenylist)), s.forwardScript.Path()},
		Channels:   Filter{f.ChannelMode, len(s.openers), s.channelScript.Path()},
		PeerLimits: size(f.Limits.Peers), ChannelLimits: size(f.Limits.Channels), PairLimits: size(f.Limits.Pairs),
		Trusted: len(s.trusted), ZeroConf: len(s.zeroConf), Lookups: []string{},
	}
	if s.channelScript != nil && f.OneML.Active {
		summary.Lookups = append(summary.Lookups, "1ML")
	}
	if s.channelScript != nil && f.Amboss.Active {
		summary.Lookups = append(summary.Lookups, "Amboss")
	}
	for _, setting := range (&config.Config{Firewall: *f}).Settings() {
		if value := setting.Value.String(); slices.Contains(singleRules, setting.Name) && value != config.Off {
			summary.Also = append(summary.Also, setting.Name+" "+value)
		}
	}
	return summary
}

func size[K comparable](table limits.Table[K]) int {
	if table.Default != nil {
		return len(table.Overrides) + 1
	}
	return len(table.Overrides)
}

func (f Filter) String() string {
	text := fmt.Sprintf("%s of %d", f.Mode, f.Entries)
	if f.Mode == lists.Passthrough {
		text = f.Mode.String()
	}
	if f.Script != "" {
		text += ", then " + f.Script
	}
	return text
}

// Print writes the summary for people.
func (s Summary) Print(out io.Writer) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "forwards\t%s\nchannels\t%s\n", s.Forwards, s.Channels)
	fmt.Fprintf(table, "limits\t%d on peers, %d on channels, %d on pairs\n", s.PeerLimits, s.ChannelLimits, s.PairLimits)
	fmt.Fprintf(table, "peers\t%d trusted, %d allowed zero-conf\n", s.Trusted, s.ZeroConf)
	if len(s.Lookups) > 0 {
		fmt.Fprintf(table, "look-ups\t%s\n", strings.Join(s.Lookups, ", "))
	}
	if len(s.Also) > 0 {
		fmt.Fprintf(table, "also\t%s\n", strings.Join(s.Also, ", "))
	}
	return table.Flush()
}
