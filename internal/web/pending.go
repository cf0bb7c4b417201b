package web

import (
	"math"
	"net/http"
	"strconv"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/watch"
	"github.com/lrcd/lrcd/internal/web/api"
	"github.com/lrcd/lrcd/internal/web/status"
)

func (s *Server) pending(q *query) (api.PendingPage, error) {
	window := q.window()
	if err := q.done(); err != nil {
		return api.PendingPage{}, err
	}
	end := min(window.offset, math.MaxInt32-window.limit) + window.limit
	first, total, err := s.surveyor.MostUrgent(q.request.Context(), end)
	if err != nil {
		return api.PendingPage{}, &refusal{http.StatusServiceUnavailable, "lrcd is stopping"}
	}
	page := api.PendingPage{Chain: apiChain(s.source.Health().Chain), Page: api.Page[api.Pending]{Items: []api.Pending{}, Total: total}}
	now, period := htlc.At(time.Now()), s.resolutionPeriod()
	for i := window.offset; i < min(end, len(first)); i++ {
		page.Items = append(page.Items, apiPending(&first[i], now, period))
	}
	if end < total {
		page.Next = q.next("offset", strconv.Itoa(end))
	}
	return page, nil
}

func apiChain(c watch.Chain) api.Chain {
	return api.Chain{Height: c.Height, Synced: c.Synced, StoodStill: api.Seconds(c.StoodStill().Seconds()), Warning: c.Warning(htlc.At(time.Now()))}
}

func apiPending(p *watch.Pending, now htlc.Timestamp, period time.Duration) api.Pending {
	age := now.Since(p.Since)
	pending := api.Pending{
		Kind: p.Kind, In: apiLeg(&p.In), Out: apiLeg(&p.Out), Amount: p.Amount,
		Age: api.Seconds(age.Seconds()), AgeIsMinimum: p.Found, Overdue: age > period,
		WaitsOn: p.WaitsOn, Deadline: p.Deadline, BlocksLeft: p.BlocksLeft, Rule: p.Rule,
	}
	if awaited := p.Awaited(); awaited != nil {
		pending.PeerOnline = new(awaited.Online)
	}
	return pending
}

func apiLeg(leg *watch.Leg) *api.Leg {
	if leg.Channel == 0 {
		return nil
	}
	return &api.Leg{End: apiEnd(leg.Channel, leg.Alias), Peer: leg.Peer, Online: leg.Online, Closing: leg.Closing, Expiry: leg.Expiry}
}

func (s *Server) holds(q *query) (api.Page[*api.Holder], error) {
	window := q.window()
	if err := q.done(); err != nil {
		return api.Page[*api.Holder]{}, err
	}
	return pageOf(q, window, s.holderList.get(s.surveyor.Survey(), s.listHolders)), nil
}

func (s *Server) listHolders(survey *status.Survey) (holders []*api.Holder) {
	for _, h := range survey.Holders(s.source) {
		holders = append(holders, &api.Holder{ID: h.Peer, Alias: text.Printable(h.Alias), Outgoing: apiHolds(h.Outgoing), Incoming: apiHolds(h.Incoming)})
	}
	return holders
}

func apiHolds(h watch.Holds) api.Holds {
	return api.Holds{
		HTLCs: h.HTLCs, OverMinute: h.OverMinute, OverHour: h.OverHour,
		Total: api.Seconds(h.Total.Seconds()), Longest: api.Seconds(h.Longest.Seconds()),
	}
}
