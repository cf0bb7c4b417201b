package main

import (
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/whatif/attack"
	"github.com/lrcd/lrcd/internal/whatif/synth"
)

// measure is what a row's figure is.
type measure uint8

const (
	feesSurviving measure = iota
	paymentsSurviving
	paidPerDestroyed
	refusedInPeacetime
	refusedWhenFresh
	escrowRefused
)

func (m measure) inPeacetime() bool { return m >= refusedInPeacetime }

// setting is one attack on one node. Rows that share it share its runs.
type setting struct {
	kind    attack.Kind
	slots   int
	capital float64
}

// row is one line of the table.
type row struct {
	title   string
	measure measure
	setting
	// targets are upper bounds in peacetime, and lower bounds under attack.
	targets map[synth.Profile]float64
}

func allRows() []row {
	const narrow, wide = 30, htlc.MaxSlots
	aim := func(router, hobby float64) map[synth.Profile]float64 {
		return map[synth.Profile]float64{synth.Router: router, synth.Hobby: hobby}
	}
	return []row{
		{"peacetime: refused", refusedInPeacetime, setting{}, aim(1, 1.5)},
		{"peacetime: refused in a fresh install's first week", refusedWhenFresh, setting{}, aim(2, 2)},
		{"peacetime: escrow payments refused", escrowRefused, setting{}, aim(1, 1.5)},
		{"`strangers`", feesSurviving, setting{attack.Strangers, wide, 0}, aim(90, 75)},
		{"`strangers`, 30 slots", feesSurviving, setting{attack.Strangers, narrow, 0}, aim(90, 75)},
		{"`receivers`", feesSurviving, setting{attack.Receivers, wide, 0}, aim(90, 75)},
		{"`receivers`, 30 slots", feesSurviving, setting{attack.Receivers, narrow, 0}, aim(90, 75)},
		{"`sink`", feesSurviving, setting{attack.Sink, wide, 0}, aim(90, 75)},
		{"`churn`", feesSurviving, setting{attack.Churn, wide, 0}, aim(90, 75)},
		{"`slots`: payments", paymentsSurviving, setting{attack.Slots, wide, 0}, aim(95, 95)},
		{"`slots`, 30 slots: payments", paymentsSurviving, setting{attack.Slots, narrow, 0}, aim(95, 95)},
		{"`paying`", feesSurviving, setting{attack.Paying, wide, 0}, aim(80, 65)},
		{"`paying`, 30 slots", feesSurviving, setting{attack.Paying, narrow, 0}, aim(80, 65)},
		{"`relay`", feesSurviving, setting{attack.Relay, wide, 0}, aim(80, 65)},
		{"`relay`, 30 slots", feesSurviving, setting{attack.Relay, narrow, 0}, aim(80, 65)},
		{"`everywhere`, 1% capital", feesSurviving, setting{attack.Everywhere, wide, 1}, aim(95, 95)},
		{"`everywhere`, 1% capital, 30 slots", feesSurviving, setting{attack.Everywhere, narrow, 1}, aim(90, 90)},
		{"`everywhere`, 10% capital", feesSurviving, setting{attack.Everywhere, wide, 10}, aim(90, 90)},
		{"`everywhere`, 10% capital, 30 slots", feesSurviving, setting{attack.Everywhere, narrow, 10}, aim(80, 80)},
		{"`everywhere`, any capital", feesSurviving, setting{attack.Everywhere, wide, attack.MaxCapital}, nil},
		{"`looping`, 1% capital", feesSurviving, setting{attack.Looping, wide, 1}, nil},
		{"`drain`", feesSurviving, setting{attack.Drain, wide, 0}, nil},
		{"`surge`", feesSurviving, setting{attack.Surge, wide, 0}, nil},
		{"`turncoat`", feesSurviving, setting{attack.Turncoat, wide, 0}, nil},
		{"`turncoat`: paid ÷ destroyed", paidPerDestroyed, setting{attack.Turncoat, wide, 0}, map[synth.Profile]float64{synth.Router: 1}},
		{"`turncoat`, 30 slots: paid ÷ destroyed", paidPerDestroyed, setting{attack.Turncoat, narrow, 0}, map[synth.Profile]float64{synth.Router: 1}},
	}
}

// figure is the row's value: a percentage, or for paidPerDestroyed a ratio.
func (r row) figure(s *sum) float64 {
	switch r.measure {
	case feesSurviving:
		return 100 * s.byFees.FeeShare()
	case paymentsSurviving:
		return 100 * s.byPayments.PaymentShare()
	case paidPerDestroyed:
		return float64(s.paid) / float64(max(1, s.destroyed))
	default:
		return 100 * (1 - s.byFees.FeeShare())
	}
}

func (r row) missed(profile synth.Profile, s *sum) bool {
	target, exists := r.targets[profile]
	if r.measure.inPeacetime() {
		return exists && r.figure(s) > target
	}
	return exists && r.figure(s) < target
}
