package main

import "github.com/grafana/grafana-foundation-sdk/go/dashboard"

const channelUID = "lrcd-channel"

func channelBoard() board {
	return board{
		uid: channelUID, title: "lrcd: channel",
		about: "One channel's reputation, balances, buckets and traffic.",
		// People pick the short id. No variable holds an alias, which would put a
		// stranger's text into queries.
		variables: []*dashboard.QueryVariableBuilder{
			labelVariable("channel", ofNode("lrcd_channel_info"), "scid").Label("Channel"),
			labelVariable("chan_id", ofNode("lrcd_channel_info", `scid="$channel"`), "chan_id").
				Hide(dashboard.VariableHideHideVariable),
		},
		rows: []row{reputationRow(), balanceRow(), bucketsRow(), channelTrafficRow()},
	}
}

func reputationRow() row {
	reputation := sat(ofChannel("lrcd_channel_reputation_msat"))
	threshold := sat(ofChannel("lrcd_channel_threshold_msat"))
	return row{"Reputation", []panel{
		words("Peer", "The alias that the peer gave itself.", "{{alias}}", ofChannel("lrcd_channel_info")).Span(8),
		number("Reputation", "What this channel has earned.", sats, reputation),
		number("Threshold", "What others need for the protected bucket, or for a whole earned budget.", sats, threshold),
		number("Overdue HTLCs", "Held for longer than resolution-period, in either direction.", count,
			"sum("+ofChannel("lrcd_channel_htlcs_overdue")+")"),
		number("Fees earned", "In the chosen time range, in either direction.", sats,
			sat(inRange(ofChannel("lrcd_channel_fees_earned_msat_total")))),
		chart("Reputation and risk", "The risk of HTLCs in flight counts against the reputation.", sats,
			line{"reputation", reputation},
			line{"in-flight risk", sat(ofChannel("lrcd_channel_in_flight_risk_msat"))}),
		chart("Threshold over time", "It follows the channel's revenue: what a jam here would cost you.", sats,
			line{"threshold", threshold}),
	}}
}

func balanceRow() row {
	return row{"Balances and budgets", []panel{
		chart("Balance and what is held", "Out is what we can offer the peer, and in what it can offer us.", sats,
			line{"held {{direction}}", sat(ofChannel("lrcd_channel_held_msat"))},
			line{"balance {{direction}}", sat(ofChannel("lrcd_channel_balance_msat"))}).
			OverrideByQuery(refID(1), unfilled()),
		chart("Budgets, as sat for 24 hours", "All peers share the common budget, and each earns its own. Not every scheme has them.", sats,
			line{"{{direction}}, {{budget}}: left", satDays(ofChannel("lrcd_channel_budget_left_msat_seconds"))},
			line{"{{direction}}, {{budget}}: size", satDays(ofChannel("lrcd_channel_budget_size_msat_seconds"))}).
			OverrideByQuery(refID(1), unfilled()),
	}}
}

func bucketsRow() row {
	return row{"Buckets", []panel{
		chart("Slots", "In use, against each bucket's size.", count,
			line{"{{bucket}}", ofChannel("lrcd_channel_slots_used")},
			line{"{{bucket}} limit", ofChannel("lrcd_channel_slots_limit")}).
			OverrideByQuery(refID(1), unfilled()),
		chart("Liquidity", "In use, against each bucket's size.", sats,
			line{"{{bucket}}", sat(ofChannel("lrcd_channel_liquidity_used_msat"))},
			line{"{{bucket}} limit", sat(ofChannel("lrcd_channel_liquidity_limit_msat")) + " < +Inf"}).
			OverrideByQuery(refID(1), unfilled()),
	}}
}

// unfilled draws a limit as a thin bare line, to tell it from the use below it.
func unfilled() []dashboard.DynamicConfigValue {
	return []dashboard.DynamicConfigValue{{Id: "custom.fillOpacity", Value: 0}, {Id: "custom.lineWidth", Value: 1}}
}

func channelTrafficRow() row {
	return row{"Traffic", []panel{
		chart("HTLCs in flight", "Those that came in on this channel, and those that went out on it.", count,
			line{"{{direction}}", ofChannel("lrcd_channel_htlcs_in_flight")},
			line{"{{direction}}, overdue", ofChannel("lrcd_channel_htlcs_overdue")}),
		chart("Decisions a minute", "Enforced or only counted.", count,
			line{"{{direction}}, {{outcome}}", sumBy("direction, outcome", perMinute(ofChannel("lrcd_channel_decisions_total")))}),
	}}
}
