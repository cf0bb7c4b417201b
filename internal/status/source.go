// Package status is what the daemon shows of itself. Metrics and the API read
// it through one Surveyor, so that watching a large node does not slow it down.
package status

import (
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/engine"
	"github.com/lrcd/lrcd/internal/ledger"
	"github.com/lrcd/lrcd/manager"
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
	// Canonical turns an alias into the channel's id, and returns any other id as it is.
	Canonical(id htlc.ChannelID) htlc.ChannelID
}

// Health is the state of the daemon at one moment.
type Health struct {
	Version string
	// Node is zero, as are the other facts about lnd, until lnd is reached.
	Node                       htlc.NodeID
	Alias, Network, LndVersion string
	Height                     htlc.Height

	// Mode is the mode in force, which is observe while NotIntercepting is set.
	Mode htlc.Mode
	// NotIntercepting says why lrcd has fallen back to observe, and which lnd to
	// install. It is normally empty.
	NotIntercepting string

	Scheme                       manager.Scheme
	Standby, Bootstrapped, Ready bool
	Streams                      Streams
	// Problem says why lrcd is not attached, or is empty.
	Problem string

	// LoadedAt is when the rules in force were loaded.
	LoadedAt htlc.Timestamp
	// ReloadProblem says why the last reload failed, or is empty.
	ReloadProblem string

	Counters Counters
}

// Counters count from the start of the process.
type Counters struct {
	Reconnects, ReplayedOffers, OnChainOffers, ReconciledHTLCs, BackfilledForwards uint64
}

// StreamState is the state of one stream from lnd.
type StreamState uint8

// The states. StreamUnused is for a stream that the configuration does not need.
const (
	StreamUnused StreamState = iota
	StreamDown
	StreamUp
)

// Streams are the streams that lrcd can hold open.
type Streams struct {
	Interceptor, HTLCEvents, ChannelEvents, Acceptor StreamState
}

// Used says, by name, whether each stream that is needed is up.
func (s Streams) Used() map[string]bool {
	used := map[string]bool{}
	for name, state := range map[string]StreamState{
		"interceptor": s.Interceptor, "htlc_events": s.HTLCEvents,
		"channel_events": s.ChannelEvents, "acceptor": s.Acceptor,
	} {
		if state != StreamUnused {
			used[name] = state == StreamUp
		}
	}
	return used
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
