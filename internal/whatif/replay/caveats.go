package replay

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/history/formats"
	"github.com/lrcd/lrcd/internal/text"
)

// Caveats say how far a result can be trusted.
type Caveats struct {
	// Understated is true when the history lacks something that causes refusals
	// or gives their cost, so that the real cost may be higher than the result.
	Understated bool `json:"understated"`
	// Warnings are sentences that must be shown beside the figures.
	Warnings []string  `json:"warnings"`
	Assumed  []Assumed `json:"assumed"`
	Notes    []string  `json:"notes"`
	Balances Balances  `json:"balances"`
}

// Assumed is one gap in a history, and what it was filled with.
type Assumed struct {
	// Count is how many rows or channels had the gap.
	Count int64  `json:"count"`
	Gap   string `json:"gap"`
	Value string `json:"value"`
	Flag  string `json:"flag"`
}

func (r *run) caveats(result *Result, summary formats.Summary) Caveats {
	c := Caveats{Warnings: append([]string{}, summary.Warnings...), Assumed: []Assumed{}, Notes: append([]string{}, summary.Notes...)}
	c.Balances, c.Balances.Corrections = r.gaps.balances, r.source.corrections
	channels := countChannels(result)
	r.warn(&c, result, channels)
	r.listAssumptions(&c, channels)
	r.note(&c, result, channels)
	r.qualifyRules(&c)
	return c
}

func add(list *[]string, applies bool, format string, args ...any) {
	if applies {
		*list = append(*list, fmt.Sprintf(format, args...))
	}
}

func (r *run) warn(c *Caveats, result *Result, channels channelCounts) {
	const (
		noProof = "This is no proof that enforcing is free: "
		advice  = " Those are what fill channels, so the real cost may be higher."
	)
	g := &r.gaps
	noHolds, noFailures := g.Rows-g.HoldTimes, g.Rows > 0 && g.Failed == 0
	noAmounts := slices.Contains(result.Source.Lacks, formats.LackAmounts)
	noSizes := !noAmounts && channels.assumed > 0 && r.Assumptions.Capacity == 0
	c.Understated = noHolds > 0 || noFailures || noAmounts || noSizes || g.refused > 0
	add(&c.Warnings, result.Source.Synthetic, "These figures are synthetic: the traffic is generated, and says nothing of a real node.")
	add(&c.Warnings, result.Replayed == 0, "No HTLC was replayed, so this says nothing of what enforcing costs.")
	switch {
	case noFailures && noHolds == g.Rows:
		c.Warnings = append(c.Warnings, noProof+"the history has no failed HTLCs and no hold times."+advice)
	case noFailures:
		c.Warnings = append(c.Warnings, noProof+"the history has no failed HTLCs."+advice)
	case noHolds > 0:
		c.Warnings = append(c.Warnings, fmt.Sprintf(noProof+"%d of %d rows have no hold time. If they come from lnd's own history, "+
			"the HTLCs that failed in those days are missing too, and the real cost may be higher. Report on the later days alone with --from.", noHolds, g.Rows))
	}
	add(&c.Warnings, noAmounts, "The history has no amounts: it drives slots and reputation, and no refusal for liquidity can show.")
	add(&c.Warnings, noSizes, "The size of %d of %d channels is unknown, so no refusal for liquidity can show on them: "+
		"give the output of lncli listchannels and closedchannels as --channels.", channels.assumed, channels.used)
	add(&c.Warnings, g.refused > 0, "lrcd really refused %d of these HTLCs, so how they would have ended and how long they would have been held "+
		"is unknown. They count as failed, and their fees are in neither total.", g.refused)

	var failures uint64
	for _, node := range result.Nodes {
		failures += node.ScriptFailures
	}
	add(&c.Warnings, failures > 0, "The forward script failed on %d HTLCs, which got the fallback verdict.", failures)
	absent := r.absentFromRules()
	add(&c.Warnings, len(absent) > 0, "%d of the channels and peers that the rules name are in neither the history nor --channels, so those rules matched nothing: %s.",
		len(absent), strings.Join(absent[:min(len(absent), 5)], ", "))
}

// absentFromRules lists the channels and peers that a rule names and no node has.
func (r *run) absentFromRules() (absent []string) {
	if r.Rules == nil {
		return nil
	}
	known, peers := map[htlc.ChannelID]bool{}, map[htlc.NodeID]bool{}
	for _, n := range r.nodes {
		for id, c := range n.channels {
			known[id], peers[c.Peer] = true, true
		}
	}
	for _, id := range r.Rules.Settings().NamedChannels() {
		if !known[realID(r.source.Listed.Aliases, id)] {
			absent = append(absent, id.String())
		}
	}
	for _, key := range r.Rules.Settings().NamedPeers() {
		if !peers[key] {
			absent = append(absent, key.String())
		}
	}
	return absent
}

