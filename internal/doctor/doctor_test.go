package doctor

import (
	"context"
	"encoding/pem"
	"errors"
	"net"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/protobuf/proto"
	"gopkg.in/macaroon.v2"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/lndconn"
	"github.com/lrcd/lrcd/storage"
)

// fakeLND is in the states that a real one cannot be kept in. itest has the rest.
type fakeLND struct {
	lnrpc.UnimplementedLightningServer
	lnrpc.UnimplementedStateServer
	state lnrpc.WalletState
	info  *lnrpc.GetInfoResponse
	// streams counts those opened, of any kind. Each finds the interceptor's slot taken.
	streams atomic.Int32
}

func (f *fakeLND) GetState(context.Context, *lnrpc.GetStateRequest) (*lnrpc.GetStateResponse, error) {
	return &lnrpc.GetStateResponse{State: f.state}, nil
}

func (f *fakeLND) GetInfo(context.Context, *lnrpc.GetInfoRequest) (*lnrpc.GetInfoResponse, error) {
	return f.info, nil
}

func (f *fakeLND) FeeReport(context.Context, *lnrpc.FeeReportRequest) (*lnrpc.FeeReportResponse, error) {
	return nil, errors.New("no policy for outgoing channel")
}

var ourNode = htlc.NodeID{2, 1}

func writeMacaroon(t *testing.T, permissions ...string) string {
	id := &lnrpc.MacaroonId{}
	for _, permission := range permissions {
		entity, action, _ := strings.Cut(permission, ":")
		id.Ops = append(id.Ops, &lnrpc.Op{Entity: entity, Actions: []string{action}})
	}
	encoded, err := proto.Marshal(id)
	require.NoError(t, err)
	token, err := macaroon.New([]byte("key"), append([]byte{3}, encoded...), "lnd", macaroon.V2)
	require.NoError(t, err)
	raw, err := token.MarshalBinary()
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), "lrcd.macaroon")
	require.NoError(t, os.WriteFile(path, raw, 0o600))
	return path
}

// serve gives a started lnd, and a setup for it with every need and no daemon.
func serve(t *testing.T, change func(*fakeLND)) (*fakeLND, Setup) {
	lnd := &fakeLND{state: lnrpc.WalletState_SERVER_ACTIVE, info: &lnrpc.GetInfoResponse{
		Version: "0.21.2-beta", IdentityPubkey: ourNode.String(), Chains: []*lnrpc.Chain{{Network: "signet"}},
	}}
	change(lnd)
	// httptest has a certificate for loopback.
	donor := httptest.NewTLSServer(nil)
	donor.Close()
	certificate := filepath.Join(t.TempDir(), "tls.cert")
	require.NoError(t, os.WriteFile(certificate, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: donor.Certificate().Raw}), 0o600))

	taken := func(any, grpc.ServerStream, *grpc.StreamServerInfo, grpc.StreamHandler) error {
		lnd.streams.Add(1)
		return errors.New("interceptor already exists")
	}
	server := grpc.NewServer(grpc.Creds(credentials.NewServerTLSFromCert(&donor.TLS.Certificates[0])), grpc.StreamInterceptor(taken))
	lnrpc.RegisterLightningServer(server, lnd)
	lnrpc.RegisterStateServer(server, lnd)
	routerrpc.RegisterRouterServer(server, routerrpc.UnimplementedRouterServer{})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)

	needs := Needs{Interceptor: true, Acceptor: true, NodeInfo: true}
	return lnd, Setup{
		LND:   lndconn.Target{Address: listener.Addr().String(), CertificatePath: certificate, MacaroonPath: writeMacaroon(t, needs.Permissions()...)},
		Needs: needs, Database: storage.Location{DataDir: filepath.Join(t.TempDir(), "data")},
		Daemon: func(context.Context) (Daemon, error) { return Daemon{}, ErrNoDaemon },
	}
}

func asItIs(*fakeLND) {}

