package formats

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/lrcd/lrcd/htlc"
)

// eclairChannel is an entry of eclair's channels or closedchannels. Where fields
// of the types below mean the same, each is the name that some versions give it.
type eclairChannel struct {
	ChannelID, State     string
	NodeID, RemoteNodeID htlc.NodeID
	Data                 struct {
		Commitments    eclairCommitments
		ShortChannelID string
		ShortIDs       struct{ Real struct{ RealScid string } }
		// ChannelUpdate has an alias, which is no channel id, if the channel is private.
		ChannelUpdate struct{ ShortChannelID string }
	}
	// Of a closed channel, recent versions keep only these.
	Capacity        json.Number
	LocalBalance    htlc.Msat
	IsChannelOpener bool
}

// eclairCommitments had the parameters and one commitment inline, before splices.
type eclairCommitments struct {
	eclairParams
	eclairCommitment
	Params, ChannelParams *eclairParams
	// Active has the latest first.
	Active []eclairCommitment
}

type eclairParams struct{ LocalParams, RemoteParams eclairTerms }

// eclairTerms are what one side asks of the other.
type eclairTerms struct {
	IsFunder, IsInitiator, IsChannelOpener bool
	MaxAcceptedHtlcs                       uint64
	// "No limit" is the largest integer, which eclair-cli's jq rounds up past it.
	MaxHtlcValueInFlight, MaxHtlcValueInFlightMsat float64

	ChannelReserveSatoshis, ChannelReserve uint32
	RequestedReserve                       uint32 `json:"requestedChannelReserve_opt"`
	InitialReserve                         uint32 `json:"initialRequestedChannelReserve_opt"`
}

type eclairCommitment struct {
	// FundingTxIndex counts splices.
	FundingTxIndex                        int
	LocalFunding                          struct{ ShortChannelID string }
	LocalCommitParams, RemoteCommitParams *eclairTerms
	LocalCommit                           struct{ Spec eclairSpec }
}

// eclairSpec divides the whole capacity: fees are not yet taken off.
type eclairSpec struct {
	ToLocal, ToLocalMsat, ToRemote, ToRemoteMsat htlc.Msat
	Htlcs                                        []struct {
		Direction  string
		AmountMsat htlc.Msat
		Add        struct{ AmountMsat htlc.Msat }
	}
}

func isEclairChannel(record map[string]any) bool {
	return record["channelId"] != nil && (record["nodeId"] != nil || record["remoteNodeId"] != nil)
}

func (e *channelEntry) readEclair(record map[string]any) error {
	var c eclairChannel
	text, err := json.Marshal(record)
	if err == nil {
		err = json.Unmarshal(text, &c)
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("%s cannot be %.80s: give what eclair-cli channels prints", wrong.Field, wrong.Value)
	} else if err != nil {
		return err
	}
	standIn, ok := eclairStandIn(c.ChannelID)
	if !ok {
		return fmt.Errorf("%.80q is not a channelId of %d hex digits", c.ChannelID, longChannelID)
	}
	e.ID, e.aliases, e.Peer = standIn, []htlc.ChannelID{standIn}, cmp.Or(c.NodeID, c.RemoteNodeID)
	e.isClosing = isOneOf(c.State, "SHUTDOWN", "NEGOTIATING", "NEGOTIATING_SIMPLE", "CLOSING", "CLOSED")
	switch {
	case c.Capacity != "":
		e.closedWith, e.isClosed, e.PeerInitiated = c.LocalBalance, true, !c.IsChannelOpener
		e.Capacity, err = parseSatoshis(c.Capacity.String())
		return err
	case record["data"] == nil:
		return errors.New("the channel has no data: run eclair-cli channels without -s")
	}
	return e.describeEclair(&c)
}

func (e *channelEntry) describeEclair(c *eclairChannel) error {
	all := &c.Data.Commitments
	params, latest := cmp.Or(all.ChannelParams, all.Params, &all.eclairParams), &all.eclairCommitment
	if len(all.Active) > 0 {
		latest = &all.Active[0]
	}
	for _, short := range []string{c.Data.ChannelUpdate.ShortChannelID, c.Data.ShortChannelID, c.Data.ShortIDs.Real.RealScid, latest.LocalFunding.ShortChannelID} {
		if id, err := htlc.ParseChannelID(short); err == nil {
			e.ID, e.aliases = id, append(e.aliases, id)
		}
	}
	if err := e.setEclairBalances(&latest.LocalCommit.Spec); err != nil {
		return err
	}
	if e.Capacity == 0 {
		e.ID = 0 // It is not funded yet.
	}

	ours, theirs := &params.LocalParams, &params.RemoteParams
	e.PeerInitiated = !ours.IsFunder && !ours.IsInitiator && !ours.IsChannelOpener
	e.local.reserve, e.remote.reserve = theirs.reserve(latest, e.Capacity), ours.reserve(latest, e.Capacity)
	ours, theirs = cmp.Or(latest.LocalCommitParams, ours), cmp.Or(latest.RemoteCommitParams, theirs)
	e.remote.slots, e.remote.liquidity = ours.MaxAcceptedHtlcs, ours.inFlight()
	// eclair offers no more than it accepts.
	e.local.slots, e.local.liquidity = min(e.remote.slots, theirs.MaxAcceptedHtlcs), min(e.remote.liquidity, theirs.inFlight())
	return nil
}

func (e *channelEntry) setEclairBalances(spec *eclairSpec) error {
	add := func(to *htlc.Msat, amount htlc.Msat) {
		*to += min(amount, htlc.MaxMsat)
		e.Capacity = min(e.Capacity+min(amount, htlc.MaxMsat), htlc.MaxMsat)
	}
	add(&e.local.balance, max(spec.ToLocal, spec.ToLocalMsat))
	add(&e.remote.balance, max(spec.ToRemote, spec.ToRemoteMsat))
	for _, pending := range spec.Htlcs {
		side := &e.local
		if pending.Direction == "IN" {
			side = &e.remote
		}
		add(&side.pending, max(pending.AmountMsat, pending.Add.AmountMsat))
	}
	if e.Capacity == htlc.MaxMsat {
		return errors.New("the balances are more than there can be")
	}
	return nil
}

func (t *eclairTerms) inFlight() uint64 {
	return uint64(min(max(0, t.MaxHtlcValueInFlight, t.MaxHtlcValueInFlightMsat), float64(htlc.MaxMsat)))
}

// reserve is 1% on a channel that was dual-funded, and so asks for none, or spliced.
func (t *eclairTerms) reserve(latest *eclairCommitment, capacity htlc.Msat) htlc.Msat {
	asked := max(t.ChannelReserveSatoshis, t.ChannelReserve, t.RequestedReserve, t.InitialReserve)
	if asked == 0 || latest.FundingTxIndex > 0 {
		return capacity / 100
	}
	return htlc.Msat(asked) * msatPerSat
}
