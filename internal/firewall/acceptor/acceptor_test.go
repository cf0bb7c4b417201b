package acceptor

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/engine"
	"github.com/lrcd/lrcd/internal/firewall/rules"
	"github.com/lrcd/lrcd/manager"
)

const patience = time.Minute

var friend, stranger = htlc.NodeID{2, 1}, htlc.NodeID{2, 2}

// standIn is lnd's end of the stream. Only the friend is in its graph.
type standIn struct {
	lnrpc.LightningClient
	requests chan *lnrpc.ChannelAcceptRequest
	answers  chan *lnrpc.ChannelAcceptResponse
	cut      chan error
	attaches atomic.Int32
}

type stream struct {
	grpc.ClientStream
	ctx context.Context
	lnd *standIn
}

func (s *standIn) ChannelAcceptor(ctx context.Context, _ ...grpc.CallOption) (lnrpc.Lightning_ChannelAcceptorClient, error) {
	s.attaches.Add(1)
	return stream{ctx: ctx, lnd: s}, nil
}

func (s *standIn) GetNodeInfo(_ context.Context, in *lnrpc.NodeInfoRequest, _ ...grpc.CallOption) (*lnrpc.NodeInfo, error) {
	if in.PubKey != friend.String() {
		return nil, status.Error(codes.NotFound, "unable to find node")
	}
	return &lnrpc.NodeInfo{Node: &lnrpc.LightningNode{Alias: "friend"}, NumChannels: 12}, nil
}

func (s stream) Recv() (*lnrpc.ChannelAcceptRequest, error) {
	select {
	case request := <-s.lnd.requests:
		return request, nil
	case err := <-s.lnd.cut:
		return nil, err
	case <-s.ctx.Done():
		return nil, s.ctx.Err()
	}
}

func (s stream) Send(answer *lnrpc.ChannelAcceptResponse) error {
	s.lnd.answers <- answer
	return nil
}

type rig struct {
	*Acceptor
	t   *testing.T
	lnd *standIn
}

func start(t *testing.T, settings, script string) *rig {
	t.Helper()
	t.Parallel()
	m, err := manager.New(manager.DefaultParams())
	require.NoError(t, err)
	lnd := &standIn{requests: make(chan *lnrpc.ChannelAcceptRequest, 9), answers: make(chan *lnrpc.ChannelAcceptResponse, 9), cut: make(chan error)}
	r := &rig{New(engine.New(m, htlc.ModeMonitor), slog.New(slog.DiscardHandler)), t, lnd}
	r.reload(settings, script)
	var running sync.WaitGroup
	running.Go(func() { r.Run(t.Context(), lnd) })
	t.Cleanup(running.Wait)
	return r
}

func (r *rig) reload(settings, script string) {
	r.t.Helper()
	dir := r.t.TempDir()
	if script != "" {
		settings += "\nrules-apply: true\nrules-dir: .\nrules-timeout: 2s"
		require.NoError(r.t, os.WriteFile(filepath.Join(dir, rules.ChannelFile), []byte(script), 0o600))
	}
	require.NoError(r.t, os.WriteFile(filepath.Join(dir, "config.yaml"), []byte(settings), 0o600))
	cfg, err := config.Load(nil, []string{"LRCD_CONFIG=" + filepath.Join(dir, "config.yaml")})
	require.NoError(r.t, err)
	set, err := rules.Compile(&cfg.Firewall)
	require.NoError(r.t, err)
	r.engine.Reload(cfg.Daemon.Mode, set)
}

func opening(peer htlc.NodeID, sat uint64) *lnrpc.ChannelAcceptRequest {
	return &lnrpc.ChannelAcceptRequest{
		NodePubkey: peer[:], PendingChanId: []byte{peer[1]}, FundingAmt: sat,
		CsvDelay: 144, MaxAcceptedHtlcs: 30, ChannelReserve: 1000, MaxValueInFlight: 9, MinHtlc: 1, CommitmentType: lnrpc.CommitmentType_ANCHORS,
	}
}

