package metrics

import (
	"bufio"
	"fmt"
	"maps"
	"math"
	"strconv"
	"strings"

	"github.com/lrcd/lrcd/buckets"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/web/status"
	"github.com/lrcd/lrcd/manager"
)

// A large node has some 80,000 channel series. The Prometheus client would build
// and sort them all in memory for each scrape, and the garbage would delay
// decisions, so they are written straight to the connection.

const rowsPerTurn = 128

const (
	incoming = iota
	outgoing
	directions
)

type channelCounts [directions]struct {
	decisions  [htlc.NumOutcomes]uint64
	feesEarned htlc.Msat
}

// row is one channel, for the length of a scrape.
type row struct {
	*status.Channel
	counts    channelCounts
	labels    string
	deadlines *status.Deadlines
}

// family is a metric with series for each channel.
type family struct {
	name, kind, help string
	write            func(s *series)
}

var families = []family{
	{"lrcd_channel_info", "gauge", "A channel's short id and its peer's alias.", func(s *series) {
		s.add(`,scid="`+s.ID.String()+`",alias="`+labelEscaper.Replace(text.Printable(s.Alias))+`"`, 1)
	}},
	{"lrcd_channel_reputation_msat", "gauge", "The reputation that the channel has earned.", func(s *series) {
		s.add("", float64(s.Reputation))
	}},
	{"lrcd_channel_threshold_msat", "gauge", "The reputation that others need for the protected bucket, or for a whole earned budget.", func(s *series) {
		s.add("", float64(s.Threshold))
	}},
	{"lrcd_channel_in_flight_risk_msat", "gauge", "The risk in flight that counts against the reputation.", func(s *series) {
		s.add("", float64(s.InFlightRisk))
	}},
	{"lrcd_channel_slots_used", "gauge", "Slots in use.",
		eachBucket(func(b *buckets.Bucket) float64 { return float64(b.Used.Slots) })},
	{"lrcd_channel_slots_limit", "gauge", "Slots in the bucket.",
		eachBucket(func(b *buckets.Bucket) float64 { return float64(b.Limit.Slots) })},
	{"lrcd_channel_liquidity_used_msat", "gauge", "Liquidity in use.",
		eachBucket(func(b *buckets.Bucket) float64 { return float64(b.Used.Liquidity) })},
	{"lrcd_channel_liquidity_limit_msat", "gauge", "Liquidity in the bucket, or +Inf.", eachBucket(liquidityLimit)},
	{"lrcd_channel_jammed", "gauge", "1 while the channel is jammed.", func(s *series) {
		s.add("", oneIf(s.Jammed))
	}},
	{"lrcd_channel_balance_msat", "gauge", "What could be offered each way if every HTLC in flight failed. Absent until known.", func(s *series) {
		if s.In.BalanceKnown && s.Out.BalanceKnown {
			s.addDirections(float64(s.In.Balance), float64(s.Out.Balance))
		}
	}},
	{"lrcd_channel_held_msat", "gauge", "The part of the balance in flight, the node's own payments included.", func(s *series) {
		s.addDirections(float64(s.In.Held.Liquidity+s.In.Own.Liquidity), float64(s.Out.Held.Liquidity+s.Out.Own.Liquidity))
	}},
	{"lrcd_channel_budget_left_msat_seconds", "gauge", "What is left of the common budget, and of the one that the peer has earned. Only under a scheme with budgets.",
		eachBudget(func(b *manager.Budget) manager.SatHours { return b.Left })},
	{"lrcd_channel_budget_size_msat_seconds", "gauge", "The size of those budgets.",
		eachBudget(func(b *manager.Budget) manager.SatHours { return b.Size })},
	{"lrcd_channel_htlcs_in_flight", "gauge", "HTLCs held now.", func(s *series) {
		s.addDirections(float64(s.PendingIn.Slots), float64(s.PendingOut.Slots))
	}},
	{"lrcd_channel_htlcs_overdue", "gauge", "HTLCs held for longer than the resolution period.", func(s *series) {
		s.addDirections(float64(s.OverdueIn), float64(s.OverdueOut))
	}},
	{"lrcd_channel_blocks_left", "gauge", "Blocks until an overdue HTLC closes the channel. Absent if there is none, or it waits on this node.", func(s *series) {
		if blocks, found := s.deadlines.BlocksLeft[s.ID]; found {
			s.add("", float64(blocks))
		}
	}},
	{"lrcd_channel_decisions_total", "counter", "Decisions, enforced or not.", func(s *series) {
		s.add(`,direction="in",outcome="forward"`, float64(s.counts[incoming].decisions[htlc.OutcomeForward]))
		s.add(`,direction="in",outcome="fail"`, float64(s.counts[incoming].decisions[htlc.OutcomeFail]))
		s.add(`,direction="out",outcome="forward"`, float64(s.counts[outgoing].decisions[htlc.OutcomeForward]))
		s.add(`,direction="out",outcome="fail"`, float64(s.counts[outgoing].decisions[htlc.OutcomeFail]))
	}},
	{"lrcd_channel_fees_earned_msat_total", "counter", "Fees of settled HTLCs. Each counts on both its channels.", func(s *series) {
		s.addDirections(float64(s.counts[incoming].feesEarned), float64(s.counts[outgoing].feesEarned))
	}},
}

var labelEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

func liquidityLimit(b *buckets.Bucket) float64 {
	if b.Limit.Liquidity == htlc.Unlimited {
		return math.Inf(1)
	}
	return float64(b.Limit.Liquidity)
}

func eachBucket(value func(*buckets.Bucket) float64) func(*series) {
	var labels [htlc.NumBuckets]string
	for bucket := range htlc.Bucket(htlc.NumBuckets) {
		labels[bucket] = `,bucket="` + bucket.String() + `"`
	}
	return func(s *series) {
		for bucket := htlc.BucketGeneral; bucket < htlc.NumBuckets; bucket++ {
			if s.HasBucket(bucket) {
				s.add(labels[bucket], value(&s.Buckets[bucket]))
			}
		}
	}
}

func eachBudget(value func(*manager.Budget) manager.SatHours) func(*series) {
	const msatSecondsPerSatHour = 1000 * 3600
	convert := func(b *manager.Budget) float64 { return math.Round(float64(value(b)) * msatSecondsPerSatHour) }
	return func(s *series) {
		if status.HasBudgets(&s.In) {
			s.add(`,direction="in",budget="common"`, convert(&s.In.Common))
			s.add(`,direction="in",budget="earned"`, convert(&s.In.Earned))
		}
		if status.HasBudgets(&s.Out) {
			s.add(`,direction="out",budget="common"`, convert(&s.Out.Common))
			s.add(`,direction="out",budget="earned"`, convert(&s.Out.Earned))
		}
	}
}

// series gathers the lines of one family for one channel.
type series struct {
	*row
	name  string
	lines []byte
}

func (s *series) add(moreLabels string, value float64) {
	s.lines = append(s.lines, s.name...)
	s.lines = append(s.lines, s.labels...)
	s.lines = append(s.lines, moreLabels...)
	s.lines = append(s.lines, "} "...)
	// Most values are whole, and those are much quicker to print.
	if math.Abs(value) < 1<<53 && value == math.Trunc(value) {
		s.lines = strconv.AppendInt(s.lines, int64(value), 10)
	} else {
		s.lines = strconv.AppendFloat(s.lines, value, 'f', -1, 64)
	}
	s.lines = append(s.lines, '\n')
}

func (s *series) addDirections(in, out float64) {
	s.add(`,direction="in"`, in)
	s.add(`,direction="out"`, out)
}

func (m *Metrics) writeSurvey(out *bufio.Writer, survey *status.Survey) error {
	writeGauge(out, "lrcd_htlcs_in_flight", "HTLCs held now.", float64(survey.InFlight))
	writeGauge(out, "lrcd_htlcs_overdue", "HTLCs held for longer than the resolution period.", float64(survey.Overdue))
	writeGauge(out, "lrcd_oldest_htlc_age_seconds", "Age of the oldest HTLC in flight.", survey.OldestAge.Seconds())
	writePending(out, survey)
	writeHolders(out, survey.Holders(m.source))

	rows, pace := m.rows(survey), status.Pace{Turn: rowsPerTurn}
	for _, family := range families {
		writeHeading(out, family.name, family.kind, family.help)
		s := series{name: family.name}
		for i := range rows {
			s.row, s.lines = &rows[i], s.lines[:0]
			family.write(&s)
			if _, err := out.Write(s.lines); err != nil {
				return err
			}
			pace.Step()
		}
	}
	return out.Flush()
}

func writeHeading(out *bufio.Writer, name, kind, help string) {
	fmt.Fprintf(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, kind)
}

func writeGauge(out *bufio.Writer, name, help string, value float64) {
	writeHeading(out, name, "gauge", help)
	fmt.Fprintf(out, "%s %v\n", name, value)
}

func (m *Metrics) rows(survey *status.Survey) []row {
	rows := make([]row, len(survey.Channels))
	for i := range rows {
		channel := &survey.Channels[i]
		labels := `{chan_id="` + channel.ID.Decimal() + `",peer="` + channel.Peer.String() + `"`
		rows[i] = row{Channel: channel, counts: m.copyCounts(channel.ID), labels: labels, deadlines: &survey.Deadlines}
	}
	m.forgetClosed(survey)
	return rows
}

func (m *Metrics) copyCounts(id htlc.ChannelID) (counts channelCounts) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if kept := m.channels[id]; kept != nil {
		counts = *kept
	}
	return counts
}

// forgetClosed waits until closed channels outnumber open ones, as it holds the
// lock for a whole pass.
func (m *Metrics) forgetClosed(survey *status.Survey) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(survey.Channels) == 0 || len(m.channels) <= 2*len(survey.Channels) {
		return
	}
	maps.DeleteFunc(m.channels, func(id htlc.ChannelID, _ *channelCounts) bool {
		_, open := status.OpenChannel(m.source, id)
		return !open
	})
}
