package text

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
)

func TestDurations(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"90s": 90 * time.Second, "36h": 36 * time.Hour, "14d": 14 * Day, "2w": 14 * Day, "1d12h": 36 * time.Hour, "1.5d": 36 * time.Hour,
		"14 D": 14 * Day, "250ms": 250 * time.Millisecond, "0": 0,
	} {
		got, err := ParseDuration(text)
		require.NoError(t, err)
		require.Equal(t, want, got, text)
		again, err := ParseDuration(FormatDuration(got))
		require.NoError(t, err)
		require.Equal(t, want, again)
	}
	for _, text := range []string{"", "90", "-1s", "1y", "6M", "1month", "d", "1d2", "99999999w", "100000d100000d"} {
		_, err := ParseDuration(text)
		require.Error(t, err, text)
	}
}

func TestParseTime(t *testing.T) {
	const beginning htlc.Timestamp = 1750000000e9
	zone := time.FixedZone("", 2*3600)
	for text, want := range map[string]htlc.Timestamp{
		"2025-06-16": 1750024800e9, "2025-06-15 17:06": 1749999960e9, "2025-06-15t15:06:40z": beginning,
		"2025-06-15T16:06:40+01:00": beginning, "1750000000": beginning, "1750000000000000001": beginning + 1, "1970-01-01T00:00:00Z": 1,
	} {
		got, err := ParseTime(text, zone)
		require.NoError(t, err, text)
		require.Equal(t, want, got, text)
	}
	for _, text := range []string{"", "01/02/2025", "20250615", "2025", "yesterday", "1960-01-01", "9999-01-01", "2025-02-30"} {
		_, err := ParseTime(text, zone)
		require.ErrorContains(t, err, "write 2025-06-15", text)
	}
}
