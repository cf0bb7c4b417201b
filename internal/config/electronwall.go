package config

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/lrcd/lrcd/internal/text/yamlnode"
)

// electronwallNames maps the keys that electronwall spells otherwise to our settings.
var electronwallNames = map[string]string{
	"host":              "rpcserver",
	"macaroon_path":     "macaroonpath",
	"tls-path":          "tlscertpath",
	"channel-whitelist": "channel-allowlist",
	"channel-blacklist": "channel-denylist",
	"forward-whitelist": "forward-allowlist",
	"forward-blacklist": "forward-denylist",
	// These are from the releases in which it only accepted channels.
	"tls_path":       "tlscertpath",
	"whitelist":      "channel-allowlist",
	"blacklist":      "channel-denylist",
	"reject_message": "channel-reject-message",
}

const (
	debugKey = "debug"
	rulesKey = "rules"
	// acceptKey is the allowlist of its first releases, which had no mode.
	acceptKey = "accept"
)

func electronwallKeys() []string {
	return append(slices.Sorted(maps.Keys(electronwallNames)), debugKey, rulesKey, acceptKey)
}

func (l *loader) readElectronwallKey(key string, node *yaml.Node) (handled bool, err error) {
	if name, renamed := electronwallNames[key]; renamed {
		return true, l.setFromFile(key, name, node)
	}
	switch key {
	case "mode":
		if mode := strings.ToLower(yamlnode.Resolve(node).Value); mode == "whitelist" || mode == "blacklist" {
			return true, l.setFromFile(key, "channel-mode", node)
		}
	case acceptKey:
		if err := l.setFromFile(key, "channel-mode", scalar(node, "allowlist")); err != nil {
			return true, err
		}
		return true, l.setFromFile(key, "channel-allowlist", node)
	case "workers":
		l.config.warn("workers is ignored: lrcd needs no such setting")
		return true, nil
	case debugKey:
		return true, l.readDebug(node)
	case rulesKey:
		return true, l.readNested(key, node)
	}
	return false, nil
}

func (l *loader) readDebug(node *yaml.Node) error {
	if yamlnode.IsNull(node) {
		return nil
	}
	var debug bool
	if err := setFromNode(Bool(&debug), node); err != nil {
		return fmt.Errorf("%s: %w", debugKey, err)
	}
	if !debug {
		return nil
	}
	return l.setFromFile(debugKey, "log-level", scalar(node, "debug"))
}

// readNested reads rules.oneml.active as rules-oneml-active, and so on.
func (l *loader) readNested(parent string, block *yaml.Node) error {
	if !yamlnode.IsNull(block) && yamlnode.Resolve(block).Kind != yaml.MappingNode {
		return fmt.Errorf(`%s: expected indented lines of the form "key: value" below it`, parent)
	}
	return yamlnode.Each(block, func(child string, node *yaml.Node) error {
		key := parent + "." + child
		if key == "rules.oneml" || key == "rules.amboss" {
			return l.readNested(key, node)
		}
		// electronwall's timeouts are bare seconds, and 0 is what leaving one out gives.
		if seconds, err := strconv.Atoi(yamlnode.Resolve(node).Value); err == nil && child == "timeout" {
			if seconds == 0 {
				return nil
			}
			node = scalar(node, strconv.Itoa(seconds)+"s")
		}
		return l.setFromFile(key, strings.ReplaceAll(key, ".", "-"), node)
	})
}

func scalar(at *yaml.Node, text string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text, Line: at.Line}
}
