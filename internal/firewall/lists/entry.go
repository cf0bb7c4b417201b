// Package lists reads the entries of allowlists and denylists, and matches
// HTLCs against them in a time that does not depend on their length.
package lists

import (
	"fmt"
	"strings"

	"github.com/lrcd/lrcd/htlc"
)

const (
	wildcard = "*"
	arrow    = "->"
	// longestChannelID is the length of the largest integer id. Anything longer is meant as a key.
	longestChannelID = 20
)

// Side is one end of a forward: a channel, a peer or, when zero, any.
type Side struct {
	Channel htlc.ChannelID
	Peer    htlc.NodeID
}

// ParseSide reads a channel id, a public key or *.
func ParseSide(text string) (Side, error) {
	text = strings.TrimSpace(text)
	if text == wildcard {
		return Side{}, nil
	}
	if key, _, _ := strings.Cut(text, "@"); len(key) > longestChannelID && !strings.ContainsAny(key, "xX:") {
		peer, err := ParsePeer(text)
		return Side{Peer: peer}, err
	}
	channel, err := ParseChannel(text)
	if err != nil || channel == 0 {
		return Side{}, fmt.Errorf("%.80q is not a channel or a peer: write 800000x1x0, a public key or *", text)
	}
	return Side{Channel: channel}, nil
}

// ParsePeer reads a public key, also in the form key@host that explorers show.
func ParsePeer(text string) (htlc.NodeID, error) {
	key, _, _ := strings.Cut(strings.TrimSpace(text), "@")
	peer, err := htlc.ParseNodeID(key)
	if err == nil && !peer.Known() {
		err = fmt.Errorf("%.80q is not a public key: no node has a key of zeros", text)
	}
	return peer, err
}

func (s Side) String() string {
	switch {
	case s.Peer.Known():
		return s.Peer.String()
	case s.Channel != 0:
		return s.Channel.String()
	}
	return wildcard
}

// Entry names the forwards that come in on one side and leave by the other.
type Entry struct{ In, Out Side }

// ParseEntry reads A, A->B, A->*, *->B or *.
func ParseEntry(text string) (entry Entry, err error) {
	in, out, pair := strings.Cut(text, arrow)
	if entry.In, err = ParseSide(in); err != nil || !pair {
		return entry, err
	}
	entry.Out, err = ParseSide(out)
	return entry, err
}

func (e Entry) String() string {
	if e.Out == (Side{}) {
		return e.In.String()
	}
	return e.In.String() + arrow + e.Out.String()
}

// Opener is an entry of a channel list: a peer or, when zero, everyone.
type Opener struct{ Peer htlc.NodeID }

// ParseOpener reads a public key or *.
func ParseOpener(text string) (Opener, error) {
	if strings.TrimSpace(text) == wildcard {
		return Opener{}, nil
	}
	peer, err := ParsePeer(text)
	return Opener{peer}, err
}

func (o Opener) String() string { return Side{Peer: o.Peer}.String() }

// Mode says which of a pair of lists counts.
type Mode string

// The modes. Passthrough skips the script too.
const (
	Denylist    Mode = "denylist"
	Allowlist   Mode = "allowlist"
	Passthrough Mode = "passthrough"
)

// ParseMode reads a mode, also by the names of early electronwall releases.
func ParseMode(text string) (Mode, error) {
	switch mode := Mode(strings.ToLower(text)); mode {
	case Denylist, Allowlist, Passthrough:
		return mode, nil
	case "", "blacklist":
		return Denylist, nil
	case "whitelist":
		return Allowlist, nil
	}
	return "", fmt.Errorf("%.80q is not a list mode: use one of denylist, allowlist, passthrough", text)
}

func (m Mode) String() string { return string(m) }
