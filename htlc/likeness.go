package htlc

// Likeness tells which records may be of the same forward when one of them has
// no HTLC id. It is one half of the forward: its channel, and its amount in whole
// satoshis, which is all that some sources give. Identical payments share one, so
// records must still be paired one to one.
type Likeness struct {
	Channel  ChannelID
	Satoshis uint64
}

// LikenessIn is of the incoming half, which is all that lnd always lists of an
// HTLC in flight.
func (p *Proposed) LikenessIn() Likeness { return Likeness{p.In, uint64(p.AmountIn / 1000)} }

// LikenessOut is of the outgoing half, which every history file gives. Some leave
// the incoming amount to be added up from rounded parts.
func (p *Proposed) LikenessOut() Likeness { return Likeness{p.Out, uint64(p.AmountOut / 1000)} }
