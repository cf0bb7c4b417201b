// Package lndconn connects to lnd, and turns its errors into causes and advice.
package lndconn

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"golang.org/x/net/proxy"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"
	"gopkg.in/macaroon.v2"
)

const (
	defaultPort = "10009"
	// maxMessageBytes is lncli's limit: a busy node's channel list passes gRPC's own.
	maxMessageBytes = 200 << 20
	// streamWindowBytes holds some 700 offers.
	streamWindowBytes = 1 << 20
)

// pace is how long a link may take.
type pace struct{ connect, maxRedialDelay, pingReply time.Duration }

func (t Target) pace() pace {
	if t.Proxy != nil {
		// Tor may take two minutes to build a circuit, and a busy one stalls for a while.
		return pace{connect: 2 * time.Minute, maxRedialDelay: 2 * time.Second, pingReply: time.Minute}
	}
	// The node is unprotected while we are away, so never back off far.
	return pace{connect: 10 * time.Second, maxRedialDelay: 500 * time.Millisecond, pingReply: 20 * time.Second}
}

// ConnectTime is how long connecting may take. The first call needs that much more time.
func (t Target) ConnectTime() time.Duration { return t.pace().connect }

// Dial is Check and then Connect.
func Dial(target Target) (*grpc.ClientConn, error) {
	if err := target.Check(); err != nil {
		return nil, err
	}
	return Connect(target)
}

// Connect returns a connection that keeps redialling by itself. It does not wait
// for lnd, and the certificate and macaroon need not exist yet.
func Connect(target Target) (*grpc.ClientConn, error) {
	certificates := &reloading[[]*x509.Certificate]{load: target.loadCertificates}
	macaroonFile := &reloading[*macaroon.Macaroon]{load: target.LoadMacaroon}
	// Read both now, to have a good value should a file break before its first use.
	certificates.current()
	macaroonFile.current()
	route, err := target.route()
	if err != nil {
		return nil, err
	}
	pace := target.pace()
	conn, err := grpc.NewClient(grpcTarget(target.Address), route,
		grpc.WithTransportCredentials(certificateCredentials{credentials.NewTLS(nil), target, certificates}),
		grpc.WithPerRPCCredentials(macaroonCredentials{macaroonFile}),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxMessageBytes)),
		// Left to size its windows, gRPC measures the link with a ping for each offer.
		grpc.WithStaticStreamWindowSize(streamWindowBytes), grpc.WithStaticConnWindowSize(4*streamWindowBytes),
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: 100 * time.Millisecond, Multiplier: 1.6, MaxDelay: pace.maxRedialDelay},
			MinConnectTimeout: pace.connect,
		}),
		// lnd hangs up on a client that pings more often than every 5 s.
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 15 * time.Second, Timeout: pace.pingReply}),
	)
	if err != nil {
		return nil, fmt.Errorf("rpcserver: %w: write it as host:port", err)
	}
	return conn, nil
}

// route goes through the proxy, if there is one, and leaves it to look the name up.
func (t Target) route() (grpc.DialOption, error) {
	if t.Proxy == nil {
		return grpc.EmptyDialOption{}, nil
	}
	dialer, _ := proxy.FromURL(t.Proxy, proxy.Direct)
	socks, ok := dialer.(proxy.ContextDialer)
	if !ok {
		return nil, errors.New("socksproxy: it is not a SOCKS proxy")
	}
	return grpc.WithContextDialer(func(ctx context.Context, address string) (net.Conn, error) {
		return socks.DialContext(ctx, "tcp", address)
	}), nil
}

func grpcTarget(address string) string {
	if strings.HasPrefix(address, "unix:") {
		return address
	}
	if _, _, err := net.SplitHostPort(address); err != nil {
		address = net.JoinHostPort(strings.Trim(address, "[]"), defaultPort)
	}
	// Resolving at each dial follows a container that comes back at a new address.
	return "passthrough:///" + address
}