func requireCheck(t *testing.T, report Report, name string, status Status, text string) {
	t.Helper()
	for _, check := range report.Checks {
		if check.Name == name {
			require.Equal(t, status, check.Status, check.Detail)
			require.Contains(t, check.Detail+check.Fix, text)
			return
		}
	}
	t.Fatalf("no check named %s", name)
}

func TestTheSlotIsTriedOnlyWhereThatIsHarmless(t *testing.T) {
	for name, c := range map[string]struct {
		lnd       func(*fakeLND)
		daemon    Daemon
		daemonErr error
		streams   int32
		status    Status
		text      string
	}{
		"no daemon":             {asItIs, Daemon{}, ErrNoDaemon, 1, Fail, "circuitbreaker"},
		"litd":                  {asItIs, Daemon{}, ErrNoDaemon, 1, Fail, "litd with --taproot-assets-mode=disable"},
		"another node's daemon": {asItIs, Daemon{Node: htlc.NodeID{3}, Intercepting: true}, nil, 1, Fail, "circuitbreaker"},
		"an observing daemon":   {asItIs, Daemon{Node: ourNode, Mode: htlc.ModeObserve}, nil, 1, Fail, "circuitbreaker"},
		"an attached daemon":    {asItIs, Daemon{Node: ourNode, Intercepting: true}, nil, 0, OK, "held by the running lrcd"},
		"an attaching daemon":   {asItIs, Daemon{}, nil, 0, Unknown, "about to attach"},
		"a standby":             {asItIs, Daemon{Node: ourNode, Standby: true}, nil, 0, Unknown, "stands by"},
		"a daemon in trouble":   {asItIs, Daemon{Node: ourNode, Trouble: "slot taken"}, nil, 0, Fail, "slot taken"},
		"a daemon behind a key": {asItIs, Daemon{}, errors.New("needs a key"), 0, Unknown, "needs a key"},
		"lnd starting":          {func(f *fakeLND) { f.state = lnrpc.WalletState_RPC_ACTIVE }, Daemon{}, ErrNoDaemon, 0, Unknown, "starting"},
		"requireinterceptor":    {func(f *fakeLND) { f.info.RequireHtlcInterceptor = true }, Daemon{}, ErrNoDaemon, 0, Unknown, "would stay held"},
	} {
		t.Run(name, func(t *testing.T) {
			lnd, setup := serve(t, c.lnd)
			setup.Daemon = func(context.Context) (Daemon, error) { return c.daemon, c.daemonErr }
			requireCheck(t, Examine(t.Context(), setup), "interceptor", c.status, c.text)
			require.Equal(t, c.streams, lnd.streams.Load())
		})
	}
}

func TestObservingUnderRequireInterceptor(t *testing.T) {
	lnd, setup := serve(t, func(f *fakeLND) { f.info.RequireHtlcInterceptor = true })
	setup.Needs = Needs{}
	requireCheck(t, Examine(t.Context(), setup), "requireinterceptor", Warn, "observe mode attaches none")
	require.Zero(t, lnd.streams.Load())
}

func TestVersions(t *testing.T) {
	for version, status := range map[string]Status{"0.18.3-beta": Warn, "0.18.4-beta": OK, "0.20.1-beta": OK, "0.20.3-beta": OK, "0.21.0-beta": OK, "1.0.0": OK, "custom": Warn} {
		_, setup := serve(t, func(f *fakeLND) { f.info.Version = version })
		requireCheck(t, Examine(t.Context(), setup), "version", status, strings.TrimSuffix(version, "-beta"))
	}
}

