package daemon

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestARuleThatNamesNoChannelOfTheNodeIsReportedOnce(t *testing.T) {
	r := start(t, startLnd(t), t.TempDir(), "forward-denylist: [800001x1x0, 800002x1x1]")
	r.awaitLog(`WARN.*forward-denylist: the node has no open channel 800002x1x1.*did you mean 800002x1x0`)
	r.reload("forward-denylist: [800001x1x0, 800002x1x1, 912345x67x8]")
	r.awaitLog("no open channel 912345x67x8")
	require.Equal(t, 2, r.logged("no open channel"))
}
