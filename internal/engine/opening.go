package engine

import (
	"slices"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/firewall/rules"
	"github.com/lrcd/lrcd/internal/firewall/script"
)

// Opening is a node's request to open a channel to us.
type Opening struct {
	Peer htlc.NodeID
	At   htlc.Timestamp
	// Describe gives the script's ChannelAccept. It is called only if the script
	// runs, as it may ask third parties.
	Describe func(Opener) any
}

// Opener is lrcd's view of a node that opens a channel, as a script sees it.
type Opener struct {
	Mode    string
	Trusted bool
	// Channels are those that it has with us already.
	Channels []channelView
}

// JudgeOpening gives the reason why a policy refuses a channel, or ReasonNone,
// and counts the verdict. It holds no lock while the script runs.
func (e *Engine) JudgeOpening(policy *Policy, opening Opening) htlc.Reason {
	refusal := policy.Rules.CheckChannelList(opening.Peer)
	if program := policy.Rules.ChannelScript(); program != nil && refusal == htlc.ReasonNone {
		input := script.Input{Name: "ChannelAccept", Value: opening.Describe(e.opener(policy, opening)), Now: opening.At}
		fallback := policy.Rules.Settings().ChannelFallback
		var failure error
		if refusal, failure = rules.Judge(program, input, fallback); failure != nil {
			e.channelFailures.report(e.log, program, fallback, failure)
		}
	}
	if refusal == htlc.ReasonNone {
		e.channelsAccepted.Add(1)
	} else {
		e.channelsRejected.Add(1)
	}
	return refusal
}

func (e *Engine) opener(policy *Policy, opening Opening) Opener {
	var ids []htlc.ChannelID
	e.mu.Lock()
	for id, c := range e.channels {
		if c.Peer == opening.Peer {
			ids = append(ids, id)
		}
	}
	e.mu.Unlock()
	slices.Sort(ids)
	opener := Opener{Mode: policy.Mode.String(), Trusted: policy.Rules.Trusts(opening.Peer), Channels: []channelView{}}
	for _, id := range ids {
		opener.Channels = append(opener.Channels, e.newChannelView(id, opening.At))
	}
	return opener
}
