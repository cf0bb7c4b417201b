package lists

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
)

const key = "0279be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798"

var spellings = map[string]string{
	"*": "*", "*->*": "*", "1x2x3": "1x2x3", "1:2:3->*": "1x2x3", " * -> 1099511627776 ": "*->1x0x0",
	"18446744073709551615":             "16777215x16777215x65535",
	strings.ToUpper(key) + "->1x2x3":   key + "->1x2x3",
	key + "@example.onion:9735":        key,
	"1x2x3->" + key + "@10.0.0.1:9735": "1x2x3->" + key,
}

func TestParseEntry(t *testing.T) {
	for text, want := range spellings {
		entry, err := ParseEntry(text)
		require.NoError(t, err)
		require.Equal(t, want, entry.String())
	}
	// Zeros would read as *, and so match everything.
	for _, text := range []string{"", "->", "1x2x3->", "1x2", "1x2x3->4x5x6->7x8x9", "1x2x3>4x5x6", "0", "0x0x0", strings.Repeat("0", 66), key[2:], "16777216x0x0"} {
		_, err := ParseEntry(text)
		require.Error(t, err, text)
	}
}

func TestTheIndexFindsWhatAScanDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	channel := func() htlc.ChannelID { return htlc.ChannelID(1 + random.IntN(6)) }
	side := func() Side {
		return []Side{{}, {Channel: channel()}, {Peer: htlc.NodeID{2, byte(channel())}}}[random.IntN(3)]
	}
	end := func() End {
		return End{Channel: channel(), OtherIDs: []htlc.ChannelID{channel()}, Peer: []htlc.NodeID{{}, {2, byte(channel())}}[random.IntN(2)]}
	}
	covers := func(s Side, e End) bool {
		return s == Side{} || s.Peer.Known() && s.Peer == e.Peer || s.Channel == e.Channel || slices.Contains(e.OtherIDs, s.Channel)
	}
	for range 2000 {
		entries := make([]Entry, random.IntN(8))
		route := Route{end(), end()}
		want, got := map[Entry]bool{}, map[Entry]bool{}
		for i := range entries {
			if entries[i] = (Entry{side(), side()}); covers(entries[i].In, route.In) && covers(entries[i].Out, route.Out) {
				want[entries[i]] = true
			}
		}
		NewIndex(entries).Each(&route, func(entry *Entry) bool {
			got[*entry] = true
			return true
		})
		require.Equal(t, want, got)
	}
}

func FuzzEntry(f *testing.F) {
	for text := range spellings {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		entry, err := ParseEntry(text)
		if err != nil {
			require.NotRegexp(t, `[\x00-\x1f]`, err.Error())
			return
		}
		again, err := ParseEntry(entry.String())
		require.NoError(t, err)
		require.Equal(t, entry, again)
		if entry.In == (Side{}) {
			require.True(t, strings.HasPrefix(strings.TrimSpace(text), "*"), "only * may match everything")
		}
	})
}
