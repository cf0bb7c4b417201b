package metrics

import (
	"bufio"
	"fmt"
	"slices"
	"strings"

	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/watch"
	"github.com/lrcd/lrcd/internal/web/status"
)

// topListed bounds the series that name a route or a peer.
const topListed = 20

// route sums up the overdue HTLCs that share all their labels.
type route struct {
	labels                  string
	blocksLeft, amount, age float64
}

func writePending(out *bufio.Writer, survey *status.Survey) {
	writeGauge(out, "lrcd_pending_htlcs", "All HTLCs in flight, the node's own payments and receipts included.", float64(survey.Deadlines.Total))
	writeGauge(out, "lrcd_pending_htlcs_closing", "Those of which a channel is closing.", float64(survey.Deadlines.Closing))
	routes := urgentRoutes(survey)
	write := func(name, help string, value func(route) float64) {
		writeHeading(out, name, "gauge", help)
		for _, r := range routes {
			fmt.Fprintf(out, "%s{%s} %v\n", name, r.labels, value(r))
		}
	}
	write("lrcd_urgent_blocks_left", fmt.Sprintf("Blocks to the nearest deadline, on the %d most urgent routes with an overdue HTLC.", topListed),
		func(r route) float64 { return r.blocksLeft })
	write("lrcd_urgent_amount_msat", fmt.Sprintf("Their amount, of the %d most urgent HTLCs.", status.UrgentKept), func(r route) float64 { return r.amount })
	write("lrcd_urgent_age_seconds", "Their greatest age.", func(r route) float64 { return r.age })
}

func urgentRoutes(survey *status.Survey) (routes []route) {
	for i := range survey.Deadlines.Urgent {
		p := &survey.Deadlines.Urgent[i]
		// Each quick payment that a scrape caught would start new series.
		if !survey.PendingOverdue(p) {
			continue
		}
		online := ""
		if awaited := p.Awaited(); awaited != nil {
			online = fmt.Sprint(awaited.Online)
		}
		labels := fmt.Sprintf(`from="%s",to="%s",waits_on="%s",online="%s"`, legLabel(&p.In), legLabel(&p.Out), p.WaitsOn, online)
		at := slices.IndexFunc(routes, func(r route) bool { return r.labels == labels })
		if at < 0 && len(routes) < topListed {
			at, routes = len(routes), append(routes, route{labels: labels, blocksLeft: float64(p.BlocksLeft)})
		}
		if at >= 0 {
			routes[at].amount += float64(p.Amount)
			routes[at].age = max(routes[at].age, survey.At.Since(p.Since).Seconds())
		}
	}
	return routes
}

func legLabel(leg *watch.Leg) string {
	if leg.Channel == 0 {
		return "this node"
	}
	return strings.TrimSpace(leg.Channel.String() + " " + labelEscaper.Replace(text.Printable(leg.Alias)))
}

func writeHolders(out *bufio.Writer, holders []status.Holder) {
	write := func(name, help string, value func(watch.Holds) float64) {
		writeHeading(out, name, "gauge", help)
		for _, h := range holders[:min(topListed, len(holders))] {
			labels := fmt.Sprintf(`peer="%s",alias="%s"`, h.Peer, labelEscaper.Replace(text.Printable(h.Alias)))
			fmt.Fprintf(out, "%s{%s,direction=\"in\"} %v\n", name, labels, value(h.Incoming))
			fmt.Fprintf(out, "%s{%s,direction=\"out\"} %v\n", name, labels, value(h.Outgoing))
		}
	}
	write("lrcd_peer_held_seconds", fmt.Sprintf("The time that forwards waited on a peer in 30 days, for the %d peers with the most.", topListed),
		func(h watch.Holds) float64 { return h.Total.Seconds() })
	write("lrcd_peer_longest_hold_seconds", "The longest of those waits.", func(h watch.Holds) float64 { return h.Longest.Seconds() })
	write("lrcd_peer_holds", "Their number.", func(h watch.Holds) float64 { return float64(h.HTLCs) })
	write("lrcd_peer_slow_holds", "The number that lasted over a minute.", func(h watch.Holds) float64 { return float64(h.OverMinute) })
}
