package config

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/firewall/limits"
	"github.com/lrcd/lrcd/internal/firewall/lists"
	"github.com/lrcd/lrcd/internal/text/yamlnode"
)

// isCircuitbreakerFile knows circuitbreaker.yaml, which it had before it had a database.
func isCircuitbreakerFile(root *yaml.Node) (found bool) {
	// A fault in the block is reported when it is read.
	_ = yamlnode.Each(root, func(key string, _ *yaml.Node) error {
		found = found || slices.Contains([]string{"maxPendingHtlcs", "htlcMinInterval", "htlcBurstSize", "groups"}, key)
		return nil
	})
	return found
}

// readCircuitbreakerFile gives peer-limits. Settings of lrcd's may stand beside its keys.
func (l *loader) readCircuitbreakerFile(root *yaml.Node) error {
	table := limits.Table[htlc.NodeID]{Overrides: map[htlc.NodeID]limits.Limit{}}
	limit, err := readCircuitbreakerLimit(root, func(key string, node *yaml.Node) error {
		switch key {
		case "groups":
			return readCircuitbreakerGroups(node, table.Overrides)
		case "mode":
			if err := l.readKey(key, node); err != nil {
				return fmt.Errorf("%w; or circuitbreaker's fail, queue or queue_peer_initiated", err)
			}
			return nil
		case "holdFee":
			l.config.warn("holdFee is ignored: it only made circuitbreaker report fees that nobody paid")
			return nil
		case limits.PeerSetting:
			return fmt.Errorf("%s: circuitbreaker's keys in this file set it too: keep one of the two", key)
		}
		return l.readKey(key, node)
	})
	table.Default = &limit
	l.config.Firewall.Limits.Peers, l.config.origins[limits.PeerSetting] = table, FromFile
	return err
}

func readCircuitbreakerGroups(groups *yaml.Node, into map[htlc.NodeID]limits.Limit) error {
	if !yamlnode.IsNull(groups) && yamlnode.Resolve(groups).Kind != yaml.SequenceNode {
		return errors.New(`groups: expected a list, with "- " before each group`)
	}
	for _, group := range yamlnode.Resolve(groups).Content {
		var peers []htlc.NodeID
		limit, err := readCircuitbreakerLimit(group, func(key string, node *yaml.Node) error {
			if key != "peers" {
				return fmt.Errorf("groups: unknown key %q: use maxPendingHtlcs, htlcMinInterval, htlcBurstSize, mode or peers", keyPattern.FindString(key))
			}
			return setFromNode(List(&peers, lists.ParsePeer), node)
		})
		if err != nil {
			return err
		}
		for _, peer := range peers {
			if _, twice := into[peer]; twice {
				return yamlnode.At(group, fmt.Errorf("groups: %s is listed twice: keep one of the two", peer))
			}
			into[peer] = limit
		}
	}
	return nil
}

// readCircuitbreakerLimit hands the keys that are not its own to other. As in
// circuitbreaker, a group takes nothing from the default, and 0 is no limit.
func readCircuitbreakerLimit(block *yaml.Node, other func(string, *yaml.Node) error) (limits.Limit, error) {
	limit := limits.None()
	var pending, burst int
	var interval time.Duration
	values := map[string]Value{
		"maxPendingHtlcs": Int(&pending, 0, 1_000_000_000),
		"htlcBurstSize":   Int(&burst, 0, 1_000_000),
		"htlcMinInterval": Duration(&interval, 0, time.Hour),
	}
	err := yamlnode.Each(block, func(key string, node *yaml.Node) error {
		if mode, err := limits.ParseMode(yamlnode.Resolve(node).Value); key == "mode" && err == nil {
			limit.Mode = mode
			return nil
		}
		value, own := values[key]
		if !own {
			return other(key, node)
		}
		if yamlnode.IsNull(node) {
			return nil
		}
		if err := setFromNode(value, node); err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
		return nil
	})
	if pending > 0 {
		limit.Pending = limits.Count(pending)
	}
	if interval > 0 {
		limit.HourlyRate = limits.Count(math.Round(float64(time.Hour) / float64(max(interval, time.Millisecond))))
		limit.Burst = limits.Count(max(1, burst))
	}
	return limit, err
}
