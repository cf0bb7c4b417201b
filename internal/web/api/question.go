package api

import (
	"github.com/lrcd/lrcd/htlc"
)

// ParseSignal reads set, clear or absent.
func ParseSignal(text string) (signal htlc.Signal, err error) {
	err = signal.UnmarshalText([]byte(text))
	return signal, err
}

// What a question to explain may leave out, and the most that it may ask.
const (
	UsualExpiry htlc.Blocks = 200
	MaxExpiry   htlc.Blocks = 10_000
)

// UsualFee is what lnd charges by default: 1 sat and 1 part in a million.
func UsualFee(amount htlc.Msat) htlc.Msat { return 1000 + amount/1_000_000 }
