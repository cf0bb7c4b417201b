package regtest

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/lrcd/lrcd/htlc"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"
)

// Network is a regtest chain and the processes on it.
type Network struct {
	// Dir holds every file of the network. Close removes it.
	Dir string

	chain  *chain
	nodes  []*Node
	height atomic.Uint32
	lrcd   string

	mu        sync.Mutex
	processes []*Process
}

// NewNetwork makes an empty network, which lives until Close. Its chain starts
// with its first node.
func NewNetwork() (*Network, error) {
	dir, err := os.MkdirTemp("", "lrcd-regtest-")
	return &Network{Dir: dir}, err
}

// Close kills every process of the network and removes its files.
func (n *Network) Close() error {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, process := range slices.Backward(n.processes) {
		process.Kill()
	}
	return os.RemoveAll(n.Dir)
}

// NewDir makes a folder that is removed with the network.
func (n *Network) NewDir(t T, name string) string {
	t.Helper()
	dir, err := os.MkdirTemp(n.Dir, name+"-")
	require.NoError(t, err)
	return dir
}

func (n *Network) start(t T, command *exec.Cmd, logPath string) *Process {
	t.Helper()
	process := StartProcess(t, command, logPath)
	n.mu.Lock()
	defer n.mu.Unlock()
	n.processes = append(n.processes, process)
	return process
}

// isolatedEnvironment keeps a child away from the user's own node and settings.
func isolatedEnvironment(home string) []string {
	inherited := slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "LRCD_") || strings.HasPrefix(variable, "LNCLI_")
	})
	return append(inherited, "HOME="+home, "GORACE=atexit_sleep_ms=0")
}

// AddNodes starts an lnd with a funded wallet for each spec.
func (n *Network) AddNodes(t T, specs ...NodeSpec) []*Node {
	t.Helper()
	if n.chain == nil {
		n.startChain(t)
	}
	nodes := make([]*Node, len(specs))
	for i, spec := range specs {
		nodes[i] = n.launchNode(t, spec)
	}
	// Deriving a wallet's keys from its password takes seconds, so use all cores.
	var wallets errgroup.Group
	wallets.SetLimit(runtime.NumCPU())
	for _, node := range nodes {
		node.dial(t)
		node.awaitState(t, lnrpc.WalletState_NON_EXISTING)
		wallets.Go(node.createWallet)
		t.Logf("creating the wallet of %s", node.Name)
	}
	require.NoError(t, wallets.Wait())
	for _, node := range nodes {
		node.awaitActive(t)
		address, err := node.NewAddress(context.Background(), &lnrpc.NewAddressRequest{})
		require.NoError(t, err)
		n.chain.fund(t, address.Address)
	}
	n.nodes = append(n.nodes, nodes...)
	n.Mine(t, 1)
	return nodes
}

// Height is the height of the chain.
func (n *Network) Height() htlc.Height { return htlc.Height(n.height.Load()) }

// Mine mines blocks, and waits until every running node has seen them.
func (n *Network) Mine(t T, blocks htlc.Blocks) {
	t.Helper()
	_, err := n.chain.rpc.Generate(uint32(blocks))
	require.NoError(t, err)
	height, err := n.chain.rpc.GetBlockCount()
	require.NoError(t, err)
	n.height.Store(uint32(height))
	for _, node := range n.nodes {
		if !node.Running() {
			continue
		}
		node.Await(t, node.Name+" to follow the chain", func() error {
			info, err := node.GetInfo(context.Background(), &lnrpc.GetInfoRequest{})
			if err == nil && (!info.SyncedToChain || int64(info.BlockHeight) != height) {
				return fmt.Errorf("at block %d of %d, synced: %t", info.BlockHeight, height, info.SyncedToChain)
			}
			return err
		})
	}
}
