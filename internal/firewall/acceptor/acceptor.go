// Package acceptor answers lnd's ChannelAcceptor by the operator's channel rules.
package acceptor

import (
	"context"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/engine"
	"github.com/lrcd/lrcd/internal/firewall/lookup"
	"github.com/lrcd/lrcd/internal/schedule"
	"github.com/lrcd/lrcd/internal/text"
)

const (
	// settleTime is how long a stream must last to count as attached: lnd does not acknowledge it.
	settleTime = 500 * time.Millisecond
	retryDelay = time.Second
	// lingerTime lets the last answers reach lnd before the stream is cut.
	lingerTime = time.Second
)

// Acceptor outlives sessions with lnd, and keeps its look-ups across them.
type Acceptor struct {
	engine  *engine.Engine
	log     *slog.Logger
	lookups *lookup.Client
	// asking bounds the openings that have look-ups under way.
	asking chan struct{}
	up     atomic.Bool
}

// New returns an acceptor that judges by the engine's rules.
func New(e *engine.Engine, log *slog.Logger) *Acceptor {
	return &Acceptor{engine: e, log: log, lookups: lookup.New(), asking: make(chan struct{}, maxAsking)}
}

// State tells whether the rules in force need the stream, and whether it is attached.
func (a *Acceptor) State() (wanted, up bool) { return needsStream(a.engine.Policy()), a.up.Load() }

// needsStream is false in observe mode, which changes nothing and whose macaroon could not attach.
func needsStream(policy *engine.Policy) bool {
	return policy.Mode != htlc.ModeObserve && policy.Rules.JudgesChannels()
}

// Run keeps the stream attached for as long as a channel rule exists, and
// returns when ctx ends.
func (a *Acceptor) Run(ctx context.Context, lnd lnrpc.LightningClient) {
	var reported string
	for ctx.Err() == nil {
		if policy := a.engine.Policy(); !needsStream(policy) {
			select {
			case <-policy.Replaced:
			case <-ctx.Done():
			}
			continue
		}
		err := a.serve(ctx, lnd)
		if a.up.Swap(false) {
			reported = ""
		}
		if err == nil || ctx.Err() != nil {
			continue
		}
		if err.Error() != reported {
			reported = err.Error()
			a.log.Warn("channel rules are not in force, as the acceptor is not attached: retrying; lrcd doctor checks the macaroon",
				"cause", text.Printable(reported))
		}
		schedule.Sleep(ctx, retryDelay)
	}
}

// serve returns nil once no rule needs the stream. Each request is judged on a
// goroutine of its own, so that a slow look-up delays no other.
func (a *Acceptor) serve(ctx context.Context, lnd lnrpc.LightningClient) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := lnd.ChannelAcceptor(ctx)
	if err != nil {
		return fmt.Errorf("attaching: %w", err)
	}
	requests, lost := receive(ctx, stream)
	answers := make(chan *lnrpc.ChannelAcceptResponse)
	settled := time.After(settleTime)
	for open := 0; ; {
		// lnd rejects a channel whose acceptor leaves without answering.
		policy := a.engine.Policy()
		var idle <-chan time.Time
		if !needsStream(policy) && open == 0 {
			idle = time.After(lingerTime)
		}
		select {
		case request := <-requests:
			a.markUp()
			open++
			go func() {
				select {
				case answers <- a.answer(ctx, lnd, request):
				case <-ctx.Done():
				}
			}()
		case answer := <-answers:
			open--
			// Recv gives the reason why a send failed.
			_ = stream.Send(answer)
		case <-settled:
			a.markUp()
		case <-policy.Replaced:
		case <-idle:
			a.log.Info("channel acceptor detached, as no rule needs it")
			return nil
		case err := <-lost:
			return err
		}
	}
}

func receive(ctx context.Context, stream lnrpc.Lightning_ChannelAcceptorClient) (<-chan *lnrpc.ChannelAcceptRequest, <-chan error) {
	requests, lost := make(chan *lnrpc.ChannelAcceptRequest), make(chan error, 1)
	go func() {
		for {
			request, err := stream.Recv()
			if err != nil {
				lost <- err
				return
			}
			select {
			case requests <- request:
			case <-ctx.Done():
			}
		}
	}()
	return requests, lost
}

func (a *Acceptor) markUp() {
	if !a.up.Swap(true) {
		a.log.Info("channel acceptor attached")
	}
}
