package web

import (
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

const (
	// maxHeaderBytes leaves room for the cookies of other programs on localhost.
	maxHeaderBytes = 64 << 10
	maxURLBytes    = 2 << 10
	maxPageSize    = 1000
	usualPageSize  = 100

	idleTimeout     = 2 * time.Minute
	shutdownTimeout = time.Second
)

// limits keep clients from taking the memory and descriptors that decisions need.
type limits struct {
	connections, requests, readers int32
	readTimeout, writeTimeout      time.Duration
	// feedTimeout is how long a reader of the feed may leave a write waiting.
	feedTimeout time.Duration
	// heartbeat keeps proxies from closing a quiet feed.
	heartbeat time.Duration
}

var defaultLimits = limits{
	connections: 256, requests: 32, readers: 32,
	readTimeout: 10 * time.Second, writeTimeout: time.Minute,
	feedTimeout: 10 * time.Second, heartbeat: 15 * time.Second,
}

// occupancy counts users of something that has room for only so many.
type occupancy struct{ taken atomic.Int32 }

func (s *occupancy) take(limit int32) bool {
	if s.taken.Add(1) > limit {
		s.leave()
		return false
	}
	return true
}

func (s *occupancy) leave() { s.taken.Add(-1) }

// limitedListener closes connections past its limit, so that they fail at once
// and do not hang.
type limitedListener struct {
	net.Listener
	limit   int32
	open    occupancy
	refused prometheus.Counter
}

func (l *limitedListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		if l.open.take(l.limit) {
			return &countedConn{conn, sync.OnceFunc(l.open.leave)}, nil
		}
		l.refused.Inc()
		conn.Close()
	}
}

type countedConn struct {
	net.Conn
	leave func()
}

func (c *countedConn) Close() error {
	c.leave()
	return c.Conn.Close()
}

// CloseWrite lets net/http deliver a refusal to a client that is still sending.
func (c *countedConn) CloseWrite() error {
	if tcp, ok := c.Conn.(*net.TCPConn); ok {
		return tcp.CloseWrite()
	}
	return nil
}
