package formats

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
)

const (
	eclairID                       = "daed46fcda09b0f06c4dc6c030bf97e57e0c9cc78505b1a5badd4ddc76d34cc8"
	eclairIDStandIn htlc.ChannelID = 0xdaed46fcda094cc8
)

func eclairEntry(data string) string {
	return fmt.Sprintf(`{"nodeId":%q,"channelId":%q,"state":"NORMAL","data":{%s}}`, peers[chanA], eclairID, data)
}

func TestEclairsChannelsOfEveryVersion(t *testing.T) {
	const (
		ours, theirs = `"maxAcceptedHtlcs":30,"maxHtlcValueInFlight%s":900000000`, `"maxAcceptedHtlcs":20,"maxHtlcValueInFlight%s":18446744073709552000`
		oldCommit    = `"localCommit":{"spec":{"toLocal":690000000,"toRemote":295000000,"htlcs":[
			{"direction":"OUT","add":{"amountMsat":10000000}},{"direction":"IN","add":{"amountMsat":5000000}}]}}`
		commit = `"localCommit":{"spec":{"toLocal":690000000,"toRemote":295000000,"htlcs":[
			{"direction":"OUT","amountMsat":10000000},{"direction":"IN","amountMsat":5000000}]}}`
	)
	params := func(opener, reserve string) string {
		return fmt.Sprintf(`"localParams":{"%s":true,"%s":11000,`+ours+`},"remoteParams":{"%[2]s":12000,`+strings.Replace(theirs, "%s", "%[3]s", 1)+`}`, opener, reserve, "Msat")
	}
	newest := `"commitments":{"channelParams":{"localParams":{"isChannelOpener":true,"initialRequestedChannelReserve_opt":11000},
		"remoteParams":{"initialRequestedChannelReserve_opt":12000}},"active":[{"fundingTxIndex":0,"localFunding":{"shortChannelId":"800000x1x0"},` +
		fmt.Sprintf(`"localCommitParams":{`+ours+`},"remoteCommitParams":{`+theirs+`},`, "", "") + commit + `}]},"channelUpdate":{"shortChannelId":"0x3a57caafcb7e674"}`
	want := ChannelList{
		Open: map[htlc.ChannelID]LeastHTLC{chanA: {}},
		Channels: []htlc.Channel{{
			ID: chanA, Peer: peers[chanA], Capacity: 1e9,
			Incoming: htlc.Load{Slots: 30, Liquidity: 9e8}, Outgoing: htlc.Load{Slots: 20, Liquidity: 9e8},
		}},
		Aliases:  map[htlc.ChannelID]htlc.ChannelID{eclairIDStandIn: chanA},
		Balances: map[htlc.ChannelID]Balance{chanA: {Outgoing: 688e6, Incoming: 289e6}},
	}
	for _, data := range []string{
		`"commitments":{` + params("isFunder", "channelReserve") + "," + oldCommit + `},"shortChannelId":"800000x1x0"`,
		`"commitments":{"params":{` + params("isInitiator", "requestedChannelReserve_opt") + `},"active":[{` + commit + `}]},"shortIds":{"real":{"realScid":"800000x1x0"}}`,
		newest,
	} {
		unfunded := strings.Replace(eclairEntry(`"type":"DATA_WAIT_FOR_ACCEPT_CHANNEL"`), eclairID[:4], "0123", 1)
		list, err := channelsOf(t, "["+eclairEntry(data)+","+unfunded+"]")
		require.NoError(t, err, data)
		require.Equal(t, want, list, data)
	}

	spliced, err := channelsOf(t, eclairEntry(strings.Replace(newest, `"fundingTxIndex":0`, `"fundingTxIndex":1`, 1)))
	require.NoError(t, err)
	require.Equal(t, Balance{690e6, 290e6}, spliced.Balances[chanA], "a splice makes each reserve 1%")

	rows, _ := mustRead(t, tool(t, "eclair-0.12-audit.json"))
	require.Equal(t, chanA, want.Aliases[rows[0].Out], "the audit's id leads to the channel")
}

func TestEclairsClosedChannel(t *testing.T) {
	list, err := channelsOf(t, fmt.Sprintf(`[{"channelId":%q,"remoteNodeId":%q,"isChannelOpener":false,"capacity":1000,"localBalance":300000,"remoteBalance":700000}]`, eclairID, peers[chanA]))
	require.NoError(t, err)
	whole := htlc.Load{Slots: htlc.MaxSlots, Liquidity: 1e6}
	require.Equal(t, []htlc.Channel{{ID: eclairIDStandIn, Peer: peers[chanA], Capacity: 1e6, Incoming: whole, Outgoing: whole, PeerInitiated: true}}, list.Channels)
	require.Equal(t, Balance{3e5, 7e5}, list.Balances[eclairIDStandIn])
}

func TestBadListsOfEclair(t *testing.T) {
	for content, want := range map[string]string{
		strings.Replace(eclairEntry(""), `"data"`, `"balanceSat"`, 1):                          "row 1: the channel has no data: run eclair-cli channels without -s",
		strings.Replace(eclairEntry(""), eclairID[:4], "", 1):                                  "not a channelId",
		eclairEntry(`"commitments":{"localCommit":{"spec":{"toLocal":-1}}}`):                   "cannot be number -1",
		eclairEntry(`"commitments":{"localCommit":{"spec":{"toLocal":18446744073709551615}}}`): "more than there can be",
	} {
		_, err := channelsOf(t, content)
		require.ErrorContains(t, err, want)
	}
	requireFault(t, "["+eclairEntry("")+"]", 0, "", "give it to --channels")
}

func TestEclairsChannelsFromOneTransactionStayApart(t *testing.T) {
	rows, _ := mustRead(t, fmt.Sprintf(`{"relayed":[{"amountIn":2,"amountOut":1,"fromChannelId":%q,"toChannelId":%q,"timestamp":1750005420250}]}`,
		eclairID, strings.TrimSuffix(eclairID, "8")+"9"))
	require.Equal(t, []htlc.ChannelID{eclairIDStandIn, eclairIDStandIn + 1}, []htlc.ChannelID{rows[0].In, rows[0].Out})
	require.EqualValues(t, 1750005420250e6, rows[0].ResolvedAt)
}

func TestRTLsTableOfEclairIsNotTakenForMillisatoshis(t *testing.T) {
	requireFault(t, "type,amountIn,amountOut,fromChannelId,toChannelId,timestamp,fromChannelAlias,fromShortChannelId,toChannelAlias,toShortChannelId\r\n"+
		"payment-relayed,315032,315015,"+eclairID+","+eclairID+",1748772328000,Maple,800000x1x0,Birch,800001x1x0\r\n", 0, "", "rounds eclair's amounts")
}
