package config

import (
	"encoding/base64"
	"encoding/hex"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
	"gopkg.in/macaroon.v2"
)

func bake(t *testing.T, id string) []byte {
	baked, err := macaroon.New([]byte("root key"), []byte(id), "lnd", macaroon.V2)
	require.NoError(t, err)
	raw, err := baked.MarshalBinary()
	require.NoError(t, err)
	return raw
}

func uriFor(t *testing.T, address string) string {
	donor := httptest.NewTLSServer(nil)
	donor.Close()
	encode := base64.RawURLEncoding.EncodeToString
	return "lndconnect://" + address + "?cert=" + encode(donor.Certificate().Raw) + "&macaroon=" + encode(bake(t, "admin"))
}

func TestAURIMayBeGivenInThreePlaces(t *testing.T) {
	uri := uriFor(t, "node.lan")
	file := write(t, "lndconnectpath: uri.txt")
	require.NoError(t, os.WriteFile(filepath.Join(filepath.Dir(file), "uri.txt"), []byte("\ufeff"+uri+"\r\n"), 0o600))
	for _, flag := range []string{"--lndconnect=" + uri, "--rpcserver=" + uri, "--config=" + file} {
		lnd := load(t, flag).LND
		require.Equal(t, "node.lan:10009", lnd.RPCServer)
		require.Len(t, lnd.Certificates, 1)
		require.Equal(t, "admin", string(lnd.Macaroon.Id()))
		require.True(t, lnd.AnyNetwork)
		require.False(t, lnd.SystemRoots)
	}
}

func TestASettingReplacesAPartOfAURIUnlessItIsWeaker(t *testing.T) {
	uri := "--lndconnect=" + uriFor(t, "node.lan:8080")
	lnd := load(t, uri, "--rpcserver=node.lan:1", "--tlscertpath=/c", "--macaroonpath=/m").LND
	require.Equal(t, []string{"node.lan:1", "/c", "/m"}, []string{lnd.RPCServer, lnd.TLSCertPath, lnd.MacaroonPath})
	require.Nil(t, lnd.Macaroon)
	require.Nil(t, lnd.Certificates)

	file := "--config=" + write(t, "{rpcserver: other, tlscertpath: /c, macaroonpath: /m}")
	lnd = load(t, file, "--lndconnect="+uriFor(t, "node.lan:2")).LND
	require.Equal(t, []string{"node.lan:2", "", ""}, []string{lnd.RPCServer, lnd.TLSCertPath, lnd.MacaroonPath})

	narrow := "--macaroon=" + hex.EncodeToString(bake(t, "narrow"))
	require.Equal(t, "narrow", string(load(t, file, narrow).LND.Macaroon.Id()))
	require.Equal(t, "narrow", string(load(t, narrow, "--lndconnect="+uriFor(t, "node.lan")).LND.Macaroon.Id()))
}

func TestWhenTheSystemsAuthoritiesMayBeTrusted(t *testing.T) {
	empty, local := "--lnddir="+t.TempDir(), t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(local, "tls.cert"), nil, 0o600))
	const hosted, named = "--rpcserver=node.example", "--macaroonpath=m"
	for name, test := range map[string]struct {
		flags []string
		want  bool
	}{
		"a remote host":                  {[]string{empty, hosted}, true},
		"beside a local lnd":             {[]string{"--lnddir=" + local, hosted, named}, true},
		"a URI with no cert":             {[]string{empty, named, "--lndconnect=lndconnect://localhost"}, true},
		"with the local lnd's macaroon":  {[]string{"--lnddir=" + local, hosted}, false},
		"with a certificate named":       {[]string{empty, hosted, named, "--tlscertpath=absent"}, false},
		"a URI, and a certificate named": {[]string{empty, named, "--lndconnect=lndconnect://node.example", "--tlscertpath=absent"}, false},
		"this machine":                   {[]string{empty, named}, false},
		"loopback":                       {[]string{empty, named, "--rpcserver=::1"}, false},
		"a socket":                       {[]string{empty, named, "--rpcserver=unix:///lnd"}, false},
	} {
		require.Equal(t, test.want, load(t, test.flags...).LND.SystemRoots, name)
	}
}

func TestAMistakenConnectionIsNamedAndNoSecretIsShown(t *testing.T) {
	raw := bake(t, "admin")
	inHex, inBase64, uri := hex.EncodeToString(raw), base64.RawURLEncoding.EncodeToString(raw), uriFor(t, "node.lan")
	for _, test := range []struct {
		want  string
		flags []string
	}{
		{"^lndconnect: port 8080 is lnd's REST port.*node.lan:10009", []string{"--lndconnect=" + uriFor(t, "node.lan:8080")}},
		{"^rpcserver: port 8080", []string{"--rpcserver=" + uriFor(t, "node.lan:8080")}},
		{"has no address", []string{"--lndconnect=" + uriFor(t, "node.lan:8080}")}},
		{"has no address", []string{"--rpcserver=lndconnect://node&macaroon=" + inHex}},
		{"no macaroon.*quotes", []string{"--lndconnect=lndconnect://node.lan"}},
		{"not an lndconnect URI.*lndconnectpath", []string{"--lndconnect=" + inHex}},
		{"^lndconnectpath: it is not an lndconnect URI", []string{"--lndconnectpath=" + write(t, inHex)}},
		{"^lndconnectpath: cannot read", []string{"--lndconnectpath=absent"}},
		{"^lndconnect: rpcserver is set too", []string{"--lndconnect=" + uri, "--rpcserver=" + uri}},
		{"^macaroon: macaroonpath is set too", []string{"--macaroon=" + inHex, "--macaroonpath=m"}},
		{"not a whole macaroon", []string{"--macaroon=" + inHex[:len(inHex)-2]}},
		{"is not shown", []string{"--macaroonpath=" + inHex}},
		{"is not shown", []string{"--macaroonpath=" + inBase64}},
		{"is not shown", []string{"--lndconnectpath=" + uri}},
		{"is not shown", []string{"--rpcserver=" + inHex}},
		{"is not shown", []string{"--rpcserver=https://node?macaroon=" + inBase64}},
		{"^socksproxy: .*onion", []string{"--rpcserver=abc.ONION."}},
		{"^socksproxy: .*onion", []string{"--lndconnect=" + uriFor(t, "abc.onion:10009")}},
		{"^socksproxy: .*socket", []string{"--rpcserver=unix:///lnd", "--socksproxy=me:hunter2@127.0.0.1:9050"}},
		{"not a SOCKS proxy", []string{"--socksproxy=http://me:hunter2@127.0.0.1:9050"}},
	} {
		_, err := Load(parseFlags(t, test.flags...), []string{"HOME=/home/op"})
		require.Error(t, err, test.want)
		require.Regexp(t, test.want, err.Error())
		require.NotRegexp(t, "hunter2|"+inHex[:12]+"|"+inBase64[:8], err.Error())
	}
}
