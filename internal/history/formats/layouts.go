package formats

import (
	"fmt"
	"strings"

	"github.com/lrcd/lrcd/htlc"
)

var layouts = []*layout{lrcdLayout, lndLayout, lndgLayout, coreLightningLayout,
	circuitbreakerTableLayout, circuitbreakerExportLayout, simLnLayout, dryRunLayout, bosLayout, lnDataHoldsLayout, eclairLayout}

// each gives the needs of a layout that must have all of the fields.
func each(fields ...field) [][]field {
	needs := make([][]field, len(fields))
	for i, f := range fields {
		needs[i] = []field{f}
	}
	return needs
}

// The columns are in the order in which they are exported. New ones go last.
var lrcdLayout = &layout{
	format: FormatLrcd,
	columns: []column{
		{"add_time_ns", fieldAdded}, {"resolve_time_ns", fieldResolved},
		{"chan_in", fieldChanIn}, {"chan_out", fieldChanOut}, {"htlc_id_in", fieldIndex},
		{"amt_in_msat", fieldAmountIn}, {"amt_out_msat", fieldAmountOut},
		{"expiry_in_blocks", fieldExpiryIn}, {"expiry_out_blocks", fieldExpiryOut},
		{"signal_in", fieldSignalIn}, {"settled", fieldSettled},
		{"signal_out", fieldSignalOut}, {"overpaid_msat", fieldOverpaid},
		{"outcome", fieldOutcome}, {"bucket", fieldBucket}, {"reason", fieldReason}, {"enforced", fieldEnforced},
		{"slot_share", fieldSlotShare}, {"liquidity_share", fieldLiquidityShare},
		{"peer_in", fieldPeerIn}, {"peer_out", fieldPeerOut}, {"node", fieldNode},
		{"balance_in_msat", fieldBalanceIn}, {"balance_out_msat", fieldBalanceOut}, {"out_end_time_ns", fieldOutEnded},
	},
	needs: each(fieldResolved, fieldChanIn, fieldChanOut, fieldAmountIn, fieldAmountOut, fieldSettled),
	decode: func(r *record, row *Row) Skip {
		r.channelsAndTimes(row)
		r.amounts(row)
		r.signalsAndPeers(row)
		row.Index = r.index()
		row.ExpiryIn, row.ExpiryOut = r.blocks(fieldExpiryIn), r.blocks(fieldExpiryOut)
		if row.ResolvedAt != 0 || r.has(fieldSettled) {
			row.Settled = r.flag(fieldSettled)
		}
		if r.has(fieldOverpaid) {
			row.Overpaid = htlc.Msat(r.whole(fieldOverpaid))
		}
		row.BalanceIn, row.BalanceOut = r.balance(fieldBalanceIn), r.balance(fieldBalanceOut)
		row.OutEndedAt = r.time(fieldOutEnded, unitNanoseconds)
		row.Verdict = r.verdict()
		row.Node = r.node()
		return ""
	},
}

// lndLayout also reads ln-data, which keeps some of lnd's columns in a table.
var lndLayout = &layout{
	format: FormatLnd,
	columns: []column{
		{"timestamp_ns", fieldResolved}, {"timestamp", fieldResolvedSeconds},
		{"chan_id_in", fieldChanIn}, {"chan_id_out", fieldChanOut}, {"incoming_htlc_id", fieldIndex},
		{"amt_in_msat", fieldAmountIn}, {"amt_out_msat", fieldAmountOut}, {"fee_msat", fieldFee},
		{"amt_out", fieldSatOut}, {"fee", fieldSatFee},
	},
	needs: [][]field{
		{fieldResolved, fieldResolvedSeconds}, {fieldChanIn}, {fieldChanOut},
		{fieldAmountOut, fieldSatOut}, {fieldAmountIn, fieldFee, fieldSatFee},
	},
	decode: func(r *record, row *Row) Skip {
		r.channelsAndTimes(row)
		if row.ResolvedAt == 0 {
			row.ResolvedAt = r.time(fieldResolvedSeconds, unitSeconds)
		}
		row.Index, row.Settled = r.index(), true
		// Old versions of lnd give satoshis, and at most the fee in millisatoshis.
		switch {
		case r.has(fieldAmountOut) && r.has(fieldAmountIn):
			r.amounts(row)
		case r.has(fieldAmountOut) && r.has(fieldFee):
			row.AmountOut = htlc.Msat(r.whole(fieldAmountOut))
			row.AmountIn = row.AmountOut + htlc.Msat(r.whole(fieldFee))
		case r.has(fieldSatOut) && r.has(fieldFee):
			row.AmountOut = r.wholeSatoshis(fieldSatOut)
			row.AmountIn = row.AmountOut + htlc.Msat(r.whole(fieldFee))
		case r.has(fieldSatOut) && r.has(fieldSatFee):
			r.satoshiAmounts(row)
		default:
			r.amounts(row)
		}
		return ""
	},
}

