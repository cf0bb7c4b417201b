package engine

import (
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/firewall/lists"
	"github.com/lrcd/lrcd/internal/firewall/rules"
	"github.com/lrcd/lrcd/internal/firewall/script"
)

// Offer holds the fields of lnd's request that only scripts see. Replay has none.
type Offer struct {
	RequestedOut                             htlc.ChannelID
	RequestedNode                            []byte
	IncomingExpiry, OutgoingExpiry, AutoFail htlc.Height
	PaymentHash, OnionBlob                   []byte
	CustomRecords, InWireCustomRecords       map[uint64][]byte
}

// Screening is the forward script's verdict. The zero value has no objection.
type Screening struct {
	Refusal htlc.Reason
	// ExpiryAssumed is set by a replay that made up the expiry, so that no limit judges it.
	ExpiryAssumed bool

	// policy and offer let Decide screen again when a reload has come between.
	policy *Policy
	offer  *Offer
}

// Screens reports whether Screen has a script to run, and so may be slow.
func (e *Engine) Screens() bool { return e.Policy().Rules.ForwardScript() != nil }

// Screen runs the forward script, holding no lock. The offer may be nil.
func (e *Engine) Screen(f *htlc.Forward, offer *Offer) Screening {
	for {
		policy := e.Policy()
		refusal, failure := e.screen(policy, f, offer)
		if policy != e.Policy() {
			// Better to run the new script here than in Decide, where others wait.
			continue
		}
		if failure != nil {
			e.forwardFailures.report(e.log, policy.Rules.ForwardScript(), policy.Rules.Settings().ForwardFallback, failure)
		}
		return Screening{Refusal: refusal, policy: policy, offer: offer}
	}
}

// lockScreened takes the lock, with a screening by the policy then in force, so
// that no HTLC is judged by one file's script and another's lists.
func (e *Engine) lockScreened(f *htlc.Forward, screening *Screening) *Policy {
	for {
		e.mu.Lock()
		policy := e.Policy()
		if screening.policy == policy || screening.policy == nil && !e.Screens() {
			return policy
		}
		e.mu.Unlock()
		*screening = e.Screen(f, screening.offer)
	}
}

func (e *Engine) screen(policy *Policy, f *htlc.Forward, offer *Offer) (refusal htlc.Reason, failure error) {
	program := policy.Rules.ForwardScript()
	if program == nil {
		return htlc.ReasonNone, nil
	}
	in, out := e.ends(f)
	if listed, _ := policy.Rules.CheckForwardList(&lists.Route{In: in.End, Out: out.End}); listed != htlc.ReasonNone {
		return htlc.ReasonNone, nil
	}
	decision, err := e.manager.Evaluate(f.Proposed)
	if err != nil {
		// Decide leaves such an HTLC to lnd, whatever a script would say.
		return htlc.ReasonNone, nil
	}
	view := forwardView{
		PubkeyFrom: in.Peer.String(), AliasFrom: in.alias,
		PubkeyTo: out.Peer.String(), AliasTo: out.alias,
		Event: newEventView(f, offer),
		Lrcd:  e.newOpinion(policy.Mode, f, decision),
	}
	input := script.Input{Name: "HtlcForward", Value: view, Now: f.AddedAt}
	return rules.Judge(program, input, policy.Rules.Settings().ForwardFallback)
}

func (e *Engine) ends(f *htlc.Forward) (in, out channel) {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.channel(f.In, f.PeerIn), e.channel(f.Out, f.PeerOut)
}

// logInterval keeps a script that fails on every HTLC from flooding the log.
const logInterval = 10 * time.Second

// failures counts the runs of a script that got the fallback verdict.
type failures struct {
	count    atomic.Uint64
	loggedAt atomic.Pointer[time.Time]
}

func (f *failures) report(log *slog.Logger, program *script.Script, fallback config.Fallback, cause error) {
	count, now, last := f.count.Add(1), time.Now(), f.loggedAt.Load()
	if (last == nil || now.Sub(*last) >= logInterval) && f.loggedAt.CompareAndSwap(last, &now) {
		log.Warn("script failed, so the fallback verdict applies",
			"script", program.Path(), "cause", cause.Error(), "fallback", string(fallback), "failures", count)
	}
}