func TestAnLndOnWhichInterceptingIsUnsafe(t *testing.T) {
	for version, safe := range map[string]string{"0.20.2-beta": "0.20.3", "0.21.1-beta": "0.21.2"} {
		for name, c := range map[string]struct {
			change                         func(*Setup)
			version, interceptor, required Status
			versionFix, requiredDetail     string
		}{
			"intercepting":         {func(*Setup) {}, Fail, Unknown, Fail, "only observes", "attaches no interceptor to this version"},
			"intercept-unsafe-lnd": {func(s *Setup) { s.InterceptUnsafe = true }, Warn, Unknown, Warn, "take out intercept-unsafe-lnd", "while lrcd is stopped"},
			"observing":            {func(s *Setup) { s.Needs = Needs{} }, Warn, OK, Warn, "before you leave observe", "observe mode attaches none"},
		} {
			t.Run(version+" "+name, func(t *testing.T) {
				for _, required := range []bool{false, true} {
					lnd, setup := serve(t, func(f *fakeLND) { f.info.Version, f.info.RequireHtlcInterceptor = version, required })
					c.change(&setup)
					report := Examine(t.Context(), setup)
					require.Zero(t, lnd.streams.Load(), "the slot was tried")
					requireCheck(t, report, "version", c.version, "install lnd "+safe)
					requireCheck(t, report, "version", c.version, c.versionFix)
					requireCheck(t, report, "interceptor", c.interceptor, "")
					if required {
						requireCheck(t, report, "requireinterceptor", c.required, c.requiredDetail)
					} else {
						requireCheck(t, report, "requireinterceptor", OK, "off")
					}
				}
			})
		}
	}
}

func TestNetwork(t *testing.T) {
	_, setup := serve(t, asItIs)
	require.Contains(t, Examine(t.Context(), setup).BakeCommand, "lncli --network signet bakemacaroon")
	setup.Network = "mainnet"
	requireCheck(t, Examine(t.Context(), setup), "connection", Fail, "on signet, not mainnet")
}

func TestAFailingCallIsNotAMissingPermission(t *testing.T) {
	_, setup := serve(t, asItIs)
	requireCheck(t, Examine(t.Context(), setup), "FeeReport", Warn, "no policy")
}

func TestMacaroonThatAllowsTooMuch(t *testing.T) {
	_, setup := serve(t, asItIs)
	setup.LND.MacaroonPath = writeMacaroon(t, "info:read", "offchain:read", "offchain:write")
	report := Examine(t.Context(), setup)
	requireCheck(t, report, "macaroon", Warn, "more than is needed: offchain:write")
	requireCheck(t, report, "HtlcInterceptor", OK, "allowed")
	requireCheck(t, report, "ChannelAcceptor", Fail, "lacks uri:/lnrpc.Lightning/ChannelAcceptor")
}

func TestBeforeThereIsAMacaroon(t *testing.T) {
	_, setup := serve(t, asItIs)
	setup.LND.MacaroonPath = filepath.Join(t.TempDir(), "none")
	report := Examine(t.Context(), setup)
	requireCheck(t, report, "macaroon", Fail, "does not exist")
	requireCheck(t, report, "database", OK, setup.Database.DataDir)
	require.NoDirExists(t, setup.Database.DataDir)
	require.Equal(t, 1, report.Failures())
	require.Contains(t, report.BakeCommand, "uri:/lnrpc.Lightning/GetNodeInfo")
}

func TestDatabaseThatCannotWork(t *testing.T) {
	_, setup := serve(t, asItIs)
	setup.Database.DataDir = setup.LND.CertificatePath
	requireCheck(t, Examine(t.Context(), setup), "database", Fail, "datadir")

	setup.Database.URL = "postgres://lrcd:hunter2@/lrcd?host=" + t.TempDir()
	report := Examine(t.Context(), setup)
	requireCheck(t, report, "database", Fail, "db")
	var text strings.Builder
	require.NoError(t, report.WriteText(&text))
	require.NotContains(t, text.String(), "hunter2")
}

func TestTextFromLndStaysText(t *testing.T) {
	var text strings.Builder
	report := Report{Checks: []Check{{"connection", Fail, "\x1b[2J\nok forged", "mend\r"}}}
	require.NoError(t, report.WriteText(&text))
	require.NotRegexp(t, "\x1b|\r|\nok", text.String())
}
