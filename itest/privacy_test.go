package itest

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"os"
	"path/filepath"
	"testing"

	"github.com/lrcd/lrcd/internal/doctor"
	"github.com/lrcd/lrcd/itest/regtest"
	"github.com/stretchr/testify/require"
)

func TestNoSecretIsStoredLoggedOrServed(t *testing.T) {
	town := sharedTown(t)
	macaroonPath := town.Router.Bake(t, doctor.Needs{Interceptor: true}.Permissions()...)
	macaroon, err := os.ReadFile(macaroonPath)
	require.NoError(t, err)
	d := town.Router.StartDaemon(t, enforcing("--log-level=debug", "--macaroonpath="+macaroonPath, denyShop(town)))

	refused, settled := town.ToShop().Offer(t), town.ToMarket().Hold(t)
	require.ErrorIs(t, refused.Result(t), regtest.ErrRefused)
	outputs := map[string][]byte{}
	for _, path := range []string{"/metrics", "/api/v1/status", "/api/v1/htlcs"} {
		outputs[path], err = d.Get(path)
		require.NoError(t, err)
	}
	regtest.Settle(t, settled)
	requireAgreesWithLnd(t, d)
	d.Stop(t)

	files, err := filepath.Glob(filepath.Join(d.Spec.DataDir, "*"))
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, path := range append(files, d.LogPath) {
		outputs[path], err = os.ReadFile(path)
		require.NoError(t, err)
	}
	for _, secret := range append(append(refused.Secrets(), settled.Secrets()...), macaroon) {
		for _, spelling := range [][]byte{secret, hex.AppendEncode(nil, secret), base64.RawStdEncoding.AppendEncode(nil, secret)} {
			for name, output := range outputs {
				require.False(t, bytes.Contains(output, spelling), "%s holds a secret", name)
			}
		}
	}
}
