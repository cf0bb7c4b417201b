package regtest

import (
	"errors"
	"slices"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/htlc"
)

// NamedJam is an attack on the router's channel to the shop.
type NamedJam struct {
	Name, Method string
	// Play returns the HTLCs that the attacker is left holding.
	Play func(T) []*Held
}

// Jams are the attacks that solo must withstand, in the order in which to play them.
func (w *Town) Jams() []NamedJam {
	return []NamedJam{
		{"slot jam", "four new peers hold 10 sat HTLCs", func(t T) []*Held { return w.Jam(t, htlc.SignalSet) }},
		{"balance jam", "four new peers hold all they are given", w.BalanceJam},
		{"relay jam", "1,000 sat HTLCs through five paying peers", w.RelayJam},
	}
}

// Jam has the attackers hold tiny HTLCs on the victim channel. They set the given
// signal, as nothing stops an attacker from doing so.
func (w *Town) Jam(t T, signal htlc.Signal) []*Held {
	t.Helper()
	var payments []Payment
	for attacker := range w.Attackers {
		payments = append(payments, w.Attack(attacker).With(signal))
	}
	return holdUntilRefused(t, payments)
}

// BalanceJam has the attackers hold the victim channel's balance, in ever smaller
// HTLCs, down to half of what the customer pays.
func (w *Town) BalanceJam(t T) (held []*Held) {
	t.Helper()
	for amount := 2_048_000 * Sat; amount >= w.ToShop().Amount/2; amount /= 2 {
		held = append(held, holdUntilRefused(t, w.attackersToShop(amount))...)
	}
	return held
}

// RelayJam sends its HTLCs through five peers that each pay the router first. It
// leaves the attackers with a history.
func (w *Town) RelayJam(t T) []*Held {
	t.Helper()
	const amount = 1000 * Sat
	payments := append(w.attackersToShop(amount), Payment{From: w.Market, Via: []*Channel{w.MarketChannel, w.ShopChannel}, Amount: amount})
	for _, payment := range payments {
		payment.Of(100_000*Sat).Settle(t, 1)
	}
	return holdUntilRefused(t, payments)
}

func (w *Town) attackersToShop(amount htlc.Msat) (payments []Payment) {
	for i, attacker := range w.Attackers {
		payments = append(payments, Payment{From: attacker, Via: []*Channel{w.AttackerChannels[i], w.ShopChannel}, Amount: amount})
	}
	return payments
}

// holdUntilRefused makes the payments in turn, until the router has refused each.
func holdUntilRefused(t T, payments []Payment) (held []*Held) {
	t.Helper()
	for len(payments) > 0 {
		payments = slices.DeleteFunc(payments, func(payment Payment) bool {
			offered := payment.Offer(t)
			if err := offered.Arrival(t); err != nil {
				require.ErrorIs(t, err, ErrRefused)
				return true
			}
			held = append(held, offered)
			return false
		})
	}
	return held
}

// TryShopping has the customer try JamPayments payments to the shop, and
// counts those that settle.
func (w *Town) TryShopping(t T, signal htlc.Signal) (settled int) {
	t.Helper()
	for range JamPayments {
		if err := w.ToShop().With(signal).Send(); !errors.Is(err, ErrRefused) {
			require.NoError(t, err)
			settled++
		}
	}
	return settled
}
