package daemon

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"
	"google.golang.org/grpc"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/lndconn"
	"github.com/lrcd/lrcd/internal/schedule"
)

const (
	identifyRetry   = 250 * time.Millisecond
	identifyTimeout = time.Minute
	// bootingTimeout bounds the one call that asks whether lnd is still booting.
	bootingTimeout = 5 * time.Second
	// misuseGrace is how long lnd must keep refusing our settings before we exit. A
	// single refusal can fall in the moment at which a file is being replaced.
	misuseGrace = 2 * time.Second
)

// dial fails on a bad certificate or macaroon, unless lnd may yet write the file.
func dial(settings config.LND) (*grpc.ClientConn, error) {
	target := lndconn.TargetOf(settings)
	conn, err := lndconn.Connect(target)
	if err != nil {
		return nil, &config.Error{Err: err}
	}
	if err := lndconn.CheckFiles(settings); err != nil && (!errors.Is(err, lndconn.ErrMissing) || !isBooting(conn)) {
		_ = conn.Close()
		return nil, &config.Error{Err: err}
	}
	return conn, nil
}

// isBooting reports whether lnd runs, but is locked or starting. It writes its
// macaroons, and with tlsencryptkey its certificate, only once it is unlocked.
func isBooting(conn *grpc.ClientConn) bool {
	ctx, cancel := context.WithTimeout(context.Background(), bootingTimeout)
	defer cancel()
	_, err := lnrpc.NewLightningClient(conn).GetInfo(ctx, &lnrpc.GetInfoRequest{})
	cause, _ := lndconn.Diagnose(err)
	return cause == lndconn.CauseLocked || cause == lndconn.CauseStarting
}

// identity says which node lnd is.
type identity struct {
	node                    htlc.NodeID
	alias, network, version string
}

// identify waits for lnd. The first time, settings that cannot work are an error.
func (d *daemon) identify(ctx context.Context, first bool) (identity, error) {
	for lastExcused := time.Now(); ; {
		found, err := d.askIdentity(ctx)
		if err == nil || ctx.Err() != nil {
			return found, ctx.Err()
		}
		problem, misconfigured := explainFailure(d.started.LND, err)
		switch {
		case !first || !misconfigured:
			d.setProblem(problem)
			lastExcused = time.Now()
		case config.IsMisuse(err) || time.Since(lastExcused) > misuseGrace:
			return identity{}, &config.Error{Err: errors.New(problem)}
		}
		if !schedule.Sleep(ctx, identifyRetry) {
			return identity{}, ctx.Err()
		}
	}
}

// explainFailure says why lnd could not be asked, and whether our settings are at fault.
func explainFailure(settings config.LND, err error) (problem string, misconfigured bool) {
	cause, problem := lndconn.TargetOf(settings).Diagnose(err)
	misconfigured = config.IsMisuse(err) || cause == lndconn.CauseNotGRPC ||
		cause == lndconn.CauseCertificate || cause == lndconn.CauseMacaroon || cause == lndconn.CausePermission
	switch fileErr := lndconn.CheckFiles(settings); {
	case fileErr == nil:
		return problem, misconfigured
	case misconfigured:
		return fileErr.Error(), true
	default:
		return problem + "; also, " + fileErr.Error(), false
	}
}

func (d *daemon) askIdentity(ctx context.Context) (identity, error) {
	ctx, cancel := context.WithTimeout(ctx, lndconn.TargetOf(d.started.LND).ConnectTime()+identifyTimeout)
	defer cancel()
	info, err := lnrpc.NewLightningClient(d.conn).GetInfo(ctx, &lnrpc.GetInfoRequest{})
	if err != nil {
		return identity{}, err
	}
	found := identity{alias: info.GetAlias(), version: info.GetVersion()}
	for _, chain := range info.GetChains() {
		found.network = chain.GetNetwork()
	}
	if wanted := d.started.LND; !wanted.AnyNetwork && found.network != "" && found.network != wanted.Network {
		return identity{}, &config.Error{Err: fmt.Errorf("network: lnd is on %s, not %s: set --network %s, or point rpcserver at the right node",
			found.network, wanted.Network, found.network)}
	}
	found.node, err = htlc.ParseNodeID(info.GetIdentityPubkey())
	return found, err
}
