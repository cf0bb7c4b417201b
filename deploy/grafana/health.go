package main

func healthBoard() board {
	return board{
		uid: "lrcd-health", title: "lrcd: health",
		about: "Is lrcd itself attached, quick and storing its history?",
		rows:  []row{summaryRow(), lndRow(), databaseRow(), processRow()},
	}
}

func summaryRow() row {
	return row{"Now", []panel{
		yesNo("Ready", "Attached to lnd, with scores loaded.", ofNode("lrcd_ready")),
		yesNo("Database up", "No while writes fail.", ofNode("lrcd_database_up")),
		yesNo("Last reload good", "No means that the old rules are still in force.",
			ofNode("lrcd_config_last_reload_successful")),
		alarm("Rows dropped", "History lost to a full queue in the chosen time range.",
			inRange(ofNode("lrcd_database_rows_dropped_total"))),
		number("Uptime", "Since lrcd last started.", seconds, "time() - "+ofNode("process_start_time_seconds")),
		words("Version", "Of lrcd.", "{{version}}", ofNode("lrcd_build_info")),
	}}
}

func lndRow() row {
	duration := ofNode("lrcd_decision_duration_seconds_bucket")
	return row{"lnd and decisions", []panel{
		chart("Streams", "1 while attached. Not intercepting is 1 on an lnd where that is unsafe.", count,
			line{"{{stream}}", ofNode("lrcd_stream_up")},
			line{"not intercepting", ofNode("lrcd_not_intercepting")}).AxisSoftMax(1),
		chart("Recoveries a minute", "What lrcd did to get back in step with lnd.", count,
			line{"reconnects", perMinute(ofNode("lrcd_reconnects_total"))},
			line{"replayed offers", perMinute(ofNode("lrcd_replayed_offers_total"))},
			line{"on-chain offers", perMinute(ofNode("lrcd_onchain_offers_total"))},
			line{"HTLCs reconciled", perMinute(ofNode("lrcd_reconciled_htlcs_total"))},
			line{"forwards backfilled", perMinute(ofNode("lrcd_backfilled_forwards_total"))}),
		chart("Decision time", "Inside lrcd, without the trip from and to lnd.", seconds,
			line{"median", quantile(0.5, duration)},
			line{"99th percentile", quantile(0.99, duration)}),
		chart("Rules", "Scripts that got the fallback verdict, and HTLCs waiting under a limit.", count,
			line{"{{script}} script failures a minute", perMinute(ofNode("lrcd_script_failures_total"))},
			line{"HTLCs queued", ofNode("lrcd_queue_length")}),
	}}
}

func databaseRow() row {
	return row{"Database", []panel{
		chart("Rows a minute", "Rows are dropped only when the queue is full.", count,
			line{"written", perMinute(ofNode("lrcd_database_rows_written_total"))},
			line{"dropped", perMinute(ofNode("lrcd_database_rows_dropped_total"))},
			line{"failed writes", perMinute(ofNode("lrcd_database_errors_total"))}),
		chart("Queue", "Rows waiting to be written, out of those that may.", share,
			line{"in use", ofNode("lrcd_database_queue_length") + " / " + ofNode("lrcd_database_queue_capacity")}).
			AxisSoftMax(1),
	}}
}

func processRow() row {
	return row{"Process", []panel{
		chart("Memory", "Resident.", bytesIEC, line{"resident", ofNode("process_resident_memory_bytes")}).Span(8),
		chart("CPU", "Of one core.", share, line{"used", perSecond(ofNode("process_cpu_seconds_total"))}).Span(8),
		chart("HTTP", "Readers of the live feed, and requests refused.", count,
			line{"feed readers", ofNode("lrcd_feed_clients")},
			line{"refused a minute: {{cause}}", perMinute(ofNode("lrcd_http_refused_total"))}).Span(8),
	}}
}
