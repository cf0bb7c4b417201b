package intercept

import (
	"github.com/lightningnetwork/lnd/lnrpc"

	"github.com/lrcd/lrcd/internal/firewall/limits"
)

// The weights of the transactions that claim an HTLC on a channel without anchors.
const (
	timeoutWeight = 663
	successWeight = 703
)

// dustOf gives the amounts under which an HTLC is missing from at least one of a
// channel's two commitments: either may be the one that goes on chain.
func dustOf(rpc *lnrpc.Channel) limits.Dust {
	// On later types of channel, the claim's fee does not come out of the HTLC.
	var timeoutFee, successFee int64
	if kind := rpc.GetCommitmentType(); kind == lnrpc.CommitmentType_LEGACY || kind == lnrpc.CommitmentType_STATIC_REMOTE_KEY {
		timeoutFee, successFee = rpc.GetFeePerKw()*timeoutWeight/1000, rpc.GetFeePerKw()*successWeight/1000
	}
	ours, theirs := int64(rpc.GetLocalConstraints().GetDustLimitSat()), int64(rpc.GetRemoteConstraints().GetDustLimitSat())
	return limits.Dust{
		In:  satoshis(max(ours+successFee, theirs+timeoutFee)),
		Out: satoshis(max(ours+timeoutFee, theirs+successFee)),
	}
}
