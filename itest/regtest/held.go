package regtest

import (
	"context"
	"crypto/rand"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/lightningnetwork/lnd/lnrpc/invoicesrpc"
	"github.com/lightningnetwork/lnd/lntypes"
	"github.com/lrcd/lrcd/htlc"
	"github.com/stretchr/testify/require"
)

// Held is a payment to an invoice that its payee does not settle until told to.
type Held struct {
	payee    *Node
	preimage lntypes.Preimage
	hash     lntypes.Hash
	ended    chan struct{}
	result   error
}

// Offer starts the payment to a hold invoice, and does not wait for it. It is
// cancelled at the end of the test, unless it has ended.
func (p Payment) Offer(t T) *Held {
	t.Helper()
	return OfferAll(t, p)[0]
}

// OfferAll is Offer for payments that start together.
func OfferAll(t T, payments ...Payment) []*Held {
	t.Helper()
	start := make(chan struct{})
	defer close(start)
	held := make([]*Held, len(payments))
	for i, p := range payments {
		held[i] = p.offer(t, start)
	}
	return held
}

func (p Payment) offer(t T, start <-chan struct{}) *Held {
	t.Helper()
	h := &Held{payee: p.payee(), ended: make(chan struct{})}
	rand.Read(h.preimage[:])
	h.hash = h.preimage.Hash()
	invoice, err := h.payee.Invoices.AddHoldInvoice(context.Background(), &invoicesrpc.AddHoldInvoiceRequest{
		Hash: h.hash[:], ValueMsat: int64(p.Amount), CltvExpiry: uint64(expiryStep),
	})
	require.NoError(t, err)

	ctx, cancel := context.WithTimeout(context.Background(), time.Hour)
	go func() {
		defer close(h.ended)
		defer cancel()
		<-start
		h.result = p.send(ctx, h.hash[:], invoice.PaymentAddr)
	}()
	t.Cleanup(func() {
		if !h.Ended() {
			// If this fails the payee is gone, or has settled: nothing is left to let go.
			_ = h.cancelInvoice()
		}
	})
	return h
}

// Hold is Offer, and requires that the HTLC reaches the payee.
func (p Payment) Hold(t T) *Held {
	t.Helper()
	h := p.Offer(t)
	require.NoError(t, h.Arrival(t))
	return h
}

// HoldMany is Hold, count times.
func (p Payment) HoldMany(t T, count int) []*Held {
	t.Helper()
	held := make([]*Held, count)
	for i := range held {
		held[i] = p.Hold(t)
	}
	return held
}

// Secrets are the payment's hash and preimage.
func (h *Held) Secrets() [][]byte { return [][]byte{h.hash[:], h.preimage[:]} }

// Ended reports whether the sender has its answer.
func (h *Held) Ended() bool {
	select {
	case <-h.ended:
		return true
	default:
		return false
	}
}

func (h *Held) invoice(t T) *lnrpc.Invoice {
	t.Helper()
	invoice, err := h.payee.LookupInvoice(context.Background(), &lnrpc.PaymentHash{RHash: h.hash[:]})
	require.NoError(t, err)
	return invoice
}

// Arrived reports whether the payee holds the HTLC.
func (h *Held) Arrived(t T) bool {
	t.Helper()
	return h.invoice(t).State == lnrpc.Invoice_ACCEPTED
}

// Arrival waits until the payee holds the HTLC, or returns why it never will.
func (h *Held) Arrival(t T) error {
	t.Helper()
	EventuallyEqual(t, "an HTLC to arrive or fail", true, func() bool { return h.Ended() || h.Arrived(t) })
	if h.Ended() {
		return h.result
	}
	return nil
}

// Received is the channel and signal with which the HTLC reached the payee.
func (h *Held) Received(t T) (htlc.ChannelID, htlc.Signal) {
	t.Helper()
	received := h.invoice(t).Htlcs
	require.Len(t, received, 1)
	return htlc.ChannelID(received[0].ChanId), htlc.SignalFromRecords(received[0].CustomRecords)
}

// Result waits for the sender's answer: nil if the payment settled.
func (h *Held) Result(t T) error {
	t.Helper()
	EventuallyEqual(t, "a payment to end", true, h.Ended)
	return h.result
}

// Reveal has the payee settle, and does not wait for the sender to learn of it.
func (h *Held) Reveal(t T) {
	t.Helper()
	_, err := h.payee.Invoices.SettleInvoice(context.Background(), &invoicesrpc.SettleInvoiceMsg{Preimage: h.preimage[:]})
	require.NoError(t, err)
}

// Settle has the payee settle, and requires that the sender sees it settled:
// which it would not, had a node on the way failed the HTLC back.
func Settle(t T, held ...*Held) {
	t.Helper()
	for _, h := range held {
		h.Reveal(t)
	}
	for _, h := range held {
		require.NoError(t, h.Result(t))
	}
}

// Cancel has the payee fail the HTLCs, and waits until the senders know.
func Cancel(t T, held ...*Held) {
	t.Helper()
	for _, h := range held {
		h.Abandon(t)
	}
	for _, h := range held {
		require.Error(t, h.Result(t))
	}
}

// Abandon has the payee fail the HTLC, and does not wait for the sender to learn of it.
func (h *Held) Abandon(t T) {
	t.Helper()
	require.NoError(t, h.cancelInvoice())
}

func (h *Held) cancelInvoice() error {
	_, err := h.payee.Invoices.CancelInvoice(context.Background(), &invoicesrpc.CancelInvoiceMsg{PaymentHash: h.hash[:]})
	return err
}
