package intercept

import (
	"context"
	"errors"
	"math/rand/v2"
	"net"
	"path"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/lightningnetwork/lnd/chainntnfs"
	"github.com/lightningnetwork/lnd/channeldb"
	"github.com/lightningnetwork/lnd/clock"
	"github.com/lightningnetwork/lnd/graph/db/models"
	"github.com/lightningnetwork/lnd/htlcswitch"
	"github.com/lightningnetwork/lnd/htlcswitch/hop"
	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"
	"github.com/lightningnetwork/lnd/lnwallet"
	"github.com/lightningnetwork/lnd/lnwire"
	"github.com/lightningnetwork/lnd/ticker"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/manager"
)

// These tests put the interceptor's stream on lnd's own RPC server, switch, circuit
// map, mailboxes and fee check, to show the races that the model only assumes. The
// model still answers the other calls.

const switchTrials = 30

func TestLndsSwitchNeverFailsAndForwardsARepeatedOffer(t *testing.T) {
	for _, failFirst := range []bool{false, true} {
		s := startSwitch(t, failFirst, "1")
		for range switchTrials {
			key := s.add(func(key models.CircuitKey) error { s.run(key, true); return nil })
			s.awaitAnswers(2)
			require.Eventually(t, func() bool { return s.in.box.HasPacket(key) }, time.Minute, time.Millisecond, "it is failed back")
		}
		require.Zero(t, s.forwardedInAll())
		require.Zero(t, s.lrcd.node.Status().Counts.Reconnects)
	}
}

func TestOnLndsSwitchOnlyAFailIsLostWithTheStream(t *testing.T) {
	const trials = 3
	for failFirst, lost := range map[bool]int{false: 0, true: trials} {
		s := startSwitch(t, failFirst, "1")
		for trial := range uint64(trials) {
			key := s.add(func(key models.CircuitKey) error { s.run(key, true); return errors.New("the stream is lost") })
			require.Eventually(t, func() bool { return s.lrcd.node.Status().Counts.Reconnects > trial }, time.Minute, time.Millisecond)
			require.True(t, s.in.box.HasPacket(key), "it is failed back")
		}
		require.Equal(t, lost, s.forwardedInAll())
	}
}

func TestLndsSwitchDoesNotForwardALateReplayAgain(t *testing.T) {
	s := startSwitch(t, false, "5")
	for range switchTrials {
		s.add(func(key models.CircuitKey) error {
			// The replay is on its way to lrcd as the HTLC ends on both channels.
			for !slices.Contains(s.forwardedSoFar(), key.HtlcID) || !s.out.box.AckPacket(key) {
				time.Sleep(time.Millisecond)
			}
			s.run(key, true)
			return s.core.CircuitModifier().DeleteCircuits(key)
		})
		s.awaitAnswers(2)
	}
	require.Equal(t, switchTrials, s.forwardedInAll())
}

type realSwitch struct {
	*world
	*htlcswitch.InterceptableSwitch
	core    *htlcswitch.Switch
	in, out *idleLink
	// afterAnswer runs once, inside lnd's handling of the next answer.
	afterAnswer atomic.Pointer[func(models.CircuitKey) error]
	answered    chan struct{}

	mu        sync.Mutex
	forwarded []uint64
}

func (s *realSwitch) Resolve(answer *htlcswitch.FwdResolution) error {
	defer func() { s.answered <- struct{}{} }()
	err := s.InterceptableSwitch.Resolve(answer)
	if after := s.afterAnswer.Swap(nil); after != nil && err == nil {
		return (*after)(answer.Key)
	}
	return err
}

func (s *realSwitch) awaitAnswers(count int) {
	for range count {
		select {
		case <-s.answered:
		case <-time.After(time.Minute):
			require.FailNow(s.t, "an offer was not answered")
		}
	}
}

