package config

import (
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/watch/notify"
)

// Notify says whom to tell of trouble, when, and what to try against it.
type Notify struct {
	// URLs and Proxy may hold tokens and passwords.
	URLs  []string
	Proxy string
	// Blocks are the distances from an HTLC's deadline at which to warn, in any order.
	Blocks    []htlc.Blocks
	After     time.Duration
	Reconnect bool
}

func defaultNotify() Notify { return Notify{Blocks: []htlc.Blocks{36, 12}, After: 5 * time.Minute} }

func (s *Notify) settings() []Setting {
	parseBlocks := func(written string) (htlc.Blocks, error) { return text.ParseInt[htlc.Blocks](written, 1, 2016) }
	return []Setting{
		{Name: "notify", Secret: true, Value: List(&s.URLs, checkedBy(notify.Parse)),
			Help: "URLs to send messages to: telegram://, ntfy://, or http(s):// for a webhook"},
		{Name: "notify-proxy", Secret: true, Value: Func(&s.Proxy, "url", checkedBy(notify.ParseProxy)),
			Help: "a SOCKS proxy for the messages, like socks5://127.0.0.1:9050"},
		{Name: "notify-blocks", Value: List(&s.Blocks, parseBlocks), Help: "warn when a held HTLC is this many blocks from its deadline"},
		{Name: "notify-after", Value: Duration(&s.After, time.Second, text.Day),
			Help: "how long an outage, or the calm after any trouble, must last to be told"},
		{Name: "reconnect", Value: Bool(&s.Reconnect), Help: "reconnect the peer that an HTLC near its deadline waits on"},
	}
}

// checkedBy keeps text as it was written, if parse accepts it.
func checkedBy[T any](parse func(string) (T, error)) func(string) (string, error) {
	return func(written string) (string, error) {
		_, err := parse(written)
		return written, err
	}
}

func (c *Config) warnOfNotify() {
	switch {
	case c.Notify.Reconnect && c.Daemon.Mode == htlc.ModeObserve:
		c.warn("reconnect: it does nothing in observe mode")
	case c.Notify.Reconnect && len(c.Notify.Blocks) == 0:
		c.warn("reconnect: it does nothing while notify-blocks is empty")
	}
}
