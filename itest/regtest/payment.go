package regtest

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"
	"github.com/lrcd/lrcd/htlc"
	"github.com/stretchr/testify/require"
)

// Sat is one satoshi.
const Sat htlc.Msat = 1000

// Payment describes a payment along a fixed route. It can be made many times.
type Payment struct {
	From   *Node
	Via    []*Channel
	Amount htlc.Msat
	// Signal is what the sender puts on the first hop.
	Signal htlc.Signal
	// LastHopID, if set, names the last channel in place of its usual id.
	LastHopID htlc.ChannelID
}

// Of is the same payment with another amount.
func (p Payment) Of(amount htlc.Msat) Payment {
	p.Amount = amount
	return p
}

// With is the same payment with another signal.
func (p Payment) With(signal htlc.Signal) Payment {
	p.Signal = signal
	return p
}

// Fee is what a node charges to forward an amount.
func Fee(amount htlc.Msat) htlc.Msat { return baseFee + amount*feeRatePPM/1_000_000 }

// ErrRefused is the end of a payment that the first forwarding node failed: with
// temporary_channel_failure as a full channel does, or with fee_insufficient, which
// only lrcd can cause, as routes pay the right fee.
var ErrRefused = errors.New("refused by the first forwarding node")

// Send makes the payment, and returns nil if it settles.
func (p Payment) Send() error {
	send, err := p.Prepare()
	if err != nil {
		return err
	}
	return send()
}

// Prepare has the payee write an invoice, and returns the call that pays it.
func (p Payment) Prepare() (send func() error, err error) {
	invoice, err := p.payee().AddInvoice(context.Background(),
		&lnrpc.Invoice{ValueMsat: int64(p.Amount), CltvExpiry: uint64(expiryStep)})
	if err != nil {
		return nil, err
	}
	return func() error { return p.send(context.Background(), invoice.RHash, invoice.PaymentAddr) }, nil
}

// Settle makes the payment count times, and requires that each settles.
func (p Payment) Settle(t T, count int) {
	t.Helper()
	for range count {
		require.NoError(t, p.Send())
	}
}

func (p Payment) nodes() []*Node {
	nodes := []*Node{p.From}
	for i, channel := range p.Via {
		nodes = append(nodes, channel.otherEnd(nodes[i]))
	}
	return nodes
}

func (p Payment) payee() *Node { return p.nodes()[len(p.Via)] }

func (p Payment) route(paymentAddress []byte) *lnrpc.Route {
	// The margin lets blocks arrive while the payment is under way.
	const margin = 10
	nodes, last := p.nodes(), len(p.Via)-1
	hops := make([]*lnrpc.Hop, len(p.Via))
	amount, expiry := p.Amount, uint32(p.From.Network.Height())+uint32(expiryStep)+margin
	for i, channel := range slices.Backward(p.Via) {
		hops[i] = &lnrpc.Hop{
			ChanId: uint64(channel.ID(nodes[i])), PubKey: nodes[i+1].ID.String(),
			AmtToForwardMsat: int64(amount), Expiry: expiry,
		}
		if i < last {
			hops[i].FeeMsat = int64(Fee(amount))
			amount += Fee(amount)
			expiry += uint32(expiryStep)
		}
	}
	hops[last].MppRecord = &lnrpc.MPPRecord{PaymentAddr: paymentAddress, TotalAmtMsat: int64(p.Amount)}
	if p.LastHopID != 0 {
		hops[last].ChanId = uint64(p.LastHopID)
	}
	return &lnrpc.Route{Hops: hops, TotalAmtMsat: int64(amount), TotalTimeLock: expiry}
}

func (p Payment) send(ctx context.Context, hash, paymentAddress []byte) error {
	request := &routerrpc.SendToRouteRequest{PaymentHash: hash, Route: p.route(paymentAddress)}
	if p.Signal != htlc.SignalAbsent {
		request.FirstHopCustomRecords = map[uint64][]byte{htlc.SignalRecord: {byte(p.Signal.Number())}}
	}
	attempt, err := p.From.Router.SendToRouteV2(ctx, request)
	if err != nil || attempt.Status == lnrpc.HTLCAttempt_SUCCEEDED {
		return err
	}
	code, source := attempt.Failure.GetCode(), attempt.Failure.GetFailureSourceIndex()
	if source == 1 && (code == lnrpc.Failure_TEMPORARY_CHANNEL_FAILURE || code == lnrpc.Failure_FEE_INSUFFICIENT) {
		return ErrRefused
	}
	return fmt.Errorf("node %d of the route failed the payment with %s", source, code)
}
