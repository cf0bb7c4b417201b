package alert

import (
	"fmt"
	"strings"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/watch"
	"github.com/lrcd/lrcd/internal/watch/notify"
)

// jamsNamed bounds the length of a message.
const jamsNamed = 5

var (
	lndBack      = goodNews("lnd_back", "lrcd has lnd again", "It is attached.")
	databaseBack = goodNews("database_back", "The database works again", "lrcd is storing forwards.")
	chainSynced  = goodNews("chain_synced", "lnd is in sync again", "Deadlines can be trusted.")
)

func goodNews(event notify.Event, title, body string) notify.Message {
	return notify.Message{Event: event, Severity: notify.Info, Title: title, Body: body + " There is nothing to do."}
}

func lndLost(s Situation) notify.Message {
	return notify.Message{
		Event: "lnd_lost", Severity: notify.Critical, Title: "lrcd has lost lnd",
		Body: fmt.Sprintf("%.500s.\nYour channels are not protected, and warnings of deadlines may not come. Check lnd, then run lrcd doctor.",
			text.Printable(s.LndProblem)),
	}
}

func databaseLost(Situation) notify.Message {
	return notify.Message{
		Event: "database_lost", Severity: notify.Warning, Title: "lrcd has lost its database",
		Body: "Decisions go on, but forwards wait in memory, and are dropped once that is full. Check the disk or the server: lrcd's log has the cause.",
	}
}

func chainBehind(s Situation) notify.Message {
	return notify.Message{
		Event: "chain_behind", Severity: notify.Critical, Title: "lnd is out of sync",
		Body: s.Chain.Warning(htlc.At(s.At)) + ".\nUntil it follows the chain, lnd cannot claim an HTLC in time.",
	}
}

func jamStarted(s Situation) notify.Message {
	var body strings.Builder
	for _, channel := range s.Jammed[:min(len(s.Jammed), jamsNamed)] {
		fmt.Fprintf(&body, "Channel %s with %s is jammed.\n", channel.ID, peerName(channel.Alias, channel.Peer))
	}
	if more := len(s.Jammed) - jamsNamed; more > 0 {
		fmt.Fprintf(&body, "So are %d more.\n", more)
	}
	body.WriteString("Run lrcd htlcs to see where the held HTLCs come from, and limit or deny that peer.")
	if !s.Enforcing {
		body.WriteString(" The scheme is only counted: set mode to enforce for it to protect you.")
	}
	first := s.Jammed[0]
	return notify.Message{
		Event: "jam_started", Severity: notify.Critical, Peer: first.Peer,
		Title: "A jam on the channel with " + peerName(first.Alias, first.Peer), Body: body.String(),
	}
}

func jamEnded(first htlc.Channel) notify.Message {
	m := goodNews("jam_ended", "The jam on the channel with "+peerName(first.Alias, first.Peer)+" has ended", "No channel is jammed.")
	m.Peer = first.Peer
	return m
}

// deadlineNear takes, as doubt, any reason not to trust the count of blocks.
func deadlineNear(stuck *watch.Stuck, lastWarning bool, doubt string) notify.Message {
	leg := stuck.Leg()
	name := peerName(leg.Alias, leg.Peer)
	var cause, advice string
	switch {
	case stuck.WaitsOn == watch.SideLocal:
		cause, advice = "this node", "Settle or cancel its invoice, or look at lrcd's queue."
	case stuck.WaitsOn == watch.SideChain:
		cause, advice = "a channel that is closing", "See that the close confirms: lncli pendingchannels."
	case leg.Online:
		cause, advice = name+", which is online", "Reconnecting the peer often clears it. If not, ask its operator."
	default:
		cause, advice = name+", which is offline", "Try lncli connect, and ask its operator to bring it back."
	}
	closer := "lnd force-closes"
	switch stuck.Rule {
	case watch.RuleClaimIfKnown:
		closer = "lnd may force-close"
	case watch.RulePeerTimeout:
		closer = "the peer may force-close"
	}
	body := fmt.Sprintf("An HTLC of %s sat waits on %s. Unless it ends, %s channel %s at height %d.\n",
		text.GroupedSats(stuck.Amount), cause, closer, stuck.AtRisk().Channel, stuck.Deadline)
	if stuck.Count > 1 {
		body += fmt.Sprintf("It is the most urgent of %d with this peer: see lrcd htlcs.\n", stuck.Count)
	}
	if doubt != "" {
		body += doubt + ".\n"
	}
	m := notify.Message{
		Event: "deadline_near", Severity: notify.Warning, Peer: leg.Peer, Body: body + advice,
		Title: fmt.Sprintf("Blocks until a force-close with %s: %d", name, max(stuck.BlocksLeft, 0)),
	}
	if lastWarning {
		m.Severity = notify.Critical
	}
	return m
}

func deadlineOver(leg *watch.Leg, missed bool) notify.Message {
	name := peerName(leg.Alias, leg.Peer)
	if missed {
		return notify.Message{
			Event: "deadline_missed", Severity: notify.Warning, Peer: leg.Peer, Title: "An HTLC with " + name + " reached its deadline",
			Body: fmt.Sprintf("Channel %s has probably been force-closed. See that the close confirms: lncli pendingchannels.", leg.Channel),
		}
	}
	m := goodNews("deadline_cleared", "No more danger with "+name, "No HTLC on an open channel with this peer is near its deadline.")
	m.Peer = leg.Peer
	return m
}

// NotReconnected tells of a peer that lrcd disconnected and that has not come back.
func NotReconnected(leg watch.Leg) notify.Message {
	return notify.Message{
		Event: "reconnect_failed", Severity: notify.Critical, Peer: leg.Peer, Title: peerName(leg.Alias, leg.Peer) + " has not come back",
		Body: "lrcd disconnected this peer to clear an HTLC, and it is still away. Dialling goes on. Try lncli connect, and ask its operator.",
	}
}

// peerName quotes an alias and adds the start of the key, since anyone can take any alias.
func peerName(alias string, id htlc.NodeID) string {
	if alias == "" {
		return fmt.Sprintf("peer %.12s", id)
	}
	return fmt.Sprintf("%.32q (%.12s)", text.Printable(alias), id)
}
