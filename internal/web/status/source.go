// Package status is what the daemon shows of itself. Metrics and the API read
// it through one Surveyor, so that watching a large node does not slow it down.
package status

import (
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/engine"
	"github.com/lrcd/lrcd/internal/ledger"
	"github.com/lrcd/lrcd/internal/watch"
)

// Source is the running daemon. Its methods are called from many goroutines.
type Source interface {
	Health() Health
	// Engine is nil until lnd is reached, and on a standby. It is also called
	// while a decision is reported, so it must not wait on the decision loop.
	Engine() *engine.Engine
	// Ledger is nil until the database is open.
	Ledger() *ledger.Ledger
	// Held visits the HTLCs in flight, in no order, until visit returns false.
	// The record is valid only during the call. visit may sleep, so no lock may be
	// held across it.
	Held(visit func(*htlc.Held) bool)
	// Pending is like Held, for all that lnd has not finished with, and its deadlines.
	Pending(visit func(*watch.Pending) bool)
	// Canonical turns an alias into the channel's id, and returns any other id as it is.
	Canonical(id htlc.ChannelID) htlc.ChannelID
}

// OpenChannel looks up one of our open channels.
func OpenChannel(source Source, id htlc.ChannelID) (htlc.Channel, bool) {
	running := source.Engine()
	if running == nil {
		return htlc.Channel{}, false
	}
	state, open := running.Manager().ChannelState(id, 0)
	return state.Channel, open
}

// LedgerStats is the state of the database, which counts as down until it is open.
func LedgerStats(source Source) ledger.Stats {
	if open := source.Ledger(); open != nil {
		return open.Stats()
	}
	return ledger.Stats{}
}
