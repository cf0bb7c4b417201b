package config

import (
	"crypto/sha256"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/firewall/lists"
)

func keyOf(name string) htlc.NodeID {
	digest := sha256.Sum256([]byte(name))
	return htlc.NodeID(append([]byte{2}, digest[:]...))
}

func TestRulesThatNameWhatTheNodeLacks(t *testing.T) {
	peer, stranger := keyOf("peer"), keyOf("stranger")
	channels := []lists.End{{Channel: 812002<<40 | 202<<16, OtherIDs: []htlc.ChannelID{16_000_000 << 40}, Peer: peer}}
	early, late := peer, peer
	early[1]++
	late[32]++
	for rule, want := range map[string]struct{ warning, note string }{
		fmt.Sprintf("forward-denylist: ['*', 812002x202x0->%s, 16000000x0x0]", peer):  {},
		"{forward-mode: passthrough, forward-denylist: [700000x1x0]}":                 {},
		"forward-denylist: [879609302220865500]":                                      {},
		fmt.Sprintf("{channel-denylist: [%s], channel-zero-conf: [%[1]s]}", stranger): {},

		"forward-denylist: ['*->812002x220x0']": {
			warning: "forward-denylist: the node has no open channel 812002x220x0, so that rule matches nothing: did you mean 812002x202x0?",
		},
		"channel-limits: {700000x1x0: blocked}":                           {warning: "channel-limits: the node has no open channel 700000x1x0, so that rule matches nothing: remove it"},
		"{forward-mode: allowlist, forward-allowlist: [700000x1x0, '*']}": {warning: "forward-allowlist: "},
		"pair-limits: {812002x202x0->812002x202x1: blocked}":              {warning: "pair-limits: the node has no open channel 812002x202x1"},
		fmt.Sprintf("peer-limits: {%s: blocked}", early):                  {warning: "did you mean " + peer.String()},
		fmt.Sprintf("channel-denylist: [%s]", late):                       {warning: "did you mean " + peer.String()},
		fmt.Sprintf("peer-limits: {%s: blocked}", stranger):               {note: "peer-limits: " + stranger.String() + " has no channel"},
		fmt.Sprintf("trusted: [%s]", stranger):                            {note: "trusted: "},
	} {
		warnings, notes := load(t, "--config", write(t, rule)).Firewall.Unmatched(channels)
		for _, said := range []struct {
			lines []string
			want  string
		}{{warnings, want.warning}, {notes, want.note}} {
			if said.want == "" {
				require.Empty(t, said.lines, rule)
			} else {
				require.Len(t, said.lines, 1, rule)
				require.Contains(t, said.lines[0], said.want)
			}
		}
	}
}

func TestATypoIsFoundInALongListOfStrangers(t *testing.T) {
	peer := keyOf("peer")
	typo := peer
	typo[0] = 3
	rules := Firewall{Trusted: []htlc.NodeID{typo}, ZeroConfPeers: []htlc.NodeID{keyOf("opener")}}
	for i := range 1000 {
		rules.Trusted = append(rules.Trusted, keyOf(fmt.Sprint(i)))
	}
	warnings, notes := rules.Unmatched([]lists.End{{Channel: 1, Peer: peer}})
	require.Len(t, warnings, 1)
	require.Equal(t, []string{"980 more keys in the rules have no channel with the node yet"}, notes[mostUnmatched:])
	require.ElementsMatch(t, rules.Trusted, rules.NamedPeers())
}
