package watch

import "github.com/lrcd/lrcd/htlc"

// Rule says why a deadline is where it is. The rules follow lnd's channel arbitrator,
// which makes no exception for an HTLC too small to be claimed on chain.
type Rule string

const (
	// RuleTimeout has lnd close the outgoing channel at the outgoing expiry.
	RuleTimeout Rule = "timeout"
	// RuleOwnTimeout is the same for the node's own payment, but lnd holds back until it
	// has been up for its payments-expiration-grace-period, by default none.
	RuleOwnTimeout Rule = "own_timeout"
	// RuleClaim has lnd, which knows the preimage, close the incoming channel some
	// blocks before the incoming expiry.
	RuleClaim Rule = "claim"
	// RuleClaimIfKnown is the same where lrcd cannot tell whether lnd knows the preimage.
	// If it does not, RulePeerTimeout applies.
	RuleClaimIfKnown Rule = "claim_if_known"
	// RulePeerTimeout is for a failed HTLC: lnd does nothing, and the incoming peer may
	// close at the incoming expiry.
	RulePeerTimeout Rule = "peer_timeout"
	// RuleClosing is for an HTLC that is left only on closing channels. Its deadline is
	// its expiry, and closes nothing more.
	RuleClosing Rule = "closing"
)

// Result is what is known of how an HTLC ends.
type Result uint8

// A settled HTLC is one whose preimage lnd knows.
const (
	ResultUnknown Result = iota
	ResultSettled
	ResultFailed
)

// Progress is how far an HTLC has got.
type Progress struct {
	// OnIn and OnOut are true while it is on that channel, be it open or closing.
	OnIn, OnOut bool
	// Unsent is true for a receipt, and for a forward that has yet to leave.
	Unsent bool
	Result Result
}

// Assess sets WaitsOn, Deadline, Rule and BlocksLeft from the legs. claimMargin is how
// long before an incoming expiry this lnd goes on chain.
func (p *Pending) Assess(progress Progress, height htlc.Height, claimMargin htlc.Blocks) {
	onIn, onOut := progress.OnIn && !p.In.Closing, progress.OnOut && !p.Out.Closing
	switch {
	case onOut:
		p.WaitsOn = SideOutgoing
	case !onIn || progress.OnOut && progress.Result == ResultUnknown:
		p.WaitsOn = SideChain
	case progress.Unsent && progress.Result == ResultUnknown && p.In.Online:
		p.WaitsOn = SideLocal
	default:
		p.WaitsOn = SideIncoming
	}

	claimAt := p.In.Expiry - min(p.In.Expiry, htlc.Height(claimMargin))
	switch {
	case !onIn && !onOut:
		p.Rule = RuleClosing
		p.Deadline = p.AtRisk().Expiry
	case p.Kind == KindPayment:
		p.Deadline, p.Rule = p.Out.Expiry, RuleOwnTimeout
	case onIn && progress.Result == ResultSettled && (!onOut || claimAt < p.Out.Expiry):
		p.Deadline, p.Rule, p.WaitsOn = claimAt, RuleClaim, SideIncoming
	case onOut && p.Out.Expiry != 0:
		p.Deadline, p.Rule = p.Out.Expiry, RuleTimeout
	case progress.Result == ResultFailed && p.Kind != KindReceipt:
		// lnd claims even a failed receipt, if its invoice has a preimage.
		p.Deadline, p.Rule = p.In.Expiry, RulePeerTimeout
	default:
		p.Deadline, p.Rule = claimAt, RuleClaimIfKnown
	}
	if p.Deadline == 0 && p.Rule == RuleClosing {
		p.Deadline = p.In.Expiry
	}
	p.BlocksLeft = int(int64(p.Deadline) - int64(height))
}
