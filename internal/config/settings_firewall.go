package config

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/firewall/limits"
	"github.com/lrcd/lrcd/internal/firewall/lists"
	"github.com/lrcd/lrcd/internal/text"
)

// maxRejectMessage is the most bytes that lnd passes on to the opener.
const maxRejectMessage = 500

// MinChannelHTLCs is the fewest HTLCs that a channel must have room for, or an lnd gives up opening it.
const MinChannelHTLCs = 5

// Firewall is the operator's own rules. A reload applies all of it.
type Firewall struct {
	ForwardMode                       lists.Mode
	ForwardAllowlist, ForwardDenylist []lists.Entry
	Trusted                           []htlc.NodeID

	ChannelMode                       lists.Mode
	ChannelAllowlist, ChannelDenylist []lists.Opener
	ChannelRejectMessage              string
	ZeroConfPeers                     []htlc.NodeID
	// ChannelMaxHTLCs and ChannelMinHTLC are terms for new channels. Zero leaves them to lnd.
	ChannelMaxHTLCs uint32
	ChannelMinHTLC  htlc.Msat

	ApplyScripts                     bool
	ScriptDir                        string
	ScriptTimeout                    time.Duration
	ForwardFallback, ChannelFallback Fallback
	OneML, Amboss                    Lookup

	Limits       limits.Spec
	QueueSize    int
	QueueTimeout time.Duration
	// UnresponsiveAfter is zero when that rule is off.
	UnresponsiveAfter time.Duration
}

// Fallback is the verdict of a script that gives none.
type Fallback string

// The fallbacks.
const (
	FallbackAccept Fallback = "accept"
	FallbackReject Fallback = "reject"
)

// Lookup is a service that channel scripts may ask about the opener.
type Lookup struct {
	Active  bool
	URL     string
	Timeout time.Duration
}

func defaultFirewall() Firewall {
	return Firewall{
		ForwardMode: lists.Denylist, ChannelMode: lists.Denylist,
		ScriptDir: "rules", ScriptTimeout: 100 * time.Millisecond,
		// These are what lnd does when electronwall crashes on such a script.
		ForwardFallback: FallbackAccept, ChannelFallback: FallbackReject,
		OneML:     Lookup{URL: "https://1ml.com", Timeout: 5 * time.Second},
		Amboss:    Lookup{URL: "https://api.amboss.space/graphql", Timeout: 5 * time.Second},
		QueueSize: 100, QueueTimeout: time.Minute,
	}
}

func (s *Firewall) settings() []Setting {
	settings := []Setting{
		{Name: "forward-mode", Value: Func(&s.ForwardMode, "mode", lists.ParseMode), Help: "which forward list counts: denylist, allowlist or passthrough"},
		{Name: "forward-allowlist", Value: List(&s.ForwardAllowlist, lists.ParseEntry), Help: "the only forwards allowed: IN or IN->OUT, each a channel, a public key or *"},
		{Name: "forward-denylist", Value: List(&s.ForwardDenylist, lists.ParseEntry), Help: "forwards to refuse: IN or IN->OUT, each a channel, a public key or *"},
		{Name: "trusted", Value: List(&s.Trusted, lists.ParsePeer), Help: "public keys of peers that count as having sufficient reputation"},

		{Name: "channel-mode", Value: Func(&s.ChannelMode, "mode", lists.ParseMode), Help: "which channel list counts: denylist, allowlist or passthrough"},
		{Name: "channel-allowlist", Value: List(&s.ChannelAllowlist, lists.ParseOpener), Help: "the only nodes that may open channels: public keys or *"},
		{Name: "channel-denylist", Value: List(&s.ChannelDenylist, lists.ParseOpener), Help: "nodes that may not open channels: public keys or *"},
		{Name: "channel-reject-message", Value: String(&s.ChannelRejectMessage, "text"), Help: "what a refused opener is told"},
		{Name: "channel-zero-conf", Value: List(&s.ZeroConfPeers, lists.ParsePeer), Help: "public keys of nodes that get a zero-conf channel when they ask for one"},
		{Name: "channel-max-htlcs", Value: offOr(&s.ChannelMaxHTLCs, Int(&s.ChannelMaxHTLCs, MinChannelHTLCs, htlc.MaxSlots)), Help: "most HTLCs that the opener of a new channel may offer at once; off leaves it to lnd"},
		{Name: "channel-min-htlc", Value: offOr(&s.ChannelMinHTLC, funcValue[htlc.Msat]{&s.ChannelMinHTLC, "amount", limits.ParseMinimum, text.FormatAmount}), Help: "smallest HTLC that the opener of a new channel may offer; off leaves it to lnd"},

		{Name: "rules-apply", Value: Bool(&s.ApplyScripts), Help: "run HtlcForward.js and ChannelAccept.js"},
		{Name: "rules-dir", Value: Path(&s.ScriptDir), Help: "folder of the scripts, beside the configuration file unless absolute"},
		{Name: "rules-timeout", Value: Duration(&s.ScriptTimeout, time.Millisecond, 2*time.Second), Help: "how long one run of a script may take"},
		{Name: "rules-forward-fallback", Value: fallbackValue(&s.ForwardFallback), Help: "verdict when HtlcForward.js fails: accept or reject"},
		{Name: "rules-channel-fallback", Value: fallbackValue(&s.ChannelFallback), Help: "verdict when ChannelAccept.js fails: accept or reject"},
	}
	settings = append(settings, s.OneML.settings("rules-oneml", "1ML")...)
	settings = append(settings, s.Amboss.settings("rules-amboss", "Amboss")...)
	settings = append(settings, []Setting{
		{Name: limits.PeerSetting, Value: tableValue[htlc.NodeID]{&s.Limits.Peers, lists.ParsePeer}, Help: "limits on what each peer sends in"},
		{Name: limits.ChannelSetting, Value: tableValue[htlc.ChannelID]{&s.Limits.Channels, lists.ParseChannel}, Help: "limits on what goes out on each channel"},
		{Name: limits.PairSetting, Value: tableValue[lists.Entry]{&s.Limits.Pairs, lists.ParseEntry}, Help: "limits on what goes from one channel or peer to another"},
		{Name: "queue-size", Value: Int(&s.QueueSize, 1, 10_000), Help: "most HTLCs of one peer that may wait for room under a limit"},
		{Name: "queue-timeout", Value: Duration(&s.QueueTimeout, time.Second, text.Day), Help: "how long an HTLC may wait for room under a limit"},
		{Name: "unresponsive-after", Value: offOr(&s.UnresponsiveAfter, Duration(&s.UnresponsiveAfter, 5*time.Second, time.Hour)), Help: "refuse forwards to a peer that has left an HTLC unsigned for this long, until it signs"},
	}...)
	for i := range settings {
		settings[i].Reloads = true
	}
	return settings
}

