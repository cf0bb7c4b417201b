package formats

import (
	"encoding/binary"
	"math"

	"github.com/lrcd/lrcd/htlc"
)

// maxPackedRow is the most that a row's size byte can announce, with that byte.
const maxPackedRow = 256

// packer turns rows into few bytes for sorting, and back.
type packer struct {
	nodes     []string
	nodeIndex map[string]uint64
}

const (
	packedSettled = 1 << iota
	packedEnforced
	packedPeers
	packedEstimated
)

func (p *packer) pack(to []byte, row *Row) []byte {
	node, known := p.nodeIndex[row.Node]
	if !known {
		if p.nodeIndex == nil {
			p.nodeIndex = map[string]uint64{}
		}
		node = uint64(len(p.nodes))
		p.nodes, p.nodeIndex[row.Node] = append(p.nodes, row.Node), node
	}
	hasPeers := row.PeerIn.Known() || row.PeerOut.Known()
	flags := oneIf(row.Settled)*packedSettled | oneIf(row.Verdict.Enforced)*packedEnforced | oneIf(hasPeers)*packedPeers |
		oneIf(row.BalancesEstimated)*packedEstimated

	start := len(to)
	to = append(to, 0, byte(flags), byte(row.SignalIn), byte(row.SignalOut),
		byte(row.Verdict.Outcome), byte(row.Verdict.Bucket), byte(row.Verdict.Reason))
	for _, long := range [...]uint64{uint64(row.AddedAt), uint64(row.ResolvedAt), uint64(row.In), uint64(row.Out)} {
		to = binary.LittleEndian.AppendUint64(to, long)
	}
	for _, short := range [...]uint64{
		node, uint64(row.Index + 1), uint64(row.AmountIn), uint64(row.AmountOut), uint64(row.Overpaid),
		uint64(row.ExpiryIn), uint64(row.ExpiryOut), math.Float64bits(row.SlotShare), math.Float64bits(row.LiquidityShare),
		uint64(row.BalanceIn), uint64(row.BalanceOut), uint64(row.OutEndedAt), uint64(row.part),
	} {
		to = binary.AppendUvarint(to, short)
	}
	if hasPeers {
		to = append(append(to, row.PeerIn[:]...), row.PeerOut[:]...)
	}
	to[start] = byte(len(to) - start - 1)
	return to
}

// unpack reads what pack wrote after the size byte.
func (p *packer) unpack(from []byte, row *Row) {
	flags := from[0]
	*row = Row{BalancesEstimated: flags&packedEstimated != 0}
	row.Settled, row.SignalIn, row.SignalOut = flags&packedSettled != 0, htlc.Signal(from[1]), htlc.Signal(from[2])
	row.Verdict = htlc.Verdict{
		Outcome: htlc.Outcome(from[3]), Bucket: htlc.Bucket(from[4]), Reason: htlc.Reason(from[5]),
		Enforced: flags&packedEnforced != 0,
	}
	from = from[6:]
	long := func() (value uint64) {
		value, from = binary.LittleEndian.Uint64(from), from[8:]
		return value
	}
	short := func() uint64 {
		value, size := binary.Uvarint(from)
		from = from[size:]
		return value
	}
	row.AddedAt, row.ResolvedAt = htlc.Timestamp(long()), htlc.Timestamp(long())
	row.In, row.Out = htlc.ChannelID(long()), htlc.ChannelID(long())
	row.Node, row.Index = p.nodes[short()], htlc.Index(short()-1)
	row.AmountIn, row.AmountOut, row.Overpaid = htlc.Msat(short()), htlc.Msat(short()), htlc.Msat(short())
	row.ExpiryIn, row.ExpiryOut = htlc.Blocks(short()), htlc.Blocks(short())
	row.SlotShare, row.LiquidityShare = math.Float64frombits(short()), math.Float64frombits(short())
	row.BalanceIn, row.BalanceOut, row.OutEndedAt = htlc.Msat(short()), htlc.Msat(short()), htlc.Timestamp(short())
	row.part = part(short())
	if flags&packedPeers != 0 {
		copy(row.PeerOut[:], from[copy(row.PeerIn[:], from):])
	}
}
