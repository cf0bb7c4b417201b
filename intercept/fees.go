package intercept

import (
	"context"
	"math"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/lndconn"
	"github.com/lrcd/lrcd/internal/schedule"
)

const (
	// feeInterval is long because each FeeReport makes lnd sum a month of history.
	feeInterval = 10 * time.Minute
	minFeeGap   = 10 * time.Second
)

// feeRate is a base in msat and a part per million. Inbound ones may be negative.
type feeRate struct{ base, perMillion int64 }

// on rounds towards zero, as lnd does.
func (r feeRate) on(amount float64) float64 {
	return float64(r.base) + math.Trunc(amount*float64(r.perMillion)/1e6)
}

type feePolicy struct{ outbound, inbound feeRate }

// overpaid is the part of the fee that our policy does not ask for; zero where
// the policy is unknown.
func overpaid(p *htlc.Proposed, in, out *channel) htlc.Msat {
	if out.policy == nil {
		return 0
	}
	asked := out.policy.outbound.on(float64(p.AmountOut))
	if in.policy != nil {
		asked += in.policy.inbound.on(float64(p.AmountOut) + asked)
	}
	if asked >= float64(p.Fee()) {
		return 0
	}
	return p.Fee() - min(p.Fee(), htlc.Msat(max(0, asked)))
}

func (n *Node) keepFees(ctx context.Context) {
	warned := false
	for n.Await(ctx, func(s Status) bool { return s.HTLCEvents }) {
		err := n.readFees(ctx)
		if err != nil && ctx.Err() == nil && !warned {
			_, problem := lndconn.Diagnose(err)
			n.cfg.Log.Warn("cannot read our fee policies: the fee offered counts where ours is unknown", "cause", problem)
		}
		warned = err != nil
		if !schedule.Sleep(ctx, minFeeGap) || !n.feesStale.wait(ctx, feeInterval) {
			return
		}
	}
}

func (n *Node) readFees(ctx context.Context) error {
	if err := n.flushing.Acquire(ctx, 1); err != nil {
		return err
	}
	defer n.flushing.Release(1)
	ctx, cancel := context.WithTimeout(ctx, slowCallTimeout)
	defer cancel()
	report, err := n.lightning.FeeReport(ctx, &lnrpc.FeeReportRequest{})
	if err != nil {
		return err
	}
	policies := make(map[fundingPoint]*feePolicy, len(report.GetChannelFees()))
	for _, fees := range report.GetChannelFees() {
		policies[fundingPoint(fees.GetChannelPoint())] = &feePolicy{
			outbound: feeRate{fees.GetBaseFeeMsat(), fees.GetFeePerMil()},
			inbound:  feeRate{int64(fees.GetInboundBaseFeeMsat()), int64(fees.GetInboundFeePerMil())},
		}
	}
	n.tracker.setPolicies(policies)
	return nil
}

func (t *tracker) setPolicies(policies map[fundingPoint]*feePolicy) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.channels.policies = policies
	for _, c := range t.channels.byID {
		c.policy = policies[c.point]
	}
}
