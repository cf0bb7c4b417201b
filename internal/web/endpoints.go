package web

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/web/api"
	"github.com/lrcd/lrcd/internal/web/status"
	"github.com/lrcd/lrcd/manager"
)

func (s *Server) status(q *query) (api.Status, error) {
	if err := q.done(); err != nil {
		return api.Status{}, err
	}
	health, database, survey := s.source.Health(), status.LedgerStats(s.source), s.surveyor.Survey()
	report := api.Status{
		Version: health.Version, Time: time.Now().UTC(), State: health.State(), Problem: text.Printable(health.Lnd.Problem),
		Mode: health.Mode, NotIntercepting: text.Printable(health.NotIntercepting), Streams: health.Streams(),
		Scheme: health.Scheme, RecommendedScheme: manager.Recommended, Chain: apiChain(health.Chain),
		Database:      api.Database{Up: database.Up, Queued: database.Queued, Written: database.Written, Dropped: database.Dropped},
		RulesLoadedAt: apiTime(health.LoadedAt), ReloadProblem: text.Printable(health.ReloadProblem),
		Channels: len(survey.Channels), InFlight: survey.InFlight, Overdue: survey.Overdue,
		OldestAge: api.Seconds(survey.OldestAge.Seconds()), ResolutionPeriod: api.Seconds(survey.ResolutionPeriod.Seconds()),
	}
	if !database.Up {
		report.Database.Problem = text.Printable(database.LastError)
	}
	if health.Node.Known() {
		report.Node = &api.Node{
			ID: health.Node, Alias: text.Printable(health.Lnd.Alias),
			Network: health.Network, LndVersion: health.Lnd.Version, Height: health.Lnd.Height,
		}
	}
	if running := s.source.Engine(); running != nil {
		report.Queued = running.Stats().Queued
	}
	for i := range survey.Channels {
		if survey.Channels[i].Full() {
			report.FullChannels++
		}
		if survey.Channels[i].Jammed {
			report.JammedChannels++
		}
	}
	return report, nil
}

// perSurvey keeps a list for as long as the survey that it was made from.
type perSurvey[T any] struct {
	mu     sync.Mutex
	survey *status.Survey
	list   []*T
}

// get returns a slice of the caller's own, of items that are shared.
func (p *perSurvey[T]) get(survey *status.Survey, build func(*status.Survey) []*T) []*T {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.survey != survey {
		p.survey, p.list = survey, build(survey)
	}
	return slices.Clone(p.list)
}

func readOrder[T any](q *query, orders api.Orders[T], usual string) api.Order[T] {
	order := orders[q.choice("sort", usual, orders.Names()...)]
	if direction := q.choice("order", "", "asc", "desc"); direction != "" {
		order.Descending = direction == "desc"
	}
	return order
}

func (s *Server) channels(q *query) (api.Page[*api.Channel], error) {
	search, order, window := strings.ToLower(q.text("search")), readOrder(q, api.ChannelOrders, "id"), q.window()
	if err := q.done(); err != nil {
		return api.Page[*api.Channel]{}, err
	}
	channels := s.channelList.get(s.surveyor.Survey(), listChannels)
	if search != "" {
		id, _ := htlc.ParseChannelID(search) // What is not an id gives 0, which no channel has.
		id = s.source.Canonical(id)
		channels = slices.DeleteFunc(channels, func(c *api.Channel) bool { return c.ID != id && !matches(c, search) })
	}
	order.Sort(channels)
	return pageOf(q, window, channels), nil
}

func listChannels(survey *status.Survey) []*api.Channel {
	channels := make([]*api.Channel, len(survey.Channels))
	for i := range channels {
		channels[i] = apiChannel(&survey.Channels[i])
	}
	return channels
}

func matches(c *api.Channel, search string) bool {
	return strings.Contains(strings.ToLower(c.Alias), search) ||
		strings.HasPrefix(c.SCID, search) || strings.HasPrefix(c.Peer.String(), search)
}

func (s *Server) channel(q *query) (*api.Channel, error) {
	id, err := htlc.ParseChannelID(q.request.PathValue("id"))
	q.fail(err)
	if err := q.done(); err != nil {
		return nil, err
	}
	channel := s.surveyor.Survey().Channel(s.source.Canonical(id))
	if channel == nil {
		return nil, notOurs(id)
	}
	return apiChannel(channel), nil
}

func notOurs(id htlc.ChannelID) error {
	return &refusal{http.StatusNotFound, fmt.Sprintf("%s is not an open channel of this node: lrcd status lists them", id)}
}

func (s *Server) htlcs(q *query) (api.Page[api.Held], error) {
	wanted := status.HeldQuery{
		Channel: s.source.Canonical(q.channel("channel")),
		Limit:   q.limit(),
		After: param(q, "after", nil, func(text string) (*status.Place, error) {
			place, err := status.ParsePlace(text)
			return &place, err
		}),
	}
	if err := q.done(); err != nil {
		return api.Page[api.Held]{}, err
	}
	found, err := s.surveyor.Held(q.request.Context(), wanted)
	if err != nil {
		return api.Page[api.Held]{}, &refusal{http.StatusServiceUnavailable, "lrcd is stopping"}
	}
	page := api.Page[api.Held]{Items: make([]api.Held, len(found.HTLCs)), Total: found.Total}
	names, now, period := newChannelNames(s.source), htlc.At(time.Now()), s.resolutionPeriod()
	for i := range found.HTLCs {
		f := &found.HTLCs[i]
		page.Items[i].HTLC = apiHTLC(&f.Forward, names.of)
		page.Items[i].Overdue = status.Overdue(f, now, period)
		if f.AddedAt != 0 {
			page.Items[i].Age = new(api.Seconds(now.Since(f.AddedAt).Seconds()))
		}
	}
	if found.More {
		page.Next = q.next("after", status.PlaceOf(&found.HTLCs[len(found.HTLCs)-1]).String())
	}
	return page, nil
}

func (s *Server) resolutionPeriod() time.Duration {
	if running := s.source.Engine(); running != nil {
		return running.Manager().Params().ResolutionPeriod
	}
	return 0
}

func (s *Server) peers(q *query) (api.Page[*api.Peer], error) {
	order, window := readOrder(q, api.PeerOrders, "id"), q.window()
	if err := q.done(); err != nil {
		return api.Page[*api.Peer]{}, err
	}
	peers := s.peerList.get(s.surveyor.Survey(), s.listPeers)
	order.Sort(peers)
	return pageOf(q, window, peers), nil
}

func (s *Server) listPeers(survey *status.Survey) (peers []*api.Peer) {
	history := s.source.Ledger()
	if history == nil {
		return nil
	}
	aliases := survey.Aliases()
	for id, counts := range history.PeerActivity(survey.At) {
		peers = append(peers, &api.Peer{
			ID: id, Alias: text.Printable(aliases[id]), Hour: api.Counts(counts.Hour), Day: api.Counts(counts.Day),
		})
	}
	api.PeerOrders["id"].Sort(peers)
	return peers
}

func (s *Server) activity(q *query) (api.Page[api.Point], error) {
	window := q.window()
	if err := q.done(); err != nil {
		return api.Page[api.Point]{}, err
	}
	var series []api.Point
	if history := s.source.Ledger(); history != nil {
		for _, point := range history.Series(htlc.At(time.Now())) {
			series = append(series, apiPoint(point))
		}
	}
	return pageOf(q, window, series), nil
}
