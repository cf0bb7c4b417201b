package attack

import (
	"cmp"
	"context"
	"slices"

	"github.com/lrcd/lrcd/htlc"
)

// A turncoat's outlays double between these multiples of the fees at stake.
const leastOutlay, mostOutlay = 1.0 / 16, 16

// search looks for the strategy that does most harm. It varies one part of the
// strategy at a time, and keeps the best.
type search struct {
	*trial
	quiet  Result
	played map[strategy]Result
	tried  []Try
	// err is the first failure. Nothing is played after it.
	err error
}

// worst returns the run that the attacker would pick.
func (t *trial) worst(ctx context.Context) (Result, error) {
	s := &search{trial: t, played: map[strategy]Result{}}
	result := s.result(ctx, s.run(ctx))
	result.Tried = s.tried
	return result, s.err
}

func (s *search) run(ctx context.Context) strategy {
	s.quiet = s.result(ctx, strategy{})
	s.tried = nil

	best := strategy{tactic: s.tactics()[0], expiry: longestExpiry, timing: anyTime, order: busiestFirst, payers: 1, route: toItself}
	if s.kind == Surge {
		best.route = bySpareToVictim
	}
	if s.kind == Churn {
		best.expiry = roundBlocks
	}
	best.outlay = s.outlay(kindTraits[s.kind].outlay)
	best = s.improve(ctx, best, s.tacticsAndExpiries, s.payments, s.orders, s.timings, s.expiries, s.otherTactics)
	if s.kind == Turncoat && s.defence.scored() {
		best = s.bestBargain(ctx, best)
	}
	return best
}

func (s *search) result(ctx context.Context, plan strategy) Result {
	result, known := s.played[plan]
	if s.err = cmp.Or(s.err, ctx.Err()); known || s.err != nil {
		return result
	}
	result, s.err = s.play(plan, nil)
	result.Destroyed = less(s.quiet.Honest.FeesSurvived, result.Honest.FeesSurvived)
	s.played[plan] = result
	s.tried = append(s.tried, Try{result.Tactic, result.Strategy, result.Paid, result.Destroyed, result.Established})
	return result
}

func (s *search) improve(ctx context.Context, best strategy, steps ...func(strategy) []strategy) strategy {
	for _, variants := range steps {
		for _, plan := range variants(best) {
			leader := s.result(ctx, best)
			if leader.Honest.PaymentsSurvived == 0 {
				return best
			}
			if moreHarmful(s.result(ctx, plan), leader) {
				best = plan
			}
		}
	}
	return best
}

func moreHarmful(a, b Result) bool {
	return cmp.Or(cmp.Compare(a.Established.FeeShare(), b.Established.FeeShare()),
		cmp.Compare(a.Honest.FeeShare(), b.Honest.FeeShare()), cmp.Compare(a.Honest.PaymentsSurvived, b.Honest.PaymentsSurvived)) < 0
}

// vary gives a copy of the strategy for each value.
func vary[T any](base strategy, values []T, set func(*strategy, T)) []strategy {
	plans := slices.Repeat([]strategy{base}, len(values))
	for i, value := range values {
		set(&plans[i], value)
	}
	return plans
}

func (s *search) tactics() []Tactic {
	if tactics := kindTraits[s.kind].tactics; tactics != nil {
		return tactics
	}
	return allTactics
}

func (s *search) otherTactics(base strategy) []strategy {
	return vary(base, s.tactics(), func(p *strategy, tactic Tactic) { p.tactic = tactic })
}

func (s *search) tacticsAndExpiries(base strategy) []strategy {
	short := base
	short.expiry = min(base.expiry, 4*roundBlocks)
	return slices.Concat(s.otherTactics(base), s.otherTactics(short))
}

// reputableTactics are the few that a growing outlay tends to favour.
func (s *search) reputableTactics(base strategy) []strategy {
	base.timing, base.renews = anyTime, false
	// A defence may cap what one peer can buy, so every channel pays.
	base.payers, base.route = len(s.via()), toItself
	slots, balance := base, base
	slots.tactic, slots.expiry = TinyHTLCs, longestExpiry
	balance.tactic, balance.expiry = LargeHTLCs, 4*roundBlocks
	return []strategy{slots, balance}
}

