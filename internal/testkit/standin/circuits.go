package standin

import (
	"math/rand/v2"
	"time"

	"github.com/lrcd/lrcd/htlc"
)

// channelNumber counts the node's channels from 0.
type channelNumber uint32

func (c channelNumber) id() uint64 { return (800_000+uint64(c))<<40 | 1<<16 }

// circuit is one HTLC. It holds no pointer, as a long run keeps millions.
type circuit struct {
	in, out           channelNumber
	inIndex, outIndex uint64
	forwarded         bool
	// at is when it was offered or, in the history, settled.
	at htlc.Timestamp
}

type circuitKey struct{ channel, index uint64 }

func (c circuit) key() circuitKey { return circuitKey{c.in.id(), c.inIndex} }

// circuits is the node's record of HTLCs.
type circuits struct {
	// nextIn and nextOut are each channel's next HTLC index, by direction.
	nextIn, nextOut []uint64
	pending         map[circuitKey]circuit
	// history is in order of settling.
	history []circuit
	// random is seeded, so that every client gets the same HTLCs.
	random *rand.Rand
	// opened lets times be told by the monotonic clock.
	opened time.Time
}

func newCircuits(channels int) circuits {
	return circuits{
		nextIn: make([]uint64, channels), nextOut: make([]uint64, channels),
		pending: map[circuitKey]circuit{}, random: rand.New(rand.NewPCG(1, 2)), opened: time.Now(),
	}
}

func (all *circuits) channels() channelNumber { return channelNumber(len(all.nextIn)) }

func (all *circuits) now() htlc.Timestamp {
	return htlc.Timestamp(all.opened.Add(time.Since(all.opened)).UnixNano())
}

// add takes in a new HTLC between two different channels.
func (all *circuits) add() circuit {
	count := uint32(all.channels())
	in := all.random.Uint32N(count)
	out := (in + 1 + all.random.Uint32N(count-1)) % count
	c := circuit{in: channelNumber(in), out: channelNumber(out), inIndex: all.nextIn[in], at: all.now()}
	all.nextIn[in]++
	all.pending[c.key()] = c
	return c
}

func (all *circuits) forward(c circuit) circuit {
	c.forwarded, c.outIndex = true, all.nextOut[c.out]
	all.nextOut[c.out]++
	all.pending[c.key()] = c
	return c
}

// end takes the HTLC off its channels: settled if it was forwarded, else failed.
func (all *circuits) end(c circuit) circuit {
	delete(all.pending, c.key())
	c.at = all.now()
	if c.forwarded {
		all.history = append(all.history, c)
	}
	return c
}
