package main

import (
	"fmt"
	"strings"
)

// nodeMatcher and channelMatcher bind a query to the dashboard's variables.
const (
	nodeMatcher    = `instance="$node"`
	channelMatcher = `chan_id="$chan_id"`
)

// ofNode selects a metric of the chosen node.
func ofNode(metric string, matchers ...string) string {
	return metric + "{" + strings.Join(append([]string{nodeMatcher}, matchers...), ", ") + "}"
}

// ofChannel selects a metric of the chosen channel.
func ofChannel(metric string, matchers ...string) string {
	return ofNode(metric, append([]string{channelMatcher}, matchers...)...)
}

func perSecond(counter string) string { return "rate(" + counter + "[$__rate_interval])" }

// perMinute suits HTLCs, of which most nodes see far fewer than one a second.
func perMinute(counter string) string { return "60 * " + perSecond(counter) }

// inRange is the counter's growth over the dashboard's time range.
func inRange(counter string) string { return "sum(increase(" + counter + "[$__range]))" }

func sumBy(labels, expr string) string { return fmt.Sprintf("sum by (%s) (%s)", labels, expr) }

func sat(msat string) string { return msat + " / 1000" }

func quantile(q float64, buckets string) string {
	return fmt.Sprintf("histogram_quantile(%g, %s)", q, sumBy("le", perSecond(buckets)))
}

// named swaps a per-channel result's labels for the ones that people know. Taking
// the top one keeps the join valid in the moment that a peer changes its alias.
func named(expr string) string {
	return fmt.Sprintf("max by (scid, alias) ((%s) * on (chan_id) group_left (scid, alias) topk by (chan_id) (1, %s))",
		expr, ofNode("lrcd_channel_info"))
}

const generalBucket = `bucket="general"`

func generalSlotShare() string {
	return fmt.Sprintf("%s / (%s > 0)",
		ofNode("lrcd_channel_slots_used", generalBucket), ofNode("lrcd_channel_slots_limit", generalBucket))
}

func generalLiquidityShare() string {
	return fmt.Sprintf("%s / (%s > 0)",
		ofNode("lrcd_channel_liquidity_used_msat", generalBucket), ofNode("lrcd_channel_liquidity_limit_msat", generalBucket))
}

// satDays converts a budget to the sat that it lets a peer hold for 24 hours.
func satDays(msatSeconds string) string { return msatSeconds + " / 1000 / 86400" }

func commonBudgetShare() string {
	const common = `budget="common"`
	return fmt.Sprintf("min by (chan_id) (%s / (%s > 0))",
		ofNode("lrcd_channel_budget_left_msat_seconds", common), ofNode("lrcd_channel_budget_size_msat_seconds", common))
}

// orZero turns an empty result into 0, but only while lrcd answers: silence must
// not look like calm.
func orZero(expr string) string {
	return fmt.Sprintf("%s or 0 * sum(%s)", expr, ofNode("lrcd_build_info"))
}
