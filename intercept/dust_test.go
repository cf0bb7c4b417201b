package intercept

import (
	"testing"

	"github.com/lightningnetwork/lnd/channeldb"
	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/lightningnetwork/lnd/lntypes"
	"github.com/lightningnetwork/lnd/lnwallet"
	"github.com/lightningnetwork/lnd/lnwire"
	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
)

func TestDustIsWhatLndLeavesOutOfEitherCommitment(t *testing.T) {
	const anchors = channeldb.AnchorOutputsBit | channeldb.ZeroHtlcTxFeeBit
	for kind, bits := range map[lnrpc.CommitmentType]channeldb.ChannelType{
		lnrpc.CommitmentType_LEGACY:            channeldb.SingleFunderBit,
		lnrpc.CommitmentType_STATIC_REMOTE_KEY: channeldb.SingleFunderTweaklessBit,
		lnrpc.CommitmentType_ANCHORS:           anchors,
		lnrpc.CommitmentType_SIMPLE_TAPROOT:    anchors | channeldb.SimpleTaprootFeatureBit,
	} {
		const feeRate, ours, theirs = 12_345, 354, 546
		dust := dustOf(&lnrpc.Channel{
			CommitmentType: kind, FeePerKw: feeRate,
			LocalConstraints: &lnrpc.ChannelConstraints{DustLimitSat: ours}, RemoteConstraints: &lnrpc.ChannelConstraints{DustLimitSat: theirs},
		})
		for incoming, threshold := range map[bool]htlc.Msat{true: dust.In, false: dust.Out} {
			isDust := func(amount htlc.Msat) bool {
				sat := lnwire.MilliSatoshi(amount).ToSatoshis()
				return lnwallet.HtlcIsDust(bits, incoming, lntypes.Local, feeRate, sat, ours) ||
					lnwallet.HtlcIsDust(bits, incoming, lntypes.Remote, feeRate, sat, theirs)
			}
			require.True(t, isDust(threshold-1), kind)
			require.False(t, isDust(threshold), kind)
		}
	}
}
