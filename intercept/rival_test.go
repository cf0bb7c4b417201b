package intercept

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"

	"github.com/lrcd/lrcd/htlc"
)

// takeSlot is another client attaching, which must find the slot free.
func (w *world) takeSlot() {
	free := false
	w.act(func(m *model) {
		if free = m.interceptor == nil; free {
			m.interceptor = &modelStream{m: m}
		}
	})
	require.True(w.t, free, "lrcd has the slot")
}

func (w *world) freeSlot() { w.act(func(m *model) { m.clientLeft() }) }

// tick is wait on a quick wire: wait's steps grow, and a try of the slot would last a step.
func (w *world) tick(d time.Duration) {
	for ; d > 0; d -= retryDelay {
		w.wait(retryDelay)
	}
}

func (w *world) attached() bool { return w.lrcd.node.Status().Interceptor }

func (w *world) tries() (count int) {
	w.act(func(m *model) { count = m.interceptorsOpened })
	return count
}

func besideARival(t *testing.T, test func(w *world)) {
	scenario(t, current, func(w *world) {
		w.takeSlot()
		w.boot()
		w.tick(5 * time.Second)
		test(w)
	})
}

func TestARivalIsNamedOnceAndSeldomAskedFor(t *testing.T) {
	besideARival(t, func(w *world) {
		before := w.tries()
		w.tick(time.Minute)
		require.InDelta(t, 6, w.tries()-before, 1)
		require.Equal(t, 1, strings.Count(w.log.String(), "litd with --taproot-assets-mode=disable"))
	})
}

func TestARivalThatRestartsGetsItsSlotBack(t *testing.T) {
	besideARival(t, func(w *world) {
		for away := time.Second; away < rivalGrace; away += 3 * time.Second {
			w.freeSlot()
			w.tick(away)
			w.takeSlot()
			w.tick(rivalGrace + away)
		}
	})
}

func TestARivalThatRestartsWithLndGetsItsSlotBack(t *testing.T) {
	besideARival(t, func(w *world) {
		w.freeSlot()
		w.tick(20 * time.Second)
		w.act(func(m *model) { m.stop() })
		w.tick(time.Minute)
		w.act(func(m *model) { m.start() })
		w.tick(25 * time.Second)
		w.takeSlot()
	})
}

func TestTheSlotIsTakenOnceARivalStaysAway(t *testing.T) {
	besideARival(t, func(w *world) {
		w.freeSlot()
		w.tick(rivalInterval)
		require.Contains(t, w.lrcd.node.Status().Problem, "in case it is only restarting")
		w.tick(rivalGrace + time.Second)
		require.True(t, w.attached())
		require.Empty(t, w.lrcd.node.Status().Problem)
	})
}

func TestAReloadEndsTheWaitForARival(t *testing.T) {
	for _, after := range []time.Duration{0, rivalInterval} {
		besideARival(t, func(w *world) {
			w.freeSlot()
			w.tick(after)
			require.False(t, w.attached())
			w.reload(w.mode)
			w.tick(time.Second)
			require.True(t, w.attached())
		})
	}
}

func TestObservingNeverTriesTheSlot(t *testing.T) {
	besideARival(t, func(w *world) {
		w.reload(htlc.ModeObserve)
		before := w.tries()
		w.tick(time.Minute)
		require.Equal(t, before, w.tries())
	})
}

func TestASlotThatOurOwnLastStreamHoldsIsTakenBackAtOnce(t *testing.T) {
	for name, leaveAStream := range map[string]func(w *world){
		"the connection broke": func(w *world) {
			w.attach()
			w.act(func(m *model) {
				m.interceptor.cut()
				m.interceptor = &modelStream{m: m}
			})
		},
		"a standby takes over": func(w *world) {
			w.takesOver = true
			w.takeSlot()
			w.boot()
		},
	} {
		t.Run(name, func(t *testing.T) {
			scenario(t, current, func(w *world) {
				leaveAStream(w)
				w.tick(80 * time.Second)
				require.False(t, w.attached())
				w.freeSlot()
				w.tick(time.Second)
				require.True(t, w.attached())
			})
		})
	}
}

// farConn is a link on which lnd's first word on a stream comes as late as a reply does.
type farConn struct{ *model }

type farStream struct {
	grpc.ClientStream
	readableAt time.Time
}

const farLatency = 2 * time.Second

func (c farConn) NewStream(ctx context.Context, desc *grpc.StreamDesc, method string, _ ...grpc.CallOption) (grpc.ClientStream, error) {
	stream, err := c.model.NewStream(ctx, desc, method)
	return farStream{stream, time.Now().Add(farLatency)}, err
}

func (s farStream) RecvMsg(into any) error {
	time.Sleep(time.Until(s.readableAt))
	return s.ClientStream.RecvMsg(into)
}

func TestARefusalThatIsSlowToArriveIsNotTakenForAnAttachment(t *testing.T) {
	scenario(t, current, func(w *world) {
		w.conn, w.lnd.latency = farConn{w.lnd}, farLatency
		w.takeSlot()
		w.boot()
		w.tick(time.Minute)
		require.Contains(t, w.log.String(), "already has one")
		require.NotContains(t, w.log.String(), "stream=interceptor")
	})
}
