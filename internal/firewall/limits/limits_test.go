package limits

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/firewall/lists"
)

func readChannels(t *testing.T, text string) (Table[htlc.ChannelID], error) {
	t.Helper()
	var document yaml.Node
	require.NoError(t, yaml.Unmarshal([]byte(text), &document))
	return ReadTable(document.Content[0], htlc.ParseChannelID)
}

func TestAnOverrideTakesWhatItLeavesOutFromTheDefault(t *testing.T) {
	table, err := readChannels(t, `
1: {max-pending: unlimited, max-amount: 0.05 BTC}
2: unlimited
5: {min-amount: 0, max-expiry: unlimited, max-dust-htlcs: blocked}
3: blocked
4: {max-hourly-rate: blocked, max-amount: 1_500msat, mode: QUEUE_PEER_INITIATED}
default: {max-pending: 5, max-hourly-rate: 3600, burst: 2, max-amount: 9 sats, mode: queue, min-amount: 2 sat, max-expiry: 1_008, max-dust-htlcs: 3}`)
	require.NoError(t, err)
	require.Equal(t, Table[htlc.ChannelID]{
		Default: &Limit{5, 3600, 2, 9000, ModeQueue, 2000, 1008, 3},
		Overrides: map[htlc.ChannelID]Limit{
			1: {Unlimited, 3600, 2, 5e9, ModeQueue, 2000, 1008, 3},
			2: None(),
			3: {Unlimited, Unlimited, DefaultBurst, htlc.Unlimited, ModeBlock, 0, 0, Unlimited},
			4: {5, Blocked, 2, 1500, ModeQueuePeerInitiated, 2000, 1008, 3},
			5: {5, 3600, 2, 9000, ModeQueue, 0, 0, Blocked},
		},
	}, table)

	again, err := readChannels(t, TableYAML(table))
	require.NoError(t, err)
	require.Equal(t, table, again)

	table, err = readChannels(t, "{default: blocked, 1: {max-pending: 2}}")
	require.NoError(t, err)
	require.True(t, table.Default.Blocks())
	require.False(t, table.Overrides[1].Blocks())
}

func TestMistakesInLimits(t *testing.T) {
	for text, want := range map[string]string{
		"default: {max-hourly-rate: 0}":          "write unlimited or blocked",
		"default: {max-amount: 0 sat}":           "write unlimited or blocked",
		"default: {max-pending: -1}":             "is not a count",
		"default: {max-amount: 5000}":            "write it like 500000 sat",
		"default: {max-amount: 1.000 sat}":       "is not an amount",
		"default: {max-amount: 21000001 btc}":    "more than all bitcoin",
		"default: {burst: unlimited}":            "burst: write a whole number",
		"default: {min-amount: 10}":              "write it like 10 sat",
		"default: {min-amount: blocked}":         "is not a smallest amount",
		"default: {max-expiry: 0}":               "from 1 to 100000 (blocks), or unlimited",
		"default: {max-expiry: 2w}":              "(blocks)",
		"default: {max-dust-htlcs: 0}":           "write unlimited or blocked",
		"default: {mode: drop}":                  "use one of fail, queue,",
		"default: {max_pendng: 1}":               "did you mean max-pending?",
		"default: {colour: 1}":                   "use one of max-pending,",
		"default: 5":                             "is not a limit",
		"max-pending: 5":                         `indent it under "default:"`,
		"{1x1x1: blocked, '1:1:1': unlimited}":   "1x1x1 is listed twice",
		"{default: blocked, Default: unlimited}": "default is listed twice",
	} {
		_, err := readChannels(t, text)
		require.ErrorContains(t, err, want)
	}
}

func TestSpecYAML(t *testing.T) {
	limit := None()
	limit.Pending = 5
	spec := Spec{Pairs: Table[lists.Entry]{Overrides: map[lists.Entry]Limit{{Out: lists.Side{Channel: 1}}: limit}}}
	require.Equal(t, "pair-limits:\n  \"*->0x0x1\":\n    max-pending: 5\n    max-hourly-rate: unlimited\n    mode: fail\n", spec.YAML())
}

func TestIdlePairsAreForgottenAndBusyOnesAreNot(t *testing.T) {
	limit := None()
	limit.HourlyRate, limit.Burst = 60, 1
	var l Limiter
	l.SetPlan(NewPlan(Spec{Pairs: Table[lists.Entry]{Default: &limit}}), nil)
	pair := func(n int) *HTLC {
		return &HTLC{Route: lists.Route{In: lists.End{Channel: 1}, Out: lists.End{Channel: htlc.ChannelID(n)}}}
	}
	for n := 100; n < 10*minSweep; n++ {
		now := htlc.Timestamp(n) * htlc.Timestamp(time.Second)
		l.Admit(pair(n), now)
		l.Free(htlc.Key{})
		require.Equal(t, htlc.ReasonRateLimit, l.Check(pair(max(100, n-59)), now).Reason)
	}
	require.Less(t, len(l.meters), 2*minSweep)
}
