// This example protects an lnd node with the solo scheme, using only what another
// module can import:
//
//	go run ./intercept/example 127.0.0.1:10009 tls.cert lrcd.macaroon
package main

import (
	"context"
	"encoding/hex"
	"errors"
	"log"
	"os"
	"os/signal"
	"syscall"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/intercept"
	"github.com/lrcd/lrcd/manager"
)

// maxReply allows for the channel list of a large node.
const maxReply = 200 << 20

func main() {
	if err := run(os.Args[1:]); err != nil {
		log.Fatal(err)
	}
}

func run(args []string) error {
	if len(args) != 3 {
		return errors.New("give lnd's address, its certificate and a macaroon")
	}
	transport, err := credentials.NewClientTLSFromFile(args[1], "")
	if err != nil {
		return err
	}
	baked, err := os.ReadFile(args[2])
	if err != nil {
		return err
	}
	conn, err := grpc.NewClient(args[0], grpc.WithTransportCredentials(transport),
		grpc.WithPerRPCCredentials(macaroon(baked)), grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxReply)))
	if err != nil {
		return err
	}
	defer conn.Close()

	params := manager.DefaultParams()
	params.Scheme = manager.Solo
	scheme, err := manager.New(params)
	if err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	return intercept.Protect(ctx, conn, scheme, intercept.Options{Mode: htlc.ModeEnforce})
}

type macaroon []byte

func (macaroon) RequireTransportSecurity() bool { return true }

func (m macaroon) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return map[string]string{"macaroon": hex.EncodeToString(m)}, nil
}
