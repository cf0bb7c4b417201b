// Package itest tests the lrcd binary against real lnd, btcd and Postgres.
//
// The tests share one network and run one at a time. Each starts its own lrcd,
// and leaves the network as it found it, but for a longer forwarding history.
package itest

import (
	"fmt"
	"os"
	"testing"

	"github.com/lrcd/lrcd/itest/regtest"
	"github.com/stretchr/testify/require"
)

var shared struct {
	network *regtest.Network
	town    *regtest.Town
	// spoilt is set by a test that has failed, or changed the town for good.
	spoilt bool
}

func TestMain(m *testing.M) {
	code := m.Run()
	if shared.network != nil {
		if err := shared.network.Close(); err != nil {
			fmt.Fprintln(os.Stderr, err)
			code = 1
		}
	}
	os.Exit(code)
}

// sharedTown is the network for a test, with no HTLC in flight and no lrcd.
func sharedTown(t testing.TB) *regtest.Town {
	t.Helper()
	if shared.spoilt {
		require.NoError(t, shared.network.Close())
		shared.town, shared.spoilt = nil, false
	}
	t.Cleanup(func() { shared.spoilt = shared.spoilt || t.Failed() })
	if shared.town == nil {
		var err error
		shared.network, err = regtest.NewNetwork()
		require.NoError(t, err)
		shared.town = regtest.NewTown(t, shared.network)
	}
	shared.town.Router.AwaitNoHTLCs(t)
	return shared.town
}