var lnDataHoldsLayout = &layout{
	format: FormatLnData,
	columns: []column{
		{"add_time_ns", fieldAdded}, {"resolve_time_ns", fieldResolved}, {"resolved_time_ns", fieldResolved},
		{"chan_id_in", fieldChanIn}, {"chan_id_out", fieldChanOut},
		{"amt_in_msat", fieldAmountIn}, {"amt_out_msat", fieldAmountOut}, {"fee_msat", fieldIgnored},
	},
	needs:  each(fieldResolved, fieldChanIn, fieldChanOut, fieldAmountIn, fieldAmountOut),
	decode: decodeSettled,
}

func decodeSettled(r *record, row *Row) Skip {
	r.channelsAndTimes(row)
	r.amounts(row)
	row.Settled = true
	return ""
}

// eclairLayout has the names of three generations of its audit.
var eclairLayout = &layout{
	format: FormatEclair,
	columns: []column{
		{"amountIn", fieldAmountIn}, {"amountOut", fieldAmountOut}, {"fromChannelId", fieldChanIn}, {"toChannelId", fieldChanOut},
		{"startedAt.iso", fieldAdded}, {"receivedAt.iso", fieldAdded}, {"settledAt.iso", fieldResolved},
		{"timestamp.iso", fieldResolved}, {"timestamp", fieldResolved},
		{"incoming.amount", fieldAmountIn}, {"incoming.channelId", fieldChanIn}, {"incoming.receivedAt.iso", fieldAdded},
		{"outgoing.amount", fieldAmountOut}, {"outgoing.channelId", fieldChanOut}, {"outgoing.settledAt.iso", fieldResolved},
		{"incoming" + furtherItems, fieldSplit}, {"outgoing" + furtherItems, fieldSplit},
	},
	needs: each(fieldResolved, fieldChanIn, fieldChanOut, fieldAmountIn, fieldAmountOut),
	added: unitDate, resolved: unitDate,
	decode: func(r *record, row *Row) Skip {
		if r.has(fieldSplit) {
			return SkipSplit
		}
		return decodeSettled(r, row)
	},
}

var lndgLayout = &layout{
	format: FormatLNDg,
	columns: []column{
		{"forward_date", fieldResolved}, {"chan_id_in", fieldChanIn}, {"chan_id_out", fieldChanOut},
		{"amt_in_msat", fieldAmountIn}, {"amt_out_msat", fieldAmountOut},
		{"fee", fieldIgnored}, {"chan_in_alias", fieldIgnored}, {"chan_out_alias", fieldIgnored},
	},
	needs:    each(fieldResolved, fieldChanIn, fieldChanOut, fieldAmountIn, fieldAmountOut),
	resolved: unitDate,
	decode:   decodeSettled,
}

var coreLightningLayout = &layout{
	format: FormatCoreLightning,
	columns: []column{
		{"received_time", fieldAdded}, {"resolved_time", fieldResolved}, {"status", fieldSettled},
		{"in_channel", fieldChanIn}, {"out_channel", fieldChanOut}, {"in_htlc_id", fieldIndex},
		{"in_msat", fieldAmountIn}, {"out_msat", fieldAmountOut},
		{"in_msatoshi", fieldAmountIn}, {"out_msatoshi", fieldAmountOut},
	},
	needs: each(fieldAdded, fieldSettled, fieldChanIn, fieldChanOut, fieldAmountIn, fieldAmountOut),
	added: unitSeconds, resolved: unitSeconds,
	decode: func(r *record, row *Row) Skip {
		switch status := r.need(fieldSettled); strings.ToLower(status) {
		case "settled":
			row.Settled = true
		case "failed":
			if !r.has(fieldChanOut) || !r.has(fieldAmountOut) {
				return SkipIncomplete
			}
		case "local_failed":
			return SkipLocalFailure
		case "offered":
			return SkipInFlight
		default:
			r.fail(fieldSettled, fmt.Errorf("%.80q is not settled, failed, local_failed or offered", status))
		}
		r.channelsAndTimes(row)
		r.amounts(row)
		row.Index = r.index()
		if row.Start() == 0 {
			// It is older than Core Lightning's timestamps.
			return SkipNoTime
		}
		if row.ResolvedAt == 0 {
			// The status says that it ended: only its hold time is unknown.
			row.AddedAt, row.ResolvedAt = 0, row.AddedAt
		}
		return ""
	},
}

var circuitbreakerTableLayout = circuitbreakerLayout([]column{
	{"add_time", fieldAdded}, {"resolved_time", fieldResolved},
	{"incoming_channel", fieldChanIn}, {"outgoing_channel", fieldChanOut}, {"incoming_htlc_index", fieldIndex},
	{"incoming_amt_msat", fieldAmountIn}, {"outgoing_amt_msat", fieldAmountOut},
})

