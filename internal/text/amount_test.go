package text

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
)

func TestParseAmount(t *testing.T) {
	for text, wanted := range map[string]htlc.Msat{
		"0": 0, "50000": 50_000_000, "50_000 sats": 50_000_000, "7SAT": 7000, "1500msat": 1500, "0.05 BTC": 5e9, "010": 10_000, "2100000000000000": htlc.MaxMsat,
	} {
		amount, err := ParseAmount(text)
		require.NoError(t, err, text)
		require.Equal(t, wanted, amount, text)
	}
	for _, text := range []string{"", "-1", "1.000", "1,000", "5s", "1.5sat", "21000000.1btc", "5k", "1e3", "sat", "2100000000000001", "18446744073709551616msat"} {
		_, err := ParseAmount(text)
		require.Error(t, err, text)
	}
}
