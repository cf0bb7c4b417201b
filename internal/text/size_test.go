package text_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/text"
)

func TestSizes(t *testing.T) {
	for written, printed := range map[string]string{"0": "0", "500MB": "500MB", "1.5 gb": "1500MB", "2000MB": "2GB"} {
		size, err := text.ParseSize(written)
		require.NoError(t, err)
		require.Equal(t, printed, size.String())
	}
	for _, written := range []string{"", "500", "MB", "-1GB", "NaNGB", "1e30GB", "1e-30MB", "1,5GB"} {
		_, err := text.ParseSize(written)
		require.ErrorContains(t, err, "like 500MB", written)
	}
}
