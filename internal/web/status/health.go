package status

import (
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/intercept"
	"github.com/lrcd/lrcd/internal/watch"
	"github.com/lrcd/lrcd/internal/web/api"
	"github.com/lrcd/lrcd/manager"
)

// Health is the state of the daemon at one moment.
type Health struct {
	Version string
	// Node and Network are zero until lnd is reached.
	Node    htlc.NodeID
	Network string
	// Lnd is the attachment. Its Problem also covers what keeps lrcd from attaching.
	Lnd   intercept.Status
	Chain watch.Chain

	// Mode is the mode in force, which is observe while NotIntercepting is set.
	Mode htlc.Mode
	// NotIntercepting says why lrcd has fallen back to observe, and which lnd to
	// install. It is normally empty.
	NotIntercepting string
	Scheme          manager.Scheme

	Standby, Bootstrapped      bool
	AcceptorWanted, AcceptorUp bool

	// LoadedAt is when the rules in force were loaded.
	LoadedAt htlc.Timestamp
	// ReloadProblem says why the last reload failed, or is empty.
	ReloadProblem string
}

// Streams says, by name, whether each stream from lnd that is needed is up.
func (h *Health) Streams() map[string]bool {
	streams := map[string]bool{"htlc_events": h.Lnd.HTLCEvents, "channel_events": h.Lnd.ChannelEvents}
	if h.Mode != htlc.ModeObserve {
		streams["interceptor"] = h.Lnd.Interceptor
	}
	if h.AcceptorWanted {
		streams["acceptor"] = h.AcceptorUp
	}
	return streams
}

// Ready reports whether lrcd has its scores, its channels and every stream that it needs.
func (h *Health) Ready() bool {
	for _, up := range h.Streams() {
		if !up {
			return false
		}
	}
	return h.Bootstrapped && h.Lnd.Synced
}

// State sums up the health in a word.
func (h *Health) State() api.State {
	switch {
	case h.Ready():
		return api.StateReady
	case h.Standby:
		return api.StateStandby
	case h.Lnd.HTLCEvents && !h.Bootstrapped:
		return api.StateBootstrapping
	}
	return api.StateDetached
}
