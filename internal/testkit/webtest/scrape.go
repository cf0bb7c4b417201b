package webtest

import (
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// Samples reads Prometheus's text format into values by series, as they are written there.
func Samples(t testing.TB, text string) map[string]float64 {
	samples := map[string]float64{}
	for line := range strings.Lines(text) {
		if strings.HasPrefix(line, "#") {
			continue
		}
		cut := strings.LastIndexByte(line, ' ')
		value, err := strconv.ParseFloat(strings.TrimSpace(line[cut:]), 64)
		require.NoError(t, err, line)
		_, twice := samples[line[:cut]]
		require.False(t, twice, line)
		samples[line[:cut]] = value
	}
	return samples
}
