package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/lrcd/lrcd/bootstrap"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/whatif/attack"
	"github.com/lrcd/lrcd/internal/whatif/synth"
	"github.com/lrcd/lrcd/manager"
)

const (
	week = 7 * 24 * time.Hour
	// quietFactor gives a quiet node more seeds, as one has few payments to lose.
	quietFactor = 5
)

// study is a set of rows, each summed over several synthetic nodes.
type study struct {
	params    manager.Params
	rows      []row
	firstSeed uint64
	seeds     int
}

// sum is one defence's results in one row.
type sum struct {
	// byFees is from the runs that left the least fees, and byPayments the fewest payments.
	byFees, byPayments attack.Tally
	paid, destroyed    htlc.Msat
	strategies         []string
}

func (s *sum) add(other *sum) {
	s.byFees.Add(other.byFees)
	s.byPayments.Add(other.byPayments)
	s.paid, s.destroyed = s.paid+other.paid, s.destroyed+other.destroyed
	s.strategies = append(s.strategies, other.strategies...)
}

// cell sets the scheme beside bare lnd.
type cell struct{ bare, scheme sum }

// column is one kind of node. Its cells are in the order of the rows.
type column struct {
	profile synth.Profile
	nodes   int
	cells   []cell
}

func (s study) run(ctx context.Context, profile synth.Profile) (column, error) {
	found := column{profile: profile, nodes: s.seeds, cells: make([]cell, len(s.rows))}
	if profile == synth.Hobby || profile == synth.Small {
		found.nodes *= quietFactor
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	nodes := make([][]cell, found.nodes)
	for i := range nodes {
		group.Go(func() (err error) {
			nodes[i], err = s.runNode(ctx, synth.Options{Profile: profile, Seed: s.firstSeed + uint64(i)})
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return column{}, err
	}
	for _, cells := range nodes {
		for i := range cells {
			found.cells[i].bare.add(&cells[i].bare)
			found.cells[i].scheme.add(&cells[i].scheme)
		}
	}
	return found, nil
}

// subject is one synthetic node and its history.
type subject struct {
	*synth.Node
	forwards []htlc.Forward
}

func (s study) runNode(ctx context.Context, options synth.Options) ([]cell, error) {
	node, err := synth.New(options)
	if err != nil {
		return nil, err
	}
	n := subject{Node: node}
	for f, err := range node.History() {
		if err != nil {
			return nil, err
		}
		n.forwards = append(n.forwards, *f)
	}
	cells, played := make([]cell, len(s.rows)), map[setting]cell{}
	for i, r := range s.rows {
		c, known := played[r.setting]
		if r.measure.inPeacetime() {
			err = errors.Join(n.peacetime(r.measure, attack.None(), &c.bare), n.peacetime(r.measure, attack.Enforce(s.params), &c.scheme))
		} else if !known {
			c, err = n.attack(ctx, r.setting, s.params)
			played[r.setting] = c
		}
		if err != nil {
			return nil, err
		}
		cells[i] = c
	}
	return cells, nil
}

// peacetime plays the whole history from no scores. For a fresh install, every
// week of it is played from no scores.
func (n subject) peacetime(m measure, defence attack.Defence, into *sum) error {
	for rest := n.forwards; len(rest) > 0; {
		end := slices.IndexFunc(rest, func(f htlc.Forward) bool { return f.AddedAt.Since(rest[0].AddedAt) >= week })
		if end < 0 || m != refusedWhenFresh {
			end = len(rest)
		}
		err := attack.Peacetime(rest[:end], n.Channels(), defence, func(f *htlc.Forward, survived bool) {
			if m != escrowRefused || f.In == n.Escrow() || f.Out == n.Escrow() {
				into.byFees.Count(f.Fee(), survived)
			}
		})
		if err != nil {
			return err
		}
		rest = rest[end:]
	}
	into.byPayments = into.byFees
	return nil
}

func (n subject) attack(ctx context.Context, how setting, params manager.Params) (cell, error) {
	scenario, err := attack.Prepare(bootstrap.Slice(n.forwards), n.Channels(), attack.Options{
		Kinds: []attack.Kind{how.kind}, VictimSlots: how.slots, Capital: how.capital, Seed: n.Seed, SkipZeroFee: true,
	})
	if errors.Is(err, attack.ErrNoTraffic) {
		return cell{}, nil // A quiet node can go a month without a settled forward.
	} else if err != nil {
		return cell{}, err
	}
	report, err := scenario.Run(ctx, []attack.Defence{attack.None(), attack.Enforce(params)})
	if err != nil {
		return cell{}, err
	}
	results := report.Attacks[0].Results
	return cell{n.sumOf(&results[0]), n.sumOf(&results[1])}, nil
}

func (n subject) sumOf(r *attack.Result) sum {
	fewest := slices.MinFunc(r.Tried, func(a, b attack.Try) int {
		return cmp.Compare(a.Established.PaymentsSurvived, b.Established.PaymentsSurvived)
	})
	return sum{r.Established, fewest.Established, r.Paid, r.Destroyed, []string{fmt.Sprintf(
		"seed %d keeps %.1f%% of %d sat: %s", n.Seed, 100*r.Established.FeeShare(), r.Established.Fees/1000, r.Strategy)}}
}
