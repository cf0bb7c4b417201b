package regtest

import (
	"context"
	"crypto/x509"
	"encoding/hex"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/lightningnetwork/lnd/lnrpc/invoicesrpc"
	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/lndconn"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
)

// Every node has the same forwarding policy, so routes need no graph.
const (
	baseFee    htlc.Msat   = 1000
	feeRatePPM             = 1000
	expiryStep htlc.Blocks = 40
)

var walletPassword = []byte("regtest only")

// NodeSpec describes an lnd to start.
type NodeSpec struct {
	// Name is also the node's alias.
	Name string
	// Flags are added to lnd's command line.
	Flags []string
	// RESTAddress is where to serve REST, if at all.
	RESTAddress string
}

// Node is a running lnd, with clients that have its admin macaroon.
type Node struct {
	*Process
	lnrpc.LightningClient
	Router   routerrpc.RouterClient
	Invoices invoicesrpc.InvoicesClient

	Name       string
	ID         htlc.NodeID
	Dir        string
	RPCAddress string
	// RESTAddress is empty unless the spec has one.
	RESTAddress string
	Network     *Network

	peerAddress string
	flags       []string
	connection  *grpc.ClientConn
	macaroon    macaroonCredential
}

// TLSCertPath is the node's certificate.
func (n *Node) TLSCertPath() string { return filepath.Join(n.Dir, "tls.cert") }

// MacaroonPath is one of the macaroons that lnd makes: admin, readonly or invoice.
func (n *Node) MacaroonPath(name string) string {
	return filepath.Join(n.Dir, "data", "chain", "bitcoin", "regtest", name+".macaroon")
}

// ConnectionFlags point lncli or lrcd at this node, but name no macaroon.
func (n *Node) ConnectionFlags() []string {
	return []string{"--lnddir=" + n.Dir, "--network=regtest", "--rpcserver=" + n.RPCAddress}
}

func (n *Network) launchNode(t T, spec NodeSpec) *Node {
	t.Helper()
	node := &Node{
		Name: spec.Name, Network: n, Dir: n.NewDir(t, "lnd"),
		RPCAddress: FreeAddress(t), RESTAddress: spec.RESTAddress, peerAddress: FreeAddress(t),
	}
	rest := "--norest"
	if spec.RESTAddress != "" {
		rest = "--restlisten=" + spec.RESTAddress
	}
	node.flags = append([]string{
		"--lnddir=" + node.Dir, "--alias=" + spec.Name,
		"--rpclisten=" + node.RPCAddress, "--listen=" + node.peerAddress, rest, "--nobootstrap",
		"--bitcoin.regtest", "--bitcoin.node=btcd", "--btcd.rpchost=" + n.chain.address,
		"--btcd.rpcuser=" + chainLogin, "--btcd.rpcpass=" + chainLogin, "--btcd.rpccert=" + n.chain.certPath,
		fmt.Sprint("--bitcoin.basefee=", baseFee), fmt.Sprint("--bitcoin.feerate=", feeRatePPM),
		fmt.Sprint("--bitcoin.timelockdelta=", expiryStep),
		"--protocol.option-scid-alias", "--protocol.zero-conf", "--maxpendingchannels=20",
		// The rest only takes out waiting.
		"--bitcoin.defaultchanconfs=1", "--bitcoin.defaultremotedelay=4",
		"--trickledelay=50", "--gossip.sub-batch-delay=50ms",
		"--db.batch-commit-interval=10ms", "--channel-commit-interval=10ms", "--caches.rpc-graph-cache-duration=0",
		"--minbackoff=200ms", "--maxbackoff=1s", "--logging.file.disable",
		"--healthcheck.chainbackend.attempts=0", "--no-disconnect-on-pong-failure",
	}, spec.Flags...)
	node.launch(t)
	return node
}

func (n *Node) launch(t T, extraFlags ...string) {
	t.Helper()
	command := exec.Command(n.Network.Tool(t, "lnd"), slices.Concat(n.flags, extraFlags)...)
	command.Env = isolatedEnvironment(n.Dir)
	n.Process = n.Network.start(t, command, filepath.Join(n.Dir, "output.log"))
}

func (n *Node) dial(t T) {
	t.Helper()
	transport := currentCertificate{credentials.NewTLS(nil), n.TLSCertPath()}
	var err error
	n.connection, err = grpc.NewClient(n.RPCAddress,
		grpc.WithTransportCredentials(transport), grpc.WithPerRPCCredentials(&n.macaroon),
		grpc.WithUnaryInterceptor(withDeadline), grpc.WithNoProxy(),
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: pollInterval, Multiplier: 1.5, MaxDelay: time.Second / 4},
			MinConnectTimeout: patience,
		}))
	require.NoError(t, err)
	n.LightningClient = lnrpc.NewLightningClient(n.connection)
	n.Router = routerrpc.NewRouterClient(n.connection)
	n.Invoices = invoicesrpc.NewInvoicesClient(n.connection)
}

