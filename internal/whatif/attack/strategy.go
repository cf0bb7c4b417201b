package attack

import (
	"fmt"

	"github.com/lrcd/lrcd/htlc"
)

// Tactic is the sizes of HTLC that the attacker sends.
type Tactic string

// The tactics. Tiny HTLCs grow, and large ones shrink, to whatever is still allowed.
const (
	TinyHTLCs  Tactic = "tiny HTLCs"
	LargeHTLCs Tactic = "large HTLCs"
	// Bursts saves up an allowance until it covers most of the room.
	Bursts Tactic = "bursts of large HTLCs"
	// EqualHTLCs shares the room, or the capital, among the free slots.
	EqualHTLCs Tactic = "equal HTLCs"
	// TinyThenLarge takes the slots that 1 sat gets, and then the balance.
	TinyThenLarge Tactic = "tiny, then large HTLCs"
	// HalfThenTiny takes half of the room, and then the slots.
	HalfThenTiny Tactic = "one large HTLC, then tiny ones"
)

var allTactics = []Tactic{LargeHTLCs, TinyHTLCs, Bursts, EqualHTLCs, TinyThenLarge, HalfThenTiny}

// order is how the attacker goes through the channels that it can send by.
type order string

const (
	busiestFirst  order = "busiest peer first"
	quietestFirst order = "quietest peer first"
	inTurn        order = "each peer in turn"
)

// timing is the balances, as parts of the capacity, at which the attacker adds
// HTLCs. A defence that prices by the balance can be met at its best or its worst.
type timing struct{ least, most float64 }

var anyTime = timing{0, 1}

// payRoute is the way that the attacker's own payments take.
type payRoute string

const (
	toItself        payRoute = "to itself"
	throughVictim   payRoute = "through the victim"
	bySpareToVictim payRoute = "through the victim from a spare channel"
)

// strategy is one way to play an attack. With no tactic there is no attack.
type strategy struct {
	tactic Tactic
	// expiry is the one tried first. The shortest is tried after it.
	expiry htlc.Blocks
	// renews fails every HTLC at the end of its round, whatever its expiry.
	renews bool
	timing timing
	order  order
	// outlay is paid in fees at the start, in equal parts by the first payers channels.
	outlay htlc.Msat
	payers int
	route  payRoute
}

func (s strategy) String() string {
	text := fmt.Sprintf("%s for %d blocks, %s", s.tactic, s.expiry, s.order)
	if s.renews {
		text += ", renewed every 6 h"
	}
	if s.timing != anyTime {
		text += fmt.Sprintf(", while the balance is %.0f%% to %.0f%% of the channel", 100*s.timing.least, 100*s.timing.most)
	}
	if s.outlay > 0 {
		text += fmt.Sprintf(", after paying %s (peers that pay: %d)", s.route, s.payers)
	}
	return text
}
