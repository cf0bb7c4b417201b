// Package notify delivers messages to Telegram, ntfy and webhooks.
//
// It is written on net/http because the shoutrrr releases that build on our Go
// cannot be given a proxy for every service, and do not report rate limits.
package notify

import (
	"time"

	"github.com/lrcd/lrcd/htlc"
)

// Event is the kind of a message, for programs.
type Event string

// Severity says how soon the operator should look.
type Severity string

// The severities.
const (
	Info     Severity = "info"
	Warning  Severity = "warning"
	Critical Severity = "critical"
)

// Message is one notification. Its JSON is what a webhook receives.
type Message struct {
	Event    Event     `json:"event"`
	Severity Severity  `json:"severity"`
	At       time.Time `json:"time"`
	// Title and Body are plain text, and may quote a peer's alias.
	Title string `json:"title"`
	Body  string `json:"message"`
	// Node is ours, and Peer the one that the message is about. Either may be unknown.
	Node htlc.NodeID `json:"node,omitzero"`
	Peer htlc.NodeID `json:"peer,omitzero"`
}

// datedBody says when a message was written if it is late: services show only when it came.
func (m Message) datedBody() string {
	if time.Since(m.At) < time.Minute {
		return m.Body
	}
	return m.Body + "\n(Delayed: written " + m.At.UTC().Format("2 Jan 15:04 MST") + ".)"
}
