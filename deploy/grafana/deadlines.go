package main

func deadlinesBoard() board {
	return board{
		uid: "lrcd-deadlines", title: "lrcd: deadlines",
		about: "Which HTLCs could close a channel, and which peers hold them?",
		rows:  []row{urgentRow(), holdersRow()},
	}
}

func urgentRow() row {
	byRoute := func(metric string) string { return sumBy("from, to, waits_on, online", ofNode(metric)) }
	return row{"In flight", []panel{
		yesNo("lnd follows the chain", "If not, fewer blocks may be left than shown.", ofNode("lrcd_chain_current")).Span(6),
		number("Since the last block", "As lnd has seen it.", seconds, ofNode("lrcd_block_height_still_seconds")).Span(6),
		number("HTLCs in flight", "The node's own payments and receipts included.", count, ofNode("lrcd_pending_htlcs")).Span(6),
		alarm("On closing channels", "HTLCs that wait for the chain.", ofNode("lrcd_pending_htlcs_closing")).Span(6),
		labelTable("Overdue HTLCs, most urgent first", "By route. lrcd htlcs lists each one.",
			map[string]string{"from": "From", "to": "To", "waits_on": "Waits on", "online": "Peer online"}, false,
			column{"Blocks left", count, byRoute("lrcd_urgent_blocks_left")},
			column{"Amount", sats, sat(byRoute("lrcd_urgent_amount_msat"))},
			column{"Age", seconds, byRoute("lrcd_urgent_age_seconds")}),
		chart("Blocks until a channel closes", "The ten channels that an overdue HTLC would close soonest.", count,
			line{"{{scid}} {{alias}}", "bottomk(10, " + named(ofNode("lrcd_channel_blocks_left")) + ")"}).Span(24),
	}}
}

func holdersRow() row {
	byPeer := func(metric string, matchers ...string) string {
		return sumBy("peer, alias", ofNode(metric, matchers...))
	}
	const in, out = `direction="in"`, `direction="out"`
	return row{"Peers", []panel{
		labelTable("Holds in 30 days", "Forwards by the peer that they waited on. A node beyond it may be the cause.",
			map[string]string{"peer": "Key", "alias": "Peer"}, true,
			column{"Time held", seconds, byPeer("lrcd_peer_held_seconds")},
			column{"Sent to it", count, byPeer("lrcd_peer_holds", out)},
			column{"Over a minute", count, byPeer("lrcd_peer_slow_holds", out)},
			column{"Longest", seconds, byPeer("lrcd_peer_longest_hold_seconds", out)},
			column{"Left while offline", count, byPeer("lrcd_peer_holds", in)}),
	}}
}
