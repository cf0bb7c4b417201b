package web

import (
	"errors"
	"net/http"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/engine"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/web/api"
	"github.com/lrcd/lrcd/internal/web/status"
)

// usualDelta is how many blocks lnd keeps between the two expiries by default.
const usualDelta htlc.Blocks = 80

func (s *Server) explain(q *query) (api.Explanation, error) {
	proposed, err := s.readQuestion(q)
	if err != nil {
		return api.Explanation{}, err
	}
	running := s.source.Engine()
	if running == nil {
		health := s.source.Health()
		return api.Explanation{}, &refusal{http.StatusServiceUnavailable,
			"lrcd is not deciding on HTLCs (" + string(health.State()) + "): ask again once it is ready"}
	}
	for _, id := range []htlc.ChannelID{proposed.In, proposed.Out} {
		if _, open := status.OpenChannel(s.source, id); !open {
			return api.Explanation{}, notOurs(id)
		}
	}
	names := newChannelNames(s.source)
	explanation := api.Explanation{
		In: names.of(proposed.In), Out: names.of(proposed.Out),
		Amount: proposed.AmountOut, Fee: proposed.Fee(), Expiry: proposed.ExpiryOut,
		Mode: running.Mode(), Answer: ask(running, proposed),
	}
	// The sender, not the operator, chooses the signal, so both cases matter.
	if proposed.SignalIn == htlc.SignalSet {
		proposed.SignalIn = htlc.SignalClear
	} else {
		proposed.SignalIn = htlc.SignalSet
	}
	if other := ask(running, proposed); other.Verdict != explanation.Verdict {
		explanation.OtherSignal = &other
	}
	return explanation, nil
}

func (s *Server) readQuestion(q *query) (htlc.Proposed, error) {
	q.require("in", "out", "amount")
	p := htlc.Proposed{
		Key:       htlc.Key{In: s.source.Canonical(q.channel("in")), Index: htlc.NoIndex},
		Out:       s.source.Canonical(q.channel("out")),
		AmountOut: param(q, "amount", 0, text.ParseAmount),
		ExpiryOut: htlc.Blocks(q.number("expiry", int(api.UsualExpiry), 1, int(api.MaxExpiry))),
		SignalIn:  param(q, "signal", htlc.SignalAbsent, api.ParseSignal),
		AddedAt:   htlc.At(time.Now()),
	}
	p.AmountIn = p.AmountOut + param(q, "fee", api.UsualFee(p.AmountOut), text.ParseAmount)
	p.ExpiryIn = p.ExpiryOut + usualDelta
	if p.AmountOut == 0 {
		q.fail(errors.New("amount: an HTLC carries at least 1msat"))
	}
	return p, q.done()
}

func ask(running *engine.Engine, proposed htlc.Proposed) api.Answer {
	e := running.Explain(proposed)
	return api.Answer{
		SignalIn: proposed.SignalIn, Verdict: e.Verdict, Rule: text.Printable(e.Rule), Summary: text.Printable(e.Summary),
		Check: api.Check(e.Check), Shortfall: e.Shortfall,
	}
}