// add sends a new HTLC from channel 1 to channel 2.
func (s *realSwitch) add(afterAnswer func(models.CircuitKey) error) models.CircuitKey {
	s.lnd.mu.Lock()
	h := s.lnd.add(s.lnd.channel(1), 2, 1_000_000, 1000)
	s.lnd.mu.Unlock()
	key := models.CircuitKey{ChanID: s.in.id, HtlcID: uint64(h.key.Index)}
	s.afterAnswer.Store(&afterAnswer)
	s.run(key, false)
	return key
}

// run does what a link does with an add. lnd exports no way to make its packet.
func (s *realSwitch) run(key models.CircuitKey, replay bool) {
	forward := reflect.ValueOf(s.ForwardPackets)
	packet := reflect.New(forward.Type().In(2).Elem().Elem())
	for name, value := range map[string]any{
		"incomingChanID": key.ChanID, "incomingHTLCID": key.HtlcID, "outgoingChanID": s.out.id,
		"incomingAmount": lnwire.MilliSatoshi(1_001_000), "amount": lnwire.MilliSatoshi(1_000_000),
		"incomingTimeout": uint32(1200), "outgoingTimeout": uint32(1120),
		"obfuscator": htlcswitch.NewMockObfuscator(), "outgoingHop": hop.NewChannelNextHop(s.out.id),
		"htlc": &lnwire.UpdateAddHTLC{Amount: 1_000_000, Expiry: 1120},
	} {
		field := packet.Elem().FieldByName(name)
		reflect.NewAt(field.Type(), field.Addr().UnsafePointer()).Elem().Set(reflect.ValueOf(value))
	}
	forward.Call([]reflect.Value{reflect.Zero(forward.Type().In(0)), reflect.ValueOf(replay), packet})
}

// forwardedInAll counts what reached the outgoing link. It sends one more HTLC past
// the interceptor, and waits for that, as the switch keeps them in order.
func (s *realSwitch) forwardedInAll() int {
	const last = 1 << 30
	s.lrcd.stop()
	require.NoError(s.t, <-s.lrcd.returned)
	s.SetInterceptor(nil)
	s.run(models.CircuitKey{ChanID: s.in.id, HtlcID: last}, false)
	require.Eventually(s.t, func() bool { return slices.Contains(s.forwardedSoFar(), last) }, time.Minute, time.Millisecond)
	return len(s.forwardedSoFar()) - 1
}

func (s *realSwitch) forwardedSoFar() []uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.forwarded)
}

// idleLink is a real link that never runs, so that its mailbox keeps what it is sent.
type idleLink struct {
	htlcswitch.ChannelLink
	id  lnwire.ShortChannelID
	box htlcswitch.MailBox
}

func (l *idleLink) Start() error                       { return nil }
func (l *idleLink) Stop()                              {}
func (l *idleLink) EligibleToForward() bool            { return true }
func (l *idleLink) ShortChanID() lnwire.ShortChannelID { return l.id }
func (l *idleLink) PeerPubKey() [33]byte               { return [33]byte{2, byte(l.id.ToUint64())} }

func (l *idleLink) AttachMailBox(box htlcswitch.MailBox) {
	l.box = box
	l.ChannelLink.AttachMailBox(box)
}

func anyUpdate(id lnwire.ShortChannelID) (*lnwire.ChannelUpdate1, error) {
	return &lnwire.ChannelUpdate1{ShortChannelID: id}, nil
}

func (s *realSwitch) addLink(id uint64) *idleLink {
	channel, _, err := lnwallet.CreateTestChannels(s.t, channeldb.SingleFunderTweaklessBit)
	require.NoError(s.t, err)
	link := &idleLink{id: lnwire.NewShortChanIDFromInt(id), ChannelLink: htlcswitch.NewChannelLink(htlcswitch.ChannelLinkConfig{
		FetchLastChannelUpdate: anyUpdate, MaxOutgoingCltvExpiry: 2016,
		GetAliases: func(lnwire.ShortChannelID) []lnwire.ShortChannelID { return nil },
	}, channel)}
	require.NoError(s.t, s.core.AddLink(link))
	return link
}

// fixedHeight tells each listener of one block.
type fixedHeight struct{ chainntnfs.ChainNotifier }