var circuitbreakerExportLayout = circuitbreakerLayout([]column{
	{"addTimeNs", fieldAdded}, {"resolveTimeNs", fieldResolved},
	{"incomingCircuit.shortChannelId", fieldChanIn}, {"outgoingCircuit.shortChannelId", fieldChanOut},
	{"incomingCircuit.htlcIndex", fieldIndex},
	{"incomingAmount", fieldAmountIn}, {"outgoingAmount", fieldAmountOut},
})

func circuitbreakerLayout(columns []column) *layout {
	shared := []column{{"settled", fieldSettled}, {"incoming_peer", fieldPeerIn}, {"outgoing_peer", fieldPeerOut}}
	return &layout{
		format:  FormatCircuitbreaker,
		columns: append(columns, shared...),
		needs:   each(fieldResolved, fieldSettled, fieldChanIn, fieldChanOut, fieldAmountIn, fieldAmountOut),
		decode: func(r *record, row *Row) Skip {
			r.channelsAndTimes(row)
			r.need(fieldResolved)
			r.amounts(row)
			r.signalsAndPeers(row)
			row.Index, row.Settled = r.index(), r.flag(fieldSettled)
			return ""
		},
	}
}

// longestSimulatedExpiry tells distances from heights. sim-ln's chain stands at
// height 0, so that its expiries are distances; the start of a height is unknown.
const longestSimulatedExpiry htlc.Blocks = 20_000

var simLnLayout = &layout{
	format: FormatSimLn,
	columns: []column{
		{"incoming_add_ts", fieldAdded}, {"incoming_remove_ts", fieldResolved},
		{"chan_in", fieldChanIn}, {"chan_out", fieldChanOut},
		{"incoming_amt", fieldAmountIn}, {"outgoing_amt", fieldAmountOut},
		{"incoming_expiry", fieldExpiryIn}, {"outgoing_expiry", fieldExpiryOut},
		{"forwarding_node", fieldNode}, {"forwarding_alias", fieldNodeAlias},
		// These are jam-ln's names.
		{"added_ns", fieldAdded}, {"settled_ns", fieldResolved}, {"channel_in_id", fieldChanIn}, {"channel_out_id", fieldChanOut},
	},
	needs: append(each(fieldResolved, fieldChanIn, fieldChanOut, fieldAmountIn, fieldAmountOut), []field{fieldNode, fieldNodeAlias}),
	decode: func(r *record, row *Row) Skip {
		r.channelsAndTimes(row)
		r.need(fieldResolved)
		r.amounts(row)
		if in, out := r.blocks(fieldExpiryIn), r.blocks(fieldExpiryOut); max(in, out) <= longestSimulatedExpiry {
			row.ExpiryIn, row.ExpiryOut = in, out
		}
		if row.Node = r.node(); row.Node == "" {
			r.need(fieldNode)
		}
		row.Settled = true
		return ""
	},
}

const dryRunVersion = 1

// The columns are in the order that the format fixes, so its header is optional.
var dryRunLayout = &layout{
	format: FormatDryRun,
	columns: []column{
		{"version", fieldVersion}, {"channel_in", fieldChanIn}, {"channel_out", fieldChanOut},
		{"peer_in", fieldPeerIn}, {"peer_out", fieldPeerOut}, {"fee_msat", fieldFee},
		{"outgoing_liquidity", fieldLiquidityShare}, {"outgoing_slots", fieldSlotShare},
		{"ts_added_ns", fieldAdded}, {"ts_removed_ns", fieldResolved}, {"htlc_settled", fieldSettled},
		{"incoming_endorsed", fieldSignalIn}, {"outgoing_endorsed", fieldSignalOut},
	},
	needs: each(fieldChanIn, fieldChanOut, fieldFee, fieldResolved, fieldSettled),
	decode: func(r *record, row *Row) Skip {
		if r.has(fieldVersion) && r.whole(fieldVersion) != dryRunVersion {
			r.fail(fieldVersion, fmt.Errorf("only version %d of the dry-run format is known", dryRunVersion))
		}
		r.channelsAndTimes(row)
		r.need(fieldResolved)
		r.signalsAndPeers(row)
		row.AmountIn, row.Settled = htlc.Msat(r.whole(fieldFee)), r.flag(fieldSettled)
		return ""
	},
}

var bosLayout = &layout{
	format: FormatBos,
	columns: []column{
		{"Date & Time", fieldResolved}, {"From ID", fieldChanIn}, {"To ID", fieldChanOut},
		{"Amount", fieldSatFee}, {"Notes", fieldSatOut},
	},
	needs:    each(fieldResolved, fieldChanIn, fieldChanOut, fieldSatFee, fieldSatOut),
	resolved: unitDate,
	decode: func(r *record, row *Row) Skip {
		r.channelsAndTimes(row)
		r.satoshiAmounts(row)
		row.Settled = true
		return ""
	},
}
