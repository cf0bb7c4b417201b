// Package slot asks whether lnd's one interceptor slot is free. lnd has no call for that.
package slot

import (
	"context"
	"errors"
	"io"

	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"
	"google.golang.org/grpc/status"
)

// Try is nil if the slot is free. It opens the stream already closed for sending. A
// taken slot refuses it, and the holder notices nothing. A free one is given up as
// soon as it is taken, without waiting for us, and lnd lets go of whatever came
// between as it does when any interceptor leaves.
func Try(ctx context.Context, router routerrpc.RouterClient) error {
	stream, err := router.HtlcInterceptor(ctx)
	if err == nil {
		err = stream.CloseSend()
	}
	for err == nil {
		_, err = stream.Recv()
	}
	// lnd hands our own end of input back as its error.
	if errors.Is(err, io.EOF) || status.Convert(err).Message() == io.EOF.Error() {
		return nil
	}
	return err
}
