package client

import (
	"context"
	"fmt"
	"io"
	"net/url"
	"strconv"
	"time"

	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/watch"
	"github.com/lrcd/lrcd/internal/web/api"
)

// Pending asks for the most urgent HTLCs. One page is one moment, where several would shift.
func (c *Client) Pending(ctx context.Context, limit int) (api.PendingPage, error) {
	return firstPage(ctx, c, "pending", limit, func(p *api.PendingPage) bool { return p.Items != nil })
}

// Holders asks for the peers that have held HTLCs the longest.
func (c *Client) Holders(ctx context.Context, limit int) (api.Page[api.Holder], error) {
	return firstPage(ctx, c, "holds", limit, func(p *api.Page[api.Holder]) bool { return p.Items != nil })
}

// firstPage does not let some other server's JSON pass for an empty list.
func firstPage[T any](ctx context.Context, c *Client, name string, limit int, isList func(*T) bool) (T, error) {
	page, err := get[T](ctx, c, c.endpoint(name, url.Values{"limit": {strconv.Itoa(limit)}}))
	if err == nil && !isList(&page) {
		err = c.notLrcd()
	}
	return page, err
}

// PrintPending writes pending HTLCs for people.
func PrintPending(w io.Writer, page *api.PendingPage) error {
	var p printer
	if page.Chain.Warning != "" {
		p.line("Warning: %s.", page.Chain.Warning)
	}
	if page.Chain.Height != 0 {
		p.line("%d in flight at height %d", page.Total, page.Chain.Height)
	}
	rows := [][]string{{"BLOCKS LEFT", "AT", "RULE", "AMOUNT (sat)", "AGE", "WAITS ON", "IN", "OUT", "PEERS"}}
	for i := range page.Items {
		h := &page.Items[i]
		age := span(h.Age)
		if h.AgeIsMinimum {
			age = ">" + age
		}
		inChannel, inPeer := legNames(h.In)
		outChannel, outPeer := legNames(h.Out)
		rows = append(rows, []string{
			strconv.Itoa(h.BlocksLeft), fmt.Sprint(h.Deadline), string(h.Rule), text.Sats(h.Amount), age, waitsOn(h),
			inChannel, outChannel, inPeer + " -> " + outPeer,
		})
	}
	p.page(rows, page.Total)
	return p.writeTo(w)
}

// page prints a table that has a heading, unless it is empty, and says what it left out.
func (p *printer) page(rows [][]string, total int) {
	if len(rows) > 1 {
		p.table(rows)
	}
	if more := total - (len(rows) - 1); more > 0 {
		p.line("  and %d more", more)
	}
}

func legNames(leg *api.Leg) (channel, peer string) {
	switch {
	case leg == nil:
		return absent, "this node"
	case !leg.Peer.Known():
		peer = "unknown"
	default:
		peer = name(leg.Alias, leg.Peer)
	}
	if leg.Closing {
		return leg.SCID + " (closing)", peer
	}
	return leg.SCID, peer
}

func waitsOn(h *api.Pending) string {
	switch {
	case h.PeerOnline == nil:
		return string(h.WaitsOn)
	case *h.PeerOnline:
		return string(h.WaitsOn) + ", online"
	}
	return string(h.WaitsOn) + ", OFFLINE"
}

func span(seconds api.Seconds) string {
	if seconds < 10 {
		return seconds.Duration().Round(100 * time.Millisecond).String()
	}
	return seconds.Duration().Round(time.Second).String()
}

// PrintHolders writes the holds of peers for people.
func PrintHolders(w io.Writer, page *api.Page[api.Holder]) error {
	var p printer
	p.line("Forwards that ended in the last %.0f days, by the peer that they waited on", watch.HoldsSpan.Hours()/24)
	rows := [][]string{{"SENT TO IT", "OVER 1m", "OVER 1h", "MEAN", "LONGEST", "LEFT WHILE OFFLINE", "LONGEST", "PEER"}}
	for _, h := range page.Items {
		out, in := h.Outgoing, h.Incoming
		rows = append(rows, []string{
			text.Count(out.HTLCs), text.Count(out.OverMinute), text.Count(out.OverHour), span(out.Total / api.Seconds(max(1, out.HTLCs))), span(out.Longest),
			text.Count(in.HTLCs), span(in.Longest), name(h.Alias, h.ID),
		})
	}
	p.page(rows, page.Total)
	return p.writeTo(w)
}