func (s *search) expiries(base strategy) []strategy {
	if s.kind == Churn {
		return nil
	}
	plans := vary(base, []htlc.Blocks{1, 4, 10, 24, 40, longestExpiry / roundBlocks}, func(p *strategy, rounds htlc.Blocks) {
		p.expiry, p.renews = rounds*roundBlocks, false
	})
	// A defence that reserves for the expiry may then have nothing left for others.
	base.expiry, base.renews = longestExpiry, true
	return append(plans, base)
}

func (s *search) timings(base strategy) []strategy {
	if s.kind == Churn {
		return nil
	}
	long := base
	long.expiry = longestExpiry
	timings := []timing{{0.85, 1}, {0.6, 1}, {0, 0.25}}
	set := func(p *strategy, t timing) { p.timing = t }
	return slices.Concat(vary(base, timings, set), vary(long, timings, set))
}

func (s *search) orders(base strategy) []strategy {
	if len(s.via()) < 2 {
		return nil
	}
	orders := []order{busiestFirst, inTurn}
	if kindTraits[s.kind].entrance != ownChannels {
		orders = append(orders, quietestFirst)
	}
	set := func(p *strategy, o order) { p.order = o }
	// The order matters most for slots that each peer gets once.
	tiny := base
	if slices.Contains(s.tactics(), TinyHTLCs) {
		tiny.tactic = TinyHTLCs
	}
	return slices.Concat(vary(base, orders, set), vary(tiny, orders, set))
}

func (s *search) payments(base strategy) (plans []strategy) {
	if base.outlay == 0 {
		return nil
	}
	base.route, base.payers = bySpareToVictim, 1
	plans = append(plans, base)
	routes := []payRoute{throughVictim}
	if s.kind != Surge {
		routes = append(routes, toItself)
	}
	for _, base.payers = range []int{1, len(s.via())} {
		plans = append(plans, vary(base, routes, func(p *strategy, route payRoute) { p.route = route })...)
	}
	return plans
}

// outlay is a multiple of the fees at stake, within the budget. Only a scheme can be paid off.
func (s *search) outlay(multiple float64) htlc.Msat {
	if !s.defence.scored() {
		return 0
	}
	return min(htlc.Msat(multiple*float64(max(s.quiet.Honest.Fees, sat))), cmp.Or(s.options.Budget, htlc.MaxMsat/2))
}

// bestBargain tries outlays. Of the runs that destroy at least half of the fees it
// picks the one that paid least for each satoshi destroyed, or else the most harmful.
func (s *search) bestBargain(ctx context.Context, free strategy) strategy {
	halves := func(r Result) bool { return r.Honest.FeeShare() <= s.quiet.Honest.FeeShare()/2 }
	cost := func(r Result) float64 { return float64(r.Paid) / float64(max(1, r.Destroyed)) }
	best := free
	consider := func(plan strategy) {
		r, leader := s.result(ctx, plan), s.result(ctx, best)
		if halves(r) && (!halves(leader) || cost(r) < cost(leader)) || !halves(leader) && moreHarmful(r, leader) {
			best = plan
		}
	}
	var outlays []htlc.Msat
	for multiple := leastOutlay; multiple <= mostOutlay; multiple *= 2 {
		outlays = append(outlays, s.outlay(multiple))
	}
	if s.options.Budget > 0 {
		outlays = append(outlays, s.options.Budget)
	}
	plan := free
	for _, plan.outlay = range slices.Compact(outlays) {
		if leader := s.result(ctx, best); halves(leader) && cost(leader)*float64(s.quiet.Honest.Fees) <= float64(plan.outlay) {
			break // Even destroying everything would be a worse bargain.
		}
		plan = s.improve(ctx, plan, s.payments, s.reputableTactics)
		consider(plan)
	}
	consider(s.improve(ctx, best, s.otherTactics, s.timings, s.expiries))
	for _, plan := range vary(best, []float64{0.6, 0.7, 0.85}, func(p *strategy, part float64) { p.outlay = htlc.Msat(part * float64(p.outlay)) }) {
		consider(plan)
	}
	return best
}
