// Package lndconn connects to lnd, and turns its errors into causes and advice.
package lndconn

import (
	"crypto/x509"
	"fmt"
	"net"
	"strings"
	"time"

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

// Target says where lnd is and how to authenticate.
type Target struct {
	Address, CertificatePath, MacaroonPath string
}

// Check reads the certificate and the macaroon.
func (t Target) Check() error {
	if _, err := LoadCertificate(t.CertificatePath); err != nil {
		return err
	}
	_, err := LoadMacaroon(t.MacaroonPath)
	return err
}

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
	roots := &reloading[x509.CertPool]{path: target.CertificatePath, load: LoadCertificate}
	macaroonFile := &reloading[macaroon.Macaroon]{path: target.MacaroonPath, load: LoadMacaroon}
	// Read both now, to have a good value should a file break before its first use.
	roots.current()
	macaroonFile.current()
	conn, err := grpc.NewClient(grpcTarget(target.Address),
		grpc.WithTransportCredentials(certificateCredentials{credentials.NewTLS(nil), roots}),
		grpc.WithPerRPCCredentials(macaroonCredentials{macaroonFile}),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxMessageBytes)),
		// Left to size its windows, gRPC measures the link with a ping for each offer.
		grpc.WithStaticStreamWindowSize(streamWindowBytes), grpc.WithStaticConnWindowSize(4*streamWindowBytes),
		// The node is unprotected while we are away, so never back off far.
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: 100 * time.Millisecond, Multiplier: 1.6, MaxDelay: 500 * time.Millisecond},
			MinConnectTimeout: 10 * time.Second,
		}),
		// lnd hangs up on a client that pings more often than every 5 s.
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 15 * time.Second, Timeout: 20 * time.Second}),
	)
	if err != nil {
		return nil, fmt.Errorf("rpcserver: %w: write it as host:port", err)
	}
	return conn, nil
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