func (s *Lookup) settings(prefix, service string) []Setting {
	return []Setting{
		{Name: prefix + "-active", Value: Bool(&s.Active), Help: "ask " + service + " about each opener, which tells it who is opening to you"},
		{Name: prefix + "-url", Value: Func(&s.URL, "url", parseHTTPURL), Help: "where " + service + " is"},
		{Name: prefix + "-timeout", Value: Duration(&s.Timeout, time.Millisecond, time.Hour), Help: "how long to wait for " + service + "; more than 10s counts as 10s"},
	}
}

// Off is the value of a setting that is not in use.
const Off = "off"

// optionalValue is a Value that can also be off, which is its field's zero value.
type optionalValue[T comparable] struct {
	Value
	target *T
}

func offOr[T comparable](target *T, value Value) Value { return optionalValue[T]{value, target} }

func (v optionalValue[T]) String() string {
	var off T
	if *v.target == off {
		return Off
	}
	return v.Value.String()
}

func (v optionalValue[T]) Set(written string) error {
	if strings.EqualFold(written, Off) {
		var off T
		*v.target = off
	} else if err := v.Value.Set(written); err != nil {
		return fmt.Errorf("%w, or off", err)
	}
	return nil
}

func fallbackValue(target *Fallback) Value {
	return Choice(target, "verdict", string(FallbackAccept), string(FallbackReject))
}

func parseHTTPURL(text string) (string, error) {
	if parsed, err := url.Parse(text); err == nil && parsed.Host != "" && (parsed.Scheme == "http" || parsed.Scheme == "https") {
		return text, nil
	}
	return "", errors.New("not a web address: start it with https:// or http://")
}

// tableValue is a block of limits. Outside the file it is the same YAML on one line.
type tableValue[K limits.Key] struct {
	target   *limits.Table[K]
	parseKey func(string) (K, error)
}

func (v tableValue[K]) Type() string   { return "yaml" }
func (v tableValue[K]) String() string { return limits.TableYAML(*v.target) }

func (v tableValue[K]) Set(text string) error {
	root, err := parseYAML(text)
	if root == nil {
		*v.target = limits.Table[K]{}
		return err
	}
	return v.SetYAML(root)
}

func (v tableValue[K]) SetYAML(node *yaml.Node) (err error) {
	*v.target, err = limits.ReadTable(node, v.parseKey)
	return err
}

func (c *Config) finishFirewall() {
	s := &c.Firewall
	if len(s.ChannelRejectMessage) > maxRejectMessage {
		c.warn("channel-reject-message: cut to the %d bytes that lnd allows", maxRejectMessage)
		s.ChannelRejectMessage = s.ChannelRejectMessage[:maxRejectMessage]
	}
	// gRPC cannot send half a character.
	s.ChannelRejectMessage = strings.ToValidUTF8(s.ChannelRejectMessage, "")
	c.warnOfImpossibleChannels()
	c.warnOfLists("forward", s.ForwardMode, len(s.ForwardAllowlist), len(s.ForwardDenylist))
	c.warnOfLists("channel", s.ChannelMode, len(s.ChannelAllowlist), len(s.ChannelDenylist))
}

func (c *Config) warnOfLists(kind string, mode lists.Mode, allowed, denied int) {
	if mode == lists.Allowlist && allowed == 0 {
		c.warn("%[1]s-allowlist is empty, so every %[1]s is refused", kind)
	}
	if mode == lists.Denylist && denied == 0 && allowed > 0 && c.Origin(kind+"-mode") == FromDefault {
		c.warn("%[1]s-allowlist has no effect: set %[1]s-mode to allowlist", kind)
	}
}
