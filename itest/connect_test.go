package itest

import (
	"encoding/base64"
	"encoding/hex"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/doctor"
	"github.com/lrcd/lrcd/itest/regtest"
)

const proxyPassword = "hunter2"

// socksProxy wants a password, and leads every name to one address.
type socksProxy struct {
	flag  string
	mu    sync.Mutex
	names []string
}

func startProxy(t *testing.T, leadsTo string) *socksProxy {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { listener.Close() })
	p := &socksProxy{flag: fmt.Sprintf("--socksproxy=socks5://lrcd:%s@%s", proxyPassword, listener.Addr())}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go p.serve(client, leadsTo)
		}
	}()
	return p
}

func (p *socksProxy) serve(client net.Conn, address string) {
	defer client.Close()
	// If the client goes, the relay below ends too.
	read := func(count byte) []byte {
		data := make([]byte, count)
		_, _ = io.ReadFull(client, data)
		return data
	}
	reply := func(data ...byte) { _, _ = client.Write(data) }
	const byPassword, byName = 2, 3
	read(read(2)[1])
	reply(5, byPassword)
	read(read(2)[1])
	if string(read(read(1)[0])) != proxyPassword {
		return
	}
	reply(1, 0)
	if read(4)[3] != byName {
		return
	}
	name := string(read(read(1)[0]))
	read(2)
	p.mu.Lock()
	p.names = append(p.names, name)
	p.mu.Unlock()
	server, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	reply(5, 0, 0, 1, 0, 0, 0, 0, 0, 0)
	go func() {
		_, _ = io.Copy(server, client)
		server.Close()
	}()
	_, _ = io.Copy(client, server)
}

func (p *socksProxy) asked() []string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Compact(slices.Clone(p.names))
}

func readFile(t *testing.T, path string) []byte {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return data
}

func lndconnectURI(t *testing.T, address, certificatePath string, macaroon []byte) string {
	block, _ := pem.Decode(readFile(t, certificatePath))
	encode := base64.RawURLEncoding.EncodeToString
	return "lndconnect://" + address + "?cert=" + encode(block.Bytes) + "&macaroon=" + encode(macaroon)
}

func TestAnOnionURIProtectsTheNodeAndShowsNoSecret(t *testing.T) {
	const onion = "lrcdtestnode.onion"
	town := sharedTown(t)
	macaroon := readFile(t, town.Router.Bake(t, doctor.Needs{Interceptor: true}.Permissions()...))
	proxy := startProxy(t, town.Router.RPCAddress)
	d := town.Router.StartDaemon(t, regtest.DaemonSpec{
		ConnectByConfig: true, Config: "lndconnect: " + lndconnectURI(t, onion, town.Router.TLSCertPath(), macaroon),
		Flags: []string{proxy.flag, "--log-level=debug", denyShop(town)},
	})
	require.ErrorIs(t, town.ToShop().Send(), regtest.ErrRefused)
	town.ToMarket().Settle(t, 1)
	require.Equal(t, []string{onion}, proxy.asked())

	d.Reload(t, "lndconnect: "+lndconnectURI(t, onion, town.Shop.TLSCertPath(), macaroon))
	d.AwaitLog(t, "take a restart")
	var shown strings.Builder
	for _, path := range []string{"/", "/metrics", "/api/v1/status"} {
		page, err := d.Get(path)
		require.NoError(t, err)
		shown.Write(page)
	}
	uri := lndconnectURI(t, onion, town.Router.TLSCertPath(), macaroon)
	for want, args := range map[string][]string{
		"valid":                           {"check"},
		"the certificate in lndconnect":   {"doctor"},
		"lndconnect: lnd's certificate":   {"doctor", "--json"},
		"through the proxy":               {"doctor", "--socksproxy=lrcd:" + proxyPassword + "@" + regtest.FreeAddress(t)},
		"set socksproxy to Tor's":         {"doctor", "--socksproxy="},
		"an argument looks like a secret": {"check", uri},
	} {
		output, err := d.Run(slices.Concat(args[:1], d.Flags(), args[1:])...)
		output += fmt.Sprint(err)
		require.Contains(t, output, want)
		shown.WriteString(output)
	}
	d.Stop(t)
	// The signature is the secret part, and ends the macaroon.
	for _, secret := range []string{hex.EncodeToString(macaroon), base64.RawURLEncoding.EncodeToString(macaroon), proxyPassword} {
		require.NotContains(t, shown.String()+d.Log(), secret[max(0, len(secret)-16):])
	}
}

