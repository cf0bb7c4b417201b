package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/whatif/replay"
)

func nodeSections(node *replay.Node, rows int) []Section {
	if node.Replayed == 0 {
		return nil
	}
	sections := []Section{traffic(node)}
	if node.Refused > 0 {
		sections = append(sections, channels(node, rows))
	}
	if section := peaks(node, rows); len(section.Table.Rows) > 0 {
		sections = append(sections, section)
	}
	return append(sections, pairs(node, rows))
}

// top cuts a sorted list, and says so.
func top[T any](all []T, rows int, section *Section) []T {
	if len(all) > rows {
		section.Text = append(section.Text, fmt.Sprintf("These are the first %s; --json has all.", outOf(rows, len(all))))
	}
	return all[:min(rows, len(all))]
}

func traffic(node *replay.Node) Section {
	var buckets []string
	for bucket := range htlc.Bucket(htlc.NumBuckets) {
		if forwarded := node.Forwarded[bucket]; forwarded > 0 {
			buckets = append(buckets, text.Count(forwarded)+" "+bucket.String())
		}
	}
	prose := fmt.Sprintf("From %s to %s UTC.", node.First.Format(minuteForm), node.Last.Format(minuteForm))
	if len(buckets) > 0 {
		prose += " Forwarded, by bucket: " + strings.Join(buckets, ", ") + "."
	}
	if node.Queued > 0 {
		prose += fmt.Sprintf(" %s waited in the queue.", text.Count(node.Queued))
	}
	return Section{Title: "Traffic", Text: []string{prose}, Bars: timelineBars(&node.Timeline)}
}

// timelineBars charts the fees, and then the HTLCs.
func timelineBars(timeline *replay.Timeline) []*Bars {
	form := time.DateOnly
	if timeline.Period < time.Minute {
		form = time.TimeOnly
	} else if timeline.Period < text.Day {
		form = "01-02 15:04"
	}
	var labels []string
	for i := range timeline.Periods {
		labels = append(labels, timeline.Start.Add(time.Duration(i)*timeline.Period).Format(form))
	}
	series := func(name string, tone Tone, value func(replay.Tally) float64) Series {
		s := Series{Name: name, Tone: tone}
		for _, period := range timeline.Periods {
			s.Values = append(s.Values, value(period))
		}
		return s
	}
	per := " per " + text.FormatDuration(timeline.Period)
	return []*Bars{
		{Title: "Fees in sat" + per, Labels: labels, Series: []Series{
			series("kept", toneGood, func(t replay.Tally) float64 { return float64(t.Fees-t.FeesLost) / msatPerSat }),
			series("lost", toneBad, func(t replay.Tally) float64 { return float64(t.FeesLost) / msatPerSat }),
		}},
		{Title: "HTLCs" + per, Labels: labels, Series: []Series{
			series("forwarded and settled", toneGood, func(t replay.Tally) float64 { return float64(t.Settled - t.RefusedSettled) }),
			series("forwarded and failed", toneMuted, func(t replay.Tally) float64 {
				return float64(t.Replayed - t.Refused - t.Settled + t.RefusedSettled)
			}),
			series("refused", toneBad, func(t replay.Tally) float64 { return float64(t.Refused) }),
		}},
	}
}

func channels(node *replay.Node, rows int) Section {
	hit := slices.DeleteFunc(slices.Clone(node.Channels), func(c *replay.Channel) bool { return c.In.Refused+c.Out.Refused == 0 })
	slices.SortStableFunc(hit, func(a, b *replay.Channel) int {
		return cmp.Or(cmp.Compare(b.In.FeesLost+b.Out.FeesLost, a.In.FeesLost+a.Out.FeesLost),
			cmp.Compare(b.In.Refused+b.Out.Refused, a.In.Refused+a.Out.Refused))
	})
	section := Section{
		Title: "Refusals by channel", Text: []string{"Each refusal counts on the channel it came in by, and on the one it was to leave by."},
		Table: &Table{Columns: slices.Concat(words("channel"), numbers("refused in", "sat lost in", "refused out", "sat lost out"), words("peer"))},
	}
	for _, c := range top(hit, rows, &section) {
		row := cells(c.ID.String())
		for _, side := range []replay.Tally{c.In, c.Out} {
			row = append(row, Cell{Text: outOf(side.Refused, side.Replayed)}, barCell(text.GroupedSats(side.FeesLost), share(side.FeesLost, node.FeesLost), toneBad))
		}
		section.Table.Rows = append(section.Table.Rows, append(row, Cell{Text: peerName(c.Alias, c.Peer)}))
	}
	return section
}

func peerName(alias string, peer htlc.NodeID) string {
	return cmp.Or(alias, fmt.Sprintf("%.16s", peer.String()), "-")
}

func peaks(node *replay.Node, rows int) Section {
	type channelPeak struct {
		replay.Peak
		channel *replay.Channel
	}
	var used []channelPeak
	for _, c := range node.Channels {
		for _, peak := range c.Peaks {
			if peak.Slots > 0 || peak.Liquidity > 0 {
				used = append(used, channelPeak{peak, c})
			}
		}
	}
	fullness := func(p channelPeak) float64 {
		slots, liquidity := p.Shares()
		return max(slots, liquidity)
	}
	slices.SortStableFunc(used, func(a, b channelPeak) int { return cmp.Compare(fullness(b), fullness(a)) })
	section := Section{
		Title: "Bucket peaks", Text: []string{"The most that each bucket held, the fullest first."},
		Table: &Table{Columns: slices.Concat(words("channel", "bucket"), numbers("slots", "sat", "of its liquidity"), words("peer"))},
	}
	for _, p := range top(used, rows, &section) {
		slots, liquidity := p.Shares()
		ofLimit := Cell{Text: "no limit"}
		if p.LiquidityLimit != nil {
			ofLimit = barCell(text.Percent(liquidity), liquidity, toneUse)
		}
		section.Table.Rows = append(section.Table.Rows, append(cells(p.channel.ID.String(), p.Bucket.String()),
			barCell(outOf(p.Slots, p.SlotLimit), slots, toneUse), Cell{Text: text.GroupedSats(p.Liquidity)}, ofLimit, Cell{Text: peerName(p.channel.Alias, p.channel.Peer)}))
	}
	return section
}

func pairs(node *replay.Node, rows int) Section {
	sufficient := slices.DeleteFunc(slices.Clone(node.Pairs), func(p replay.Pair) bool { return !p.Sufficient })
	slices.SortStableFunc(sufficient, func(a, b replay.Pair) int { return cmp.Compare(b.Replayed, a.Replayed) })
	section := Section{Title: "Pairs with sufficient reputation", Text: []string{fmt.Sprintf(
		"At the end, %s pairs that carried HTLCs have a reputation above their threshold. Each HTLC must cover its own risk too, which %s did (%s).",
		outOf(len(sufficient), len(node.Pairs)), outOf(node.Sufficient, node.Replayed), text.Percent(share(node.Sufficient, node.Replayed)))}}
	if len(sufficient) == 0 {
		return section
	}
	section.Table = &Table{Columns: append(words("in", "out"), numbers("reputation, sat", "threshold, sat", "HTLCs")...)}
	for _, p := range top(sufficient, rows, &section) {
		section.Table.Rows = append(section.Table.Rows, cells(p.In.String(), p.Out.String(), text.GroupedSats(p.Reputation), text.GroupedSats(p.Threshold), text.Count(p.Replayed)))
	}
	return section
}