func (r *rig) next() *lnrpc.ChannelAcceptResponse {
	r.t.Helper()
	select {
	case answer := <-r.lnd.answers:
		return answer
	case <-time.After(patience):
		require.FailNow(r.t, "no answer")
		return nil
	}
}

func (r *rig) open(request *lnrpc.ChannelAcceptRequest) *lnrpc.ChannelAcceptResponse {
	r.t.Helper()
	r.lnd.requests <- request
	return r.next()
}

func (r *rig) awaitState(wanted, up bool) {
	r.t.Helper()
	require.Eventually(r.t, func() bool {
		isWanted, isUp := r.State()
		return isWanted == wanted && isUp == up
	}, patience, 5*time.Millisecond)
}

func TestAnAcceptIsPlainAndARefusalCarriesTheMessage(t *testing.T) {
	r := start(t, "channel-mode: allowlist\nchannel-reject-message: Ask first\nchannel-allowlist: "+friend.String(), "")
	require.True(t, proto.Equal(&lnrpc.ChannelAcceptResponse{PendingChanId: []byte{1}, Accept: true}, r.open(opening(friend, 1))))
	require.True(t, proto.Equal(&lnrpc.ChannelAcceptResponse{PendingChanId: []byte{2}, Error: "Ask first"}, r.open(opening(stranger, 1))))

	r.reload("channel-denylist: "+friend.String(), "")
	require.False(t, r.open(opening(friend, 1)).Accept)
	require.True(t, r.open(opening(stranger, 1)).Accept)
	r.reload("channel-denylist: ['*']", "true")
	require.False(t, r.open(opening(stranger, 1)).Accept)
	require.Equal(t, engine.Stats{ChannelsAccepted: 2, ChannelsRejected: 3}, r.engine.Stats())
	require.EqualValues(t, 1, r.lnd.attaches.Load(), "a reload dropped the stream")
}

func TestAnAcceptCarriesTermsThatTheOpenerCanAgreeTo(t *testing.T) {
	r := start(t, "channel-max-htlcs: 30", "")
	require.True(t, proto.Equal(&lnrpc.ChannelAcceptResponse{PendingChanId: []byte{1}, Accept: true, MaxHtlcCount: 30}, r.open(opening(friend, 1e6))))
	r.reload("channel-max-htlcs: off\nchannel-min-htlc: 5000 sat", "")
	require.True(t, proto.Equal(&lnrpc.ChannelAcceptResponse{PendingChanId: []byte{1}, Accept: true, MinHtlcIn: 5e6}, r.open(opening(friend, 1e6))))
	require.EqualValues(t, 3_960_000, r.open(opening(friend, 20_000)).MinHtlcIn)

	for variable, want := range map[string]string{
		"LRCD_CHANNEL_MAX_HTLCS=4": "from 5 to 483, or off", "LRCD_CHANNEL_MAX_HTLCS=484": "from 5 to 483, or off",
		"LRCD_CHANNEL_MIN_HTLC=1000": "write it like 10 sat",
	} {
		_, err := config.Load(nil, []string{variable, "LRCD_DATADIR=" + t.TempDir()})
		require.ErrorContains(t, err, want)
	}
}

func TestZeroConfIsOnlyForListedPeersThatAsk(t *testing.T) {
	r := start(t, "channel-zero-conf: "+friend.String(), "ChannelAccept.Event.WantsZeroConf = true")
	for _, peer := range []htlc.NodeID{friend, stranger} {
		for _, asks := range []bool{true, false} {
			request := opening(peer, 1)
			request.WantsZeroConf = asks
			answer := r.open(request)
			require.True(t, answer.Accept)
			require.Equal(t, peer == friend && asks, answer.ZeroConf)
		}
	}
}

