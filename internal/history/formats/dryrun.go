package formats

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"io"
	"time"

	"github.com/lrcd/lrcd/htlc"
)

// NewDryRunWriter writes the research CSV. Channels and peers get stand-ins
// under a random key that is never kept, so they hold within this export only.
// Times are rounded down to a multiple of step, unless that is zero.
func NewDryRunWriter(out io.Writer, step time.Duration) *Writer {
	d := &randomiser{key: []byte(rand.Text()), step: htlc.Timestamp(max(1, step))}
	return newWriter(out, dryRunLayout, d.format)
}

// randomiser replaces the ids of one export, each always by the same other.
type randomiser struct {
	key  []byte
	step htlc.Timestamp
}

func (d *randomiser) format(l line, row *Row) line {
	l = l.number(dryRunVersion).channel(d.channel(row.Node, row.In)).channel(d.channel(row.Node, row.Out))
	l = l.peer(d.peer(row.Node, row.PeerIn, row.In)).peer(d.peer(row.Node, row.PeerOut, row.Out))
	l = l.number(uint64(row.Fee())).share(row.LiquidityShare).share(row.SlotShare)
	l = l.number(d.coarsen(row.AddedAt)).number(d.coarsen(row.ResolvedAt))
	return l.flag(row.Settled).signal(row.SignalIn).signal(row.SignalOut)
}

// coarsen keeps a known time from becoming 0, which stands for unknown.
func (d *randomiser) coarsen(moment htlc.Timestamp) uint64 {
	return uint64(max(moment-moment%d.step, min(moment, 1)))
}

// digest takes in the node, so that a channel between two nodes of one export
// does not show them to be neighbours.
func (d *randomiser) digest(node string, id []byte) []byte {
	mac := hmac.New(sha256.New, d.key)
	mac.Write(binary.AppendUvarint(nil, uint64(len(node))))
	mac.Write([]byte(node))
	mac.Write(id)
	return mac.Sum(nil)
}

func channelBytes(id htlc.ChannelID) []byte { return binary.BigEndian.AppendUint64(nil, uint64(id)) }

// channel fits an int64, for the sake of analysis tools, and is odd: neither 0
// nor like a rounded id.
func (d *randomiser) channel(node string, id htlc.ChannelID) htlc.ChannelID {
	return htlc.ChannelID(binary.BigEndian.Uint64(d.digest(node, channelBytes(id)))>>1 | 1)
}

// peer gives a channel whose peer is unknown a peer of its own.
func (d *randomiser) peer(node string, id htlc.NodeID, channel htlc.ChannelID) htlc.NodeID {
	if id.Known() {
		return StandInKey(d.digest(node, id[:]))
	}
	return StandInKey(d.digest(node, append(channelBytes(channel), "peer"...)))
}

// StandInKey derives something of the shape of a public key.
func StandInKey(seed []byte) htlc.NodeID {
	id, sum := htlc.NodeID{2}, sha256.Sum256(seed)
	copy(id[1:], sum[:])
	return id
}
