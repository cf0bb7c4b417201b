package doctor

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"
	"google.golang.org/grpc"

	"github.com/lrcd/lrcd/internal/lndconn"
)

// node is an lnd that has answered GetInfo, and so accepts the macaroon.
type node struct {
	conn *grpc.ClientConn
	info *lnrpc.GetInfoResponse
	// started is false while lnd answers calls but forwards nothing yet.
	started bool
}

func (n *node) network() string {
	if chains := n.info.GetChains(); len(chains) > 0 {
		return chains[0].GetNetwork()
	}
	return ""
}

// unsafeToIntercept is true where even a short try could halt lnd's switch.
func (n *node) unsafeToIntercept() bool {
	version, _ := lndconn.ParseVersion(n.info.GetVersion())
	return version.InterceptorDanger() != ""
}

func needsConnection(name string) Check {
	return Check{Name: name, Status: Unknown, Detail: "needs a connection to lnd"}
}

func checkCertificate(target lndconn.Target) Check {
	trusted, err := target.Trusted()
	if err != nil {
		return Check{Name: "certificate", Status: Fail, Detail: err.Error()}
	}
	return Check{Name: "certificate", Status: OK, Detail: trusted}
}

// connect returns no node unless the check is OK or Warn.
func connect(ctx context.Context, setup Setup) (*node, Check) {
	const name = "connection"
	conn, err := lndconn.Dial(setup.LND)
	if err != nil {
		return nil, Check{Name: name, Status: Unknown, Detail: "needs the certificate and the macaroon"}
	}
	n, err := getNode(ctx, conn, max(callTimeout, setup.LND.ConnectTime()))
	if err == nil && setup.Network != "" && n.network() != setup.Network {
		err = fmt.Errorf("lnd is on %s, not %s: set network to it, or rpcserver to another lnd", n.network(), setup.Network)
	}
	if err != nil {
		conn.Close()
		return nil, explainConnection(setup.LND, err)
	}
	detail := fmt.Sprintf("%q at %s, on %s", n.info.GetAlias(), setup.LND.Address, n.network())
	if !n.started {
		return n, Check{name, Warn, detail + ", is still starting", "wait until it has synced with the chain"}
	}
	return n, Check{Name: name, Status: OK, Detail: detail}
}

var errSilent = errors.New("rpcserver: nothing answers in time: check the address, and that lnd is not hung")

func getNode(ctx context.Context, conn *grpc.ClientConn, timeout time.Duration) (*node, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	var info *lnrpc.GetInfoResponse
	state, err := lnrpc.NewStateClient(conn).GetState(ctx, &lnrpc.GetStateRequest{})
	if err == nil {
		info, err = lnrpc.NewLightningClient(conn).GetInfo(ctx, &lnrpc.GetInfoRequest{})
	}
	if err != nil && ctx.Err() != nil {
		err = errSilent
	}
	return &node{conn: conn, info: info, started: state.GetState() == lnrpc.WalletState_SERVER_ACTIVE}, err
}

// explainConnection replaces advice that says "waiting": the daemon waits, and the doctor does not.
func explainConnection(target lndconn.Target, err error) Check {
	check := Check{Name: "connection", Status: Fail}
	cause, diagnosis := target.Diagnose(err)
	switch cause {
	case lndconn.CauseLocked:
		check.Detail, check.Fix = "lnd's wallet is locked, or not yet created", "run lncli unlock; a running lrcd then attaches by itself"
	case lndconn.CauseStarting:
		check.Detail, check.Fix = "lnd is still starting", "try again in a moment"
	case lndconn.CausePermission:
		check.Detail, check.Fix = "lnd answers, but the macaroon does not allow GetInfo", bakeFix
	case lndconn.CauseOther:
		check.Detail, check.Fix = diagnosis, "see that "+target.Address+" is the gRPC port (rpclisten) of the right lnd"
	default:
		check.Detail = diagnosis
	}
	return check
}

func checkVersion(n *node, setup Setup) Check {
	const name = "version"
	if n == nil {
		return needsConnection(name)
	}
	const fix = "upgrade lnd to 0.18.4 or later"
	version, err := lndconn.ParseVersion(n.info.GetVersion())
	switch {
	case err != nil:
		return Check{name, Warn, err.Error() + ", so lrcd does without the signal", fix}
	case !version.HasSignal():
		return Check{name, Warn, fmt.Sprintf("lnd %s cannot show or set the signal, nor refuse by underpayment, so a refusal can lose funds", version), fix}
	case version.InterceptorDanger() == "":
	case !setup.Needs.Interceptor:
		return Check{name, Warn, version.InterceptorDanger(), "do so before you leave observe mode"}
	case setup.InterceptUnsafe:
		return Check{name, Warn, version.InterceptorDanger(), "until then, take out intercept-unsafe-lnd"}
	default:
		return Check{name, Fail, version.InterceptorDanger(), "until then lrcd only observes, and protects nothing"}
	}
	return Check{Name: name, Status: OK, Detail: "lnd " + version.String()}
}