func TestTheStreamIsAttachedOnlyWhileARuleExists(t *testing.T) {
	const rule = "channel-denylist: ['*']"
	r := start(t, "forward-denylist: ['*']", "")
	r.reload("mode: observe\n"+rule, "")
	require.Never(t, func() bool { return r.lnd.attaches.Load() > 0 }, 100*time.Millisecond, 10*time.Millisecond)
	r.reload(rule, "")
	r.awaitState(true, true)

	r.lnd.cut <- errors.New("lnd is restarting")
	require.False(t, r.open(opening(friend, 1)).Accept)
	require.EqualValues(t, 2, r.lnd.attaches.Load())

	r.reload("", "")
	r.awaitState(false, false)
}

func TestAScriptSeesTheOpener(t *testing.T) {
	r := start(t, "trusted: "+friend.String(), `const {PubkeyFrom, AliasFrom, Event, NodeInfo, OneMl, Lrcd} = ChannelAccept;
		Event.FundingAmt >= 750000 && NodeInfo.Node.Alias === "friend" && NodeInfo.NumChannels === 12 && AliasFrom === "friend" &&
		PubkeyFrom === "`+friend.String()+`" && Event.CommitmentType == 3 && Event.NodePubkey[1] === 1 && OneMl.Noderank.Age === 0 &&
		Lrcd.Trusted && Lrcd.Channels.length === 1 && Lrcd.Channels[0].Channel === "0x0x7" && Lrcd.Channels[0].Reputation === 0`)
	r.engine.SetChannel(htlc.Channel{ID: 7, Peer: friend})
	require.True(t, r.open(opening(friend, 750_000)).Accept)
	require.False(t, r.open(opening(friend, 749_999)).Accept)
	require.Zero(t, r.engine.Stats().ChannelScriptFailures)

	// A node that is not in the graph has no Node, so the script throws.
	require.False(t, r.open(opening(stranger, 750_000)).Accept)
	r.reload("rules-channel-fallback: accept", "ChannelAccept.NodeInfo.Node.Alias === ''")
	require.True(t, r.open(opening(stranger, 750_000)).Accept)
	require.EqualValues(t, 2, r.engine.Stats().ChannelScriptFailures)
}

// services answers for 1ML and Amboss, but not before release is closed.
func services(t *testing.T, release <-chan struct{}) (settings string, asked *atomic.Int32) {
	t.Helper()
	asked = new(atomic.Int32)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		asked.Add(1)
		select {
		case <-release:
			fmt.Fprint(w, `{"noderank": {"availability": 200}, "data": {"getNode": {"socials": {"info": {"email": "a@example.com"}}}}}`)
		case <-t.Context().Done():
		}
	}))
	t.Cleanup(server.Close)
	return fmt.Sprintf("rules: {oneml: {active: true, timeout: 60, url: %q}, amboss: {active: true, timeout: 60, url: %[1]q}}\n", server.URL), asked
}

const usesServices = `ChannelAccept.OneMl.Noderank.Availability > 100 && ChannelAccept.Amboss.Socials.Info.Email !== ""`

func TestLookUpsRunTogetherAndHoldUpNoOtherOpening(t *testing.T) {
	release := make(chan struct{})
	settings, asked := services(t, release)
	r := start(t, settings+"channel-denylist: "+stranger.String(), usesServices)
	r.lnd.requests <- opening(friend, 1)
	require.Eventually(t, func() bool { return asked.Load() == 2 }, patience, 5*time.Millisecond)
	require.Equal(t, []byte{2}, r.open(opening(stranger, 1)).PendingChanId)

	// The rules go while the friend waits: leaving now would make lnd reject the channel.
	r.reload("", "")
	time.Sleep(lingerTime + lingerTime/2)
	close(release)
	require.True(t, r.next().Accept)
	require.EqualValues(t, 2, asked.Load(), "the services were told of a node that the list refuses")
	r.awaitState(false, false)
}

func TestServicesThatHangAreGivenUpInsideLNDsTime(t *testing.T) {
	settings, _ := services(t, nil)
	r := start(t, settings, "!("+usesServices+")")
	began := time.Now()
	require.True(t, r.open(opening(friend, 1)).Accept)
	require.Less(t, time.Since(began), 15*time.Second)
}
