package formats

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
)

func channelsOf(t testing.TB, content string) (ChannelList, error) {
	return ReadChannels(t.Context(), Stdin, strings.NewReader(content))
}

func TestRealListOfChannels(t *testing.T) {
	list, err := ReadChannels(t.Context(), "../../../testdata/samples/lncli-0.21-listchannels.json", nil)
	require.NoError(t, err)
	require.Len(t, list.Channels, 7)
	require.Empty(t, list.Aliases)
	peer, err := htlc.ParseNodeID("02f768181a799870e62f91e49d78b6be46944590a41efaece103e2e2b5931dd885")
	require.NoError(t, err)
	require.Equal(t, htlc.Channel{
		ID: 452<<40 | 5<<16, Peer: peer, Capacity: 10_000_000_000,
		Outgoing: htlc.Load{Slots: 20, Liquidity: 9_900_000_000}, Incoming: htlc.Load{Slots: 483, Liquidity: 9_900_000_000},
	}, list.Channels[5])
	// Five incoming HTLCs of 1,000 sat go back to the peer, and each side keeps 100,000 sat in reserve.
	require.Equal(t, Balance{Outgoing: 4_898_839_000, Incoming: 4_899_999_000}, list.Balances[452<<40|2<<16])
}

func TestChannelsOfEveryVersion(t *testing.T) {
	const alias, second htlc.ChannelID = 16_000_000 << 40, 16_000_000<<40 | 1
	rest := fmt.Sprintf(`"capacity":"1000","initiator":false,"peer_alias":"a\u001bb","pending_htlcs":[{"chan_id":"9"}],
		"alias_scids":["%d","%d"],"zero_conf_confirmed_scid":"%d","peer_scid_alias":"77","custom_channel_data":{"scid":"8"},
		"local_constraints":{"max_accepted_htlcs":30,"max_pending_amt_msat":"18446744073709551615"},
		"remote_constraints":{"max_accepted_htlcs":9999,"max_pending_amt_msat":"990000"}`, alias, second, chanA)
	long := strings.Repeat("1", 64)
	for _, ids := range []string{
		fmt.Sprintf(`"chan_id":"%d"`, alias),
		fmt.Sprintf(`"chan_id":"%s","scid":"%d","scid_str":"%s"`, long, alias, alias),
		fmt.Sprintf(`"scid":"%d","chan_id":"%s"`, alias, long),
	} {
		list, err := channelsOf(t, gzipped(t, "\uFEFF"+`{"channels":[{`+ids+","+rest+"}]}"))
		require.NoError(t, err)
		require.Equal(t, ChannelList{
			Channels: []htlc.Channel{{
				ID: alias, Alias: "a�b", Capacity: 1_000_000, PeerInitiated: true,
				Outgoing: htlc.Load{Slots: 30, Liquidity: 1_000_000}, Incoming: htlc.Load{Slots: 483, Liquidity: 990_000},
			}},
			Open:    map[htlc.ChannelID]LeastHTLC{alias: {}},
			Aliases: map[htlc.ChannelID]htlc.ChannelID{second: alias, chanA: alias},
		}, list)
	}
}

func TestOpenAndClosedChannelsTogether(t *testing.T) {
	list, err := channelsOf(t, `{"channels":[{"chan_id":"5"}]}
		{"channels":[{"chan_id":"5","capacity":"1"},{"chan_id":"0"},{"chan_id":"6","open_initiator":"INITIATOR_REMOTE"}]}`)
	require.NoError(t, err)
	closed := htlc.UnknownChannel(6)
	closed.PeerInitiated = true
	require.Equal(t, []htlc.Channel{htlc.UnknownChannel(5), closed}, list.Channels)
}

func TestBalancesOfDepletedAndClosedChannels(t *testing.T) {
	list, err := channelsOf(t, `{"channels":[
		{"scid":"5","local_balance":"3","remote_balance":"90","local_chan_reserve_sat":"10","pending_htlcs":[{"amount":"2"}]},
		{"scid":"6","capacity":"100","settled_balance":"30","time_locked_balance":"5"},
		{"scid":"7","capacity":"100"}]}`)
	require.NoError(t, err)
	require.Equal(t, map[htlc.ChannelID]Balance{5: {0, 90_000}, 6: {35_000, 65_000}}, list.Balances)
}

func TestBadChannelLists(t *testing.T) {
	for content, want := range map[string]string{
		"short_channel_id,capacity\n5,1000\n":                   "and max_accepted_htlcs",
		ownHeader:                                               "no list of channels",
		sample(t, "lncli-0.21.json"):                            "no list of channels",
		`{"channel_fees":[{"chan_id":5}]}`:                      "no list of channels",
		`{"channels":[{"scid":"5"},{"capacity":"1"}]}`:          "standard input, row 2, column scid",
		`{"channels":[{"scid":8.79609e+17}]}`:                   "row 1, column scid: the channel id",
		`{"channels":[{"scid":5,"remote_pubkey":"02"}]}`:        "column remote_pubkey",
		`{"channels":[{"scid":5,"capacity":9000000000000000}]}`: "more than there can be",
		"[" + strings.Repeat(`{"scid":5},`, MaxChannels+1):      "more than 100000 channels",
	} {
		_, err := channelsOf(t, content)
		require.ErrorContains(t, err, want)
	}
}