// createWallet sets a password, as --noseedbackup would make a node that cannot be locked.
func (n *Node) createWallet() error {
	unlocker := lnrpc.NewWalletUnlockerClient(n.connection)
	seed, err := unlocker.GenSeed(context.Background(), &lnrpc.GenSeedRequest{})
	if err != nil {
		return err
	}
	wallet, err := unlocker.InitWallet(context.Background(), &lnrpc.InitWalletRequest{
		WalletPassword: walletPassword, CipherSeedMnemonic: seed.CipherSeedMnemonic,
	})
	if err != nil {
		return err
	}
	encoded := hex.EncodeToString(wallet.AdminMacaroon)
	n.macaroon.hex.Store(&encoded)
	return nil
}

func (n *Node) awaitState(t T, want lnrpc.WalletState) {
	t.Helper()
	n.Await(t, fmt.Sprint(n.Name, " to be ", want), func() error {
		got, err := lnrpc.NewStateClient(n.connection).GetState(context.Background(), &lnrpc.GetStateRequest{})
		if err == nil && got.State != want {
			return fmt.Errorf("it is %s", got.State)
		}
		return err
	})
}

func (n *Node) awaitActive(t T) {
	t.Helper()
	n.awaitState(t, lnrpc.WalletState_SERVER_ACTIVE)
	if !n.ID.Known() {
		info, err := n.GetInfo(context.Background(), &lnrpc.GetInfoRequest{})
		require.NoError(t, err)
		n.ID, err = htlc.ParseNodeID(info.IdentityPubkey)
		require.NoError(t, err)
	}
}

// Version is the node's release of lnd.
func (n *Node) Version(t T) lndconn.Version {
	t.Helper()
	info, err := n.GetInfo(context.Background(), &lnrpc.GetInfoRequest{})
	require.NoError(t, err)
	version, err := lndconn.ParseVersion(info.Version)
	require.NoError(t, err)
	return version
}

// RestartLocked stops lnd if it runs, and starts it with its wallet locked.
// The flags hold until the next restart.
func (n *Node) RestartLocked(t T, extraFlags ...string) {
	t.Helper()
	if n.Running() {
		n.Stop(t)
	}
	n.launch(t, extraFlags...)
	n.awaitState(t, lnrpc.WalletState_LOCKED)
}

// Unlock unlocks the wallet, and waits until the node's channels work again.
func (n *Node) Unlock(t T) {
	t.Helper()
	_, err := lnrpc.NewWalletUnlockerClient(n.connection).UnlockWallet(context.Background(),
		&lnrpc.UnlockWalletRequest{WalletPassword: walletPassword})
	require.NoError(t, err)
	n.awaitActive(t)
	n.AwaitChannelsActive(t)
}

// Restart is RestartLocked and Unlock.
func (n *Node) Restart(t T, extraFlags ...string) {
	t.Helper()
	n.RestartLocked(t, extraFlags...)
	n.Unlock(t)
}

// Bake makes a macaroon with only the given permissions, spelt as for lncli
// bakemacaroon, and returns its path.
func (n *Node) Bake(t T, permissions ...string) string {
	t.Helper()
	request := &lnrpc.BakeMacaroonRequest{}
	for _, permission := range permissions {
		entity, action, _ := strings.Cut(permission, ":")
		request.Permissions = append(request.Permissions, &lnrpc.MacaroonPermission{Entity: entity, Action: action})
	}
	baked, err := n.BakeMacaroon(context.Background(), request)
	require.NoError(t, err)
	macaroon, err := hex.DecodeString(baked.Macaroon)
	require.NoError(t, err)
	path := filepath.Join(n.Network.NewDir(t, "macaroon"), "lrcd.macaroon")
	require.NoError(t, os.WriteFile(path, macaroon, 0o600))
	return path
}

// currentCertificate trusts what lnd has on disk at each connection. With
// --tlsencryptkey, that is a temporary certificate until the wallet is unlocked.
type currentCertificate struct {
	credentials.TransportCredentials
	path string
}

func (c currentCertificate) ClientHandshake(ctx context.Context, _ string, conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	roots := x509.NewCertPool()
	for _, path := range []string{c.path, c.path + ".tmp"} {
		if certificate, err := os.ReadFile(path); err == nil {
			roots.AppendCertsFromPEM(certificate)
		}
	}
	// Asked by its IP address, lnd would never stop serving the temporary one.
	return credentials.NewClientTLSFromCert(roots, "").ClientHandshake(ctx, "localhost", conn)
}

func (c currentCertificate) Clone() credentials.TransportCredentials { return c }

// macaroonCredential is empty until the wallet exists.
type macaroonCredential struct{ hex atomic.Pointer[string] }

func (m *macaroonCredential) RequireTransportSecurity() bool { return true }

func (m *macaroonCredential) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	metadata := map[string]string{}
	if encoded := m.hex.Load(); encoded != nil {
		metadata["macaroon"] = *encoded
	}
	return metadata, nil
}

// withDeadline keeps a stuck lnd from hanging the caller for ever.
func withDeadline(ctx context.Context, method string, request, reply any,
	connection *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption,
) error {
	if _, bounded := ctx.Deadline(); !bounded {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, patience)
		defer cancel()
	}
	return invoke(ctx, method, request, reply, connection, options...)
}