func (fixedHeight) RegisterBlockEpochNtfn(*chainntnfs.BlockEpoch) (*chainntnfs.BlockEpochEvent, error) {
	blocks := make(chan *chainntnfs.BlockEpoch, 1)
	blocks <- &chainntnfs.BlockEpoch{Height: 1000}
	return &chainntnfs.BlockEpochEvent{Epochs: blocks, Cancel: func() {}}, nil
}

// splitConn sends the interceptor's stream to lnd's code, and the rest to the model.
type splitConn struct {
	*model
	lnd *grpc.ClientConn
}

func (c splitConn) NewStream(ctx context.Context, desc *grpc.StreamDesc, method string, options ...grpc.CallOption) (grpc.ClientStream, error) {
	if path.Base(method) == "HtlcInterceptor" {
		return c.lnd.NewStream(ctx, desc, method, options...)
	}
	return c.model.NewStream(ctx, desc, method, options...)
}

func startSwitch(t *testing.T, failFirst bool, denied string) *realSwitch {
	s := &realSwitch{answered: make(chan struct{}, 4*switchTrials), world: &world{
		t: t, lnd: newModel(current, rand.New(rand.NewPCG(1, 1))), database: &database{},
		scheme: manager.Endorsement, mode: htlc.ModeMonitor, failFirst: failFirst,
	}}
	db := channeldb.OpenForTesting(t, t.TempDir())
	var err error
	s.core, err = htlcswitch.New(htlcswitch.Config{
		DB: db, FetchAllOpenChannels: db.ChannelStateDB().FetchAllOpenChannels, FetchAllChannels: db.ChannelStateDB().FetchAllChannels,
		FetchClosedChannels: db.ChannelStateDB().FetchClosedChannels, FetchLastChannelUpdate: anyUpdate, Notifier: fixedHeight{},
		FwdEventTicker: ticker.New(time.Hour), LogEventTicker: ticker.New(time.Hour), AckEventTicker: ticker.New(time.Hour),
		Clock: clock.NewDefaultClock(), MailboxDeliveryTimeout: time.Hour, MaxFeeExposure: htlcswitch.DefaultMaxFeeExposure,
		IsAlias: func(lnwire.ShortChannelID) bool { return false },
	}, 1000)
	require.NoError(t, err)
	require.NoError(t, s.core.Start())
	s.in, s.out = s.addLink(1), s.addLink(2)
	s.InterceptableSwitch, err = htlcswitch.NewInterceptableSwitch(&htlcswitch.InterceptableSwitchConfig{
		Switch: s.core, Notifier: fixedHeight{}, CltvRejectDelta: 19, CltvInterceptDelta: 22,
	})
	require.NoError(t, err)
	require.NoError(t, s.Start())
	go s.readOutgoing()

	router, _, err := routerrpc.New(&routerrpc.Config{RouterBackend: &routerrpc.RouterBackend{InterceptableForwarder: s}})
	require.NoError(t, err)
	server := grpc.NewServer()
	routerrpc.RegisterRouterServer(server, router)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	go func() { _ = server.Serve(listener) }()
	conn, err := grpc.NewClient(listener.Addr().String(), grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy())
	require.NoError(t, err)

	s.conn = splitConn{s.lnd, conn}
	s.deny(denied)
	s.boot()
	t.Cleanup(func() {
		s.lrcd.stop()
		server.Stop()
		require.NoError(t, errors.Join(conn.Close(), s.Stop(), s.core.Stop()))
	})
	require.True(t, s.lrcd.node.Await(t.Context(), func(status Status) bool { return status.Interceptor }))
	return s
}

func (s *realSwitch) readOutgoing() {
	for {
		select {
		case packet := <-s.out.box.PacketOutBox():
			s.mu.Lock()
			s.forwarded = append(s.forwarded, reflect.ValueOf(packet).Elem().FieldByName("incomingHTLCID").Uint())
			s.mu.Unlock()
		case <-s.t.Context().Done():
			return
		}
	}
}
