package manager

import "github.com/lrcd/lrcd/htlc"

// direction is the way that an HTLC crosses a channel.
type direction uint8

const (
	outward direction = iota
	inward
)

var directions = [...]direction{outward, inward}

// guarded is the channel that the HTLC crosses in a direction.
func (f *flight) guarded(d direction) *channel {
	if d == inward {
		return f.in
	}
	return f.out
}

// user is the channel of the peer that answers for the HTLC on the guarded one.
func (f *flight) user(d direction) *channel { return f.guarded(1 - d) }

func (f *flight) amount(d direction) htlc.Msat {
	if d == inward {
		return f.AmountIn
	}
	return f.AmountOut
}

func (c *channel) limit(d direction) htlc.Load {
	if d == inward {
		return c.Incoming
	}
	return c.Outgoing
}
