package main

import "fmt"

func overviewBoard() board {
	return board{
		uid: "lrcd-overview", title: "lrcd: overview",
		about: "Am I under attack, and what would enforcing cost me?",
		rows:  []row{attackRow(), costRow(), trafficRow()},
	}
}

func attackRow() row {
	return row{"Am I under attack?", []panel{
		alarm("Channels jammed", "Channels on which peers without reputation are kept out, and not just for a moment.",
			orZero("sum("+ofNode("lrcd_channel_jammed")+")")),
		number("Overdue HTLCs", "Held for longer than resolution-period.", count, ofNode("lrcd_htlcs_overdue")),
		number("Oldest HTLC", "Age of the HTLC that has been held longest.", seconds, ofNode("lrcd_oldest_htlc_age_seconds")),
		yesNo("Ready", "Attached to lnd, with scores loaded.", ofNode("lrcd_ready")),
		words("Mode", "Only enforce fails what the scheme refuses.", "{{mode}}", ofNode("lrcd_mode")+" == 1"),
		words("Scheme", "How reputation and buckets are reckoned.", "{{scheme}}", ofNode("lrcd_scheme_info")),
		chart("Fullest general bucket", "The general bucket is open to anyone, so a jam fills it.", share,
			line{"slots", "max(" + generalSlotShare() + ")"},
			line{"liquidity", "max(" + generalLiquidityShare() + ")"}).AxisSoftMax(1),
		chart("HTLCs in flight", "Honest HTLCs end in seconds; those of a slow jam become overdue.", count,
			line{"in flight", ofNode("lrcd_htlcs_in_flight")},
			line{"overdue", ofNode("lrcd_htlcs_overdue")}),
		channelTable("Channels", "Fullest first. A channel's id opens its dashboard.",
			column{"General slots", share, generalSlotShare()},
			column{"General liquidity", share, generalLiquidityShare()},
			column{"Common budget left", share, commonBudgetShare()},
			column{"Balance out", sats, sat(ofNode("lrcd_channel_balance_msat", `direction="out"`))},
			column{"Held out", sats, sat(ofNode("lrcd_channel_held_msat", `direction="out"`))},
			column{"Overdue in", count, ofNode("lrcd_channel_htlcs_overdue", `direction="in"`)},
			column{"Overdue out", count, ofNode("lrcd_channel_htlcs_overdue", `direction="out"`)},
			column{"Reputation", sats, sat(ofNode("lrcd_channel_reputation_msat"))},
			column{"Threshold", sats, sat(ofNode("lrcd_channel_threshold_msat"))}),
	}}
}

func costRow() row {
	earned, atStake := ofNode("lrcd_fees_earned_msat_total"), ofNode("lrcd_would_refuse_fees_msat_total")
	refusals := ofNode("lrcd_decisions_total", `outcome="fail"`)
	return row{"What would enforcing cost me?", []panel{
		number("Fees earned", "In the chosen time range.", sats, sat(inRange(earned))),
		number("Fees it would cost", "Fees of HTLCs that were only counted as refused, and then settled.",
			sats, sat(inRange(atStake))),
		number("Share of fees", "Fees that enforcing would cost, out of those earned.", share,
			orZero(fmt.Sprintf("%s / (%s > 0)", inRange(atStake), inRange(earned)))),
		number("Payments it would lose", "HTLCs that were only counted as refused, and then settled.",
			count, inRange(ofNode("lrcd_would_refuse_settled_total"))).Decimals(0),
		number("HTLCs refused", "Really failed, by your rules or by the scheme.", count,
			orZero(inRange(ofNode("lrcd_decisions_total", `outcome="fail"`, `enforced="true"`)))).Decimals(0),
		number("Fees they offered", "The most that refusing has cost: a jammer's fees would never have been paid.", sats,
			orZero(sat(inRange(ofNode("lrcd_fees_refused_msat_total", `enforced="true"`))))),
		chart("Fees in the last hour", "In enforce mode nothing is only counted, so the second line stays at 0.", sats,
			line{"earned", sat("increase(" + earned + "[1h])")},
			line{"enforcing would cost", sat("increase(" + atStake + "[1h])")}),
		chart("Refusals a minute", "By reason. Those not enforced were only counted.", count,
			line{"{{reason}}, enforced: {{enforced}}", sumBy("reason, enforced", perMinute(refusals))}),
	}}
}

func trafficRow() row {
	return row{"Traffic", []panel{
		chart("Forwards a minute", "By the bucket that they took.", count,
			line{"{{bucket}}", sumBy("bucket", perMinute(ofNode("lrcd_decisions_total", `outcome="forward"`)))}).Span(8),
		chart("Resolutions a minute", "Settled, failed elsewhere on the route, or refused by lrcd.", count,
			line{"{{result}}", sumBy("result", perMinute(ofNode("lrcd_resolutions_total")))}).Span(8),
		chart("Hold time", "How long HTLCs were held, counted when they end.", seconds,
			line{"median", quantile(0.5, ofNode("lrcd_htlc_hold_seconds_bucket"))},
			line{"99th percentile", quantile(0.99, ofNode("lrcd_htlc_hold_seconds_bucket"))}).Span(8),
	}}
}