// channelCounts are about the channels that carried a reported HTLC.
type channelCounts struct{ used, assumed, peerless int64 }

func countChannels(result *Result) (counts channelCounts) {
	for _, node := range result.Nodes {
		for _, c := range node.Channels {
			if c.In.Replayed+c.Out.Replayed == 0 {
				continue
			}
			counts.used++
			if c.LimitsAssumed {
				counts.assumed++
			}
			if !c.Peer.Known() {
				counts.peerless++
			}
		}
	}
	return counts
}

func (r *run) listAssumptions(c *Caveats, channels channelCounts) {
	g, a := &r.gaps, r.Assumptions
	hold, liquidity := text.FormatDuration(a.Hold), "no liquidity limit"
	if a.Capacity > 0 && r.source.format != formats.FormatDryRun {
		liquidity = fmt.Sprintf("%d sat", a.Capacity/1000)
	}
	signal, unsignalled := a.Signal.String(), g.Rows-g.Signals
	if a.Signal == htlc.SignalAbsent {
		signal = "none was sent"
		if g.Signals > 0 {
			// The history records the signal, but for what came from lnd's own.
			unsignalled = min(unsignalled, g.Rows-g.HoldTimes)
		}
	}
	for _, assumed := range []Assumed{
		{g.Rows - g.HoldTimes, "rows with no hold time", "held " + hold, "--assume-hold"},
		{g.refused, "rows that lrcd refused", "failed after " + hold + ", if forwarded", "--assume-hold"},
		{g.unresolved, "rows with no end", "failed after " + hold, "--assume-hold"},
		{g.Rows - g.Expiries, "rows with no expiry", fmt.Sprintf("%d blocks", a.Expiry), "--assume-expiry"},
		{unsignalled, "rows with no signal", signal, "--assume-signal"},
		{channels.assumed, "channels with unknown slots", strconv.Itoa(a.Slots) + " each way", "--assume-slots, or --channels"},
		{channels.assumed, "channels of unknown size", liquidity, "--assume-capacity, or --channels"},
	} {
		if assumed.Count > 0 {
			c.Assumed = append(c.Assumed, assumed)
		}
	}
}

func (r *run) note(c *Caveats, result *Result, channels channelCounts) {
	b := &c.Balances
	add(&c.Notes, b.Recorded > 0, "Balances are the recorded ones for %d rows.", b.Recorded)
	add(&c.Notes, b.Estimated > 0, "Balances are estimated for %d rows, by walking back from --channels. "+
		"The walk was corrected %d times for money that the history does not show, such as rebalances.", b.Estimated, b.Corrections)
	add(&c.Notes, b.Assumed > 0, "Balances are assumed for %d rows, on one channel or both: the last one known, or else the scheme's own assumption. "+
		"Give the output of lncli listchannels and closedchannels as --channels.", b.Assumed)
	add(&c.Notes, r.gaps.adopted > 0, "%d HTLCs were already in flight when lrcd started: as in the daemon, they take room and are not decided on.", r.gaps.adopted)
	add(&c.Notes, len(r.listed) > 0 && channels.used > 0 && channels.assumed == channels.used,
		"No channel of the history is in the --channels list: check that both come from the same node.")
	add(&c.Notes, r.hasRules() && channels.peerless > 0,
		"The peers of %d channels are unknown, so rules that name a public key cannot match them: give --channels.", channels.peerless)
	add(&c.Notes, r.Rules != nil && r.Rules.ForwardScript() != nil,
		"A history has no payment hash, onion, block height or custom record, so the forward script does not see the real ones.")
	add(&c.Notes, result.Refused > 0 && r.Mode == htlc.ModeEnforce, "A refused payment counts as lost, though its sender might have tried again.")
	add(&c.Notes, result.Refused > 0 && r.Mode != htlc.ModeEnforce,
		"In %s mode the scheme's refusals are only counted: those HTLCs take no bucket, and still build the scores.", r.Mode)
	add(&c.Notes, result.Replayed > 0 && r.before == 0, "Scores start from nothing at the first row: --from leaves the first weeks out of the report.")
}

// hasRules reports whether any of the operator's rules concerns forwards.
func (o *Options) hasRules() bool {
	set := o.Rules
	return set != nil && (set.HasForwardList() || set.Limits() != nil || set.ForwardScript() != nil || len(set.Settings().Trusted) > 0)
}
