package itest

import (
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/doctor"
	"github.com/lrcd/lrcd/itest/regtest"
)

func TestTheLibraryExampleProtectsANode(t *testing.T) {
	town := sharedTown(t)
	macaroon := town.Router.Bake(t, doctor.Needs{Interceptor: true}.Permissions()...)
	command := exec.Command(town.Build(t, "./intercept/example"), town.Router.RPCAddress, town.Router.TLSCertPath(), macaroon)
	example := regtest.StartProcess(t, command, filepath.Join(t.TempDir(), "example.log"))
	t.Cleanup(example.Kill)
	example.AwaitLog(t, "stream=interceptor")
	example.AwaitLog(t, "learnt from")

	held := town.Jam(t, htlc.SignalAbsent)
	require.Equal(t, regtest.JamPayments, town.TryShopping(t, htlc.SignalAbsent))
	regtest.Cancel(t, held...)
	example.Stop(t)
}
