// Package rules compiles the operator's lists, scripts and limits into one
// immutable value, which the daemon, check and replay share.
package rules

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/firewall/limits"
	"github.com/lrcd/lrcd/internal/firewall/lists"
	"github.com/lrcd/lrcd/internal/firewall/script"
	"github.com/lrcd/lrcd/internal/text"
)

// The names that electronwall gives its scripts.
const (
	ForwardFile = "HtlcForward.js"
	ChannelFile = "ChannelAccept.js"
)

// Set is the operator's rules. It is safe to share between engines.
type Set struct {
	settings config.Firewall

	forwards lists.Index
	openers  lists.Openers
	zeroConf map[htlc.NodeID]bool
	trusted  map[htlc.NodeID]bool
	plan     *limits.Plan

	forwardScript, channelScript *script.Script
	warnings                     []string
}

// None is the set with no rules.
func None() *Set { return &Set{settings: config.Default().Firewall} }

// OfLimits is the set with no rules but these limits.
func OfLimits(spec limits.Spec) *Set {
	s := None()
	s.settings.Limits, s.plan = spec, limits.NewPlan(spec)
	return s
}

// Compile reads the scripts and indexes the rest. The settings must not change
// afterwards. Every error is a *config.Error.
func Compile(settings *config.Firewall) (*Set, error) {
	s := &Set{
		settings: *settings,
		forwards: lists.NewIndex(active(settings.ForwardMode, settings.ForwardAllowlist, settings.ForwardDenylist)),
		openers:  lists.NewOpeners(active(settings.ChannelMode, settings.ChannelAllowlist, settings.ChannelDenylist)),
		zeroConf: setOf(settings.ZeroConfPeers),
		trusted:  setOf(settings.Trusted),
		plan:     limits.NewPlan(settings.Limits),
	}
	if err := s.loadScripts(); err != nil {
		return nil, &config.Error{Err: err}
	}
	return s, nil
}

func active[T any](mode lists.Mode, allowlist, denylist []T) []T {
	switch mode {
	case lists.Allowlist:
		return allowlist
	case lists.Denylist:
		return denylist
	default:
		return nil
	}
}

func setOf(peers []htlc.NodeID) map[htlc.NodeID]bool {
	set := make(map[htlc.NodeID]bool, len(peers))
	for _, peer := range peers {
		set[peer] = true
	}
	return set
}

// loadScripts allows one of the two scripts to be missing. If both are, the folder is wrong.
func (s *Set) loadScripts() (err error) {
	forwardMode, channelMode := s.settings.ForwardMode, s.settings.ChannelMode
	if !s.settings.ApplyScripts || forwardMode == lists.Passthrough && channelMode == lists.Passthrough {
		return nil
	}
	if s.forwardScript, err = s.loadScript(ForwardFile, forwardMode); err != nil {
		return err
	}
	if s.channelScript, err = s.loadScript(ChannelFile, channelMode); err != nil {
		return err
	}
	if !s.exists(ForwardFile) && !s.exists(ChannelFile) {
		return fmt.Errorf("rules-apply: %s has neither %s nor %s: add one, or set rules-dir to their folder",
			s.settings.ScriptDir, ForwardFile, ChannelFile)
	}
	return nil
}

func (s *Set) exists(name string) bool {
	_, err := os.Stat(filepath.Join(s.settings.ScriptDir, name))
	return err == nil
}

func (s *Set) loadScript(name string, mode lists.Mode) (*script.Script, error) {
	if mode == lists.Passthrough {
		return nil, nil
	}
	path := filepath.Join(s.settings.ScriptDir, name)
	source, err := text.ReadFile(path, script.MaxSize)
	if errors.Is(err, fs.ErrNotExist) {
		s.warnings = append(s.warnings, fmt.Sprintf("rules-apply: there is no %s, so that script is not run", path))
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("rules-dir: %w", err)
	}
	return script.Compile(path, source, s.settings.ScriptTimeout)
}

// Warnings name what was accepted but is probably not what the operator meant.
func (s *Set) Warnings() []string { return s.warnings }

// Settings are those that the set was compiled from. Do not change them.
func (s *Set) Settings() *config.Firewall { return &s.settings }

// Limits is nil when there are none.
func (s *Set) Limits() *limits.Plan { return s.plan }

// ForwardScript is nil when there is none.
func (s *Set) ForwardScript() *script.Script { return s.forwardScript }

// ChannelScript is nil when there is none.
func (s *Set) ChannelScript() *script.Script { return s.channelScript }

// HasForwardList reports whether CheckForwardList can refuse anything.
func (s *Set) HasForwardList() bool {
	return len(s.forwards) > 0 || s.settings.ForwardMode == lists.Allowlist
}

// CheckForwardList gives the reason why the lists refuse a route, or ReasonNone,
// and the entry that matches it, if any.
func (s *Set) CheckForwardList(route *lists.Route) (htlc.Reason, *lists.Entry) {
	entry := s.forwards.Match(route)
	return listRefusal(s.settings.ForwardMode, entry != nil), entry
}

// JudgesChannels reports whether any rule concerns the opening of channels.
func (s *Set) JudgesChannels() bool {
	return s.settings.ChannelMode == lists.Allowlist || len(s.openers) > 0 || s.channelScript != nil || len(s.zeroConf) > 0 ||
		s.settings.ChannelMaxHTLCs != 0 || s.settings.ChannelMinHTLC != 0
}

// CheckChannelList gives the reason why the lists refuse a node's channel, or ReasonNone.
func (s *Set) CheckChannelList(peer htlc.NodeID) htlc.Reason {
	return listRefusal(s.settings.ChannelMode, s.openers.Has(peer))
}

func listRefusal(mode lists.Mode, listed bool) htlc.Reason {
	switch {
	case mode == lists.Denylist && listed:
		return htlc.ReasonDenylist
	case mode == lists.Allowlist && !listed:
		return htlc.ReasonNotAllowlisted
	}
	return htlc.ReasonNone
}

// GrantsZeroConf reports whether the peer may have a zero-conf channel.
func (s *Set) GrantsZeroConf(peer htlc.NodeID) bool { return s.zeroConf[peer] }

// Trusts reports whether the peer is on the trusted list.
func (s *Set) Trusts(peer htlc.NodeID) bool { return s.trusted[peer] }

// Judge runs a script. It gives the reason to refuse or ReasonNone, and the
// script's failure if the fallback decided.
func Judge(s *script.Script, input script.Input, fallback config.Fallback) (refusal htlc.Reason, failure error) {
	accepted, failure := s.Run(input)
	switch {
	case failure != nil && fallback == config.FallbackReject:
		return htlc.ReasonScriptError, failure
	case failure == nil && !accepted:
		return htlc.ReasonScript, nil
	}
	return htlc.ReasonNone, failure
}