func TestWaysToConnect(t *testing.T) {
	// Every lnd certificate lists this name, which does not look like this machine's.
	const hosted = "bufconn"
	node := sharedTown(t).Market
	macaroon := readFile(t, node.Bake(t, doctor.Needs{Interceptor: true}.Permissions()...))
	inHex, inBase64 := hex.EncodeToString(macaroon), base64.StdEncoding.EncodeToString(macaroon)
	uri := lndconnectURI(t, node.RPCAddress, node.TLSCertPath(), macaroon)

	d := node.NewDaemon(t, regtest.DaemonSpec{ConnectByConfig: true})
	// To this one, the node's certificate is that of a public authority.
	trusting := node.NewDaemon(t, regtest.DaemonSpec{ConnectByConfig: true, Env: []string{"SSL_CERT_FILE=" + node.TLSCertPath()}})
	address, certificate := "--rpcserver="+node.RPCAddress, "--tlscertpath="+node.TLSCertPath()
	// The proxy stands in for a DNS server that knows the name.
	proxy := startProxy(t, node.RPCAddress).flag

	for name, test := range map[string]struct {
		lrcd  *regtest.Daemon
		flags []string
		fault string
	}{
		"a URI in rpcserver": {d, []string{"--rpcserver=" + uri}, ""},
		"a URI in a file":    {d, []string{"--lndconnectpath=" + d.WriteFile(t, "uri.txt", uri+"\r\n")}, ""},
		"a hex macaroon":     {d, []string{address, certificate, "--macaroon=" + inHex}, ""},
		"a file of base64":   {d, []string{address, certificate, "--macaroonpath=" + d.WriteFile(t, "macaroon.txt", inBase64+"\n")}, ""},
		"a hosted node":      {trusting, []string{proxy, "--rpcserver=" + hosted, "--macaroon=" + inBase64}, ""},
		"a URI with no cert": {trusting, []string{proxy, "--lndconnect=lndconnect://" + hosted + "?macaroon=" + inBase64}, ""},
		"another name":       {trusting, []string{proxy, "--rpcserver=other.lrcd.test", "--macaroon=" + inHex}, "no public authority"},
		"self-signed":        {d, []string{proxy, "--rpcserver=" + hosted, "--macaroon=" + inHex}, "no public authority"},
		"the REST port":      {d, []string{"--lndconnect=" + uri, "--rpcserver=" + node.RESTAddress}, "likely lnd's REST port"},
		"a false macaroon":   {d, []string{address, certificate, "--macaroon=" + inHex[:len(inHex)-16] + strings.Repeat("0", 16)}, "macaroon: lnd does not accept"},
	} {
		t.Run(name, func(t *testing.T) {
			found := examine(t, test.lrcd, test.flags...)
			require.NotRegexp(t, inHex[:32]+"|"+inBase64[:8], fmt.Sprint(found))
			if test.fault == "" {
				found.findsAllWell(t)
			} else {
				found.finds(t, "connection", doctor.Fail, test.fault)
			}
		})
	}

	t.Run("the daemon stops at the REST port", func(t *testing.T) {
		d := node.NewDaemon(t, regtest.DaemonSpec{Flags: []string{"--rpcserver=" + node.RESTAddress}})
		d.Spawn(t)
		require.Equal(t, 2, d.Wait(t))
		require.Contains(t, d.Log(), "REST port")
	})
}

func TestARestartingInterceptorGetsItsSlotBack(t *testing.T) {
	town := sharedTown(t)
	d := town.Router.NewDaemon(t, regtest.DaemonSpec{})
	rival := town.Router.StartDaemon(t, regtest.DaemonSpec{})
	d.Launch(t)
	d.AwaitLog(t, "--taproot-assets-mode=disable")
	d.AwaitLog(t, "backing off")

	rival.Stop(t)
	town.ToShop().Settle(t, 1)
	rival.Launch(t)
	rival.AwaitReady(t)
	require.NotContains(t, rival.Log(), "already has one")
	require.False(t, d.Ready())
}
