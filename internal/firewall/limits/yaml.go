package limits

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/text/yamlnode"
)

// The settings that hold the three tables.
const (
	PeerSetting    = "peer-limits"
	ChannelSetting = "channel-limits"
	PairSetting    = "pair-limits"
)

const (
	keyDefault = "default"
	keyPending = "max-pending"
	keyRate    = "max-hourly-rate"
	keyBurst   = "burst"
	keyAmount  = "max-amount"
	keyMode    = "mode"

	keyMinAmount = "min-amount"
	keyExpiry    = "max-expiry"
	keyDust      = "max-dust-htlcs"
)

// Key is what a table is indexed by.
type Key interface {
	comparable
	fmt.Stringer
}

// ReadTable reads a block of limits. An override takes from the default whatever it leaves out.
func ReadTable[K Key](block *yaml.Node, parseKey func(string) (K, error)) (Table[K], error) {
	var table Table[K]
	base := None()
	err := yamlnode.Each(block, func(name string, node *yaml.Node) (err error) {
		if !strings.EqualFold(name, keyDefault) {
			return nil
		}
		if table.Default != nil {
			return errors.New("default is listed twice: keep one of the two")
		}
		base, err = readLimit(node, None())
		table.Default = &base
		return wrap(keyDefault, err)
	})
	if err != nil {
		return Table[K]{}, err
	}
	err = yamlnode.Each(block, func(name string, node *yaml.Node) error {
		if strings.EqualFold(name, keyDefault) {
			return nil
		}
		if slices.Contains(fieldNames, name) {
			return fmt.Errorf(`%s stands on its own: indent it under "default:" or under what it should limit`, name)
		}
		key, err := parseKey(name)
		if err != nil {
			return err
		}
		if _, twice := table.Overrides[key]; twice {
			return fmt.Errorf("%s is listed twice: keep one of the two", key)
		}
		if table.Overrides == nil {
			table.Overrides = map[K]Limit{}
		}
		table.Overrides[key], err = readLimit(node, base)
		return wrap(key.String(), err)
	})
	return table, err
}

func wrap(name string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", name, err)
}

var fieldNames = []string{keyPending, keyRate, keyBurst, keyAmount, keyMode, keyMinAmount, keyExpiry, keyDust}

func readLimit(node *yaml.Node, limit Limit) (Limit, error) {
	if word, err := yamlnode.Text(node); err == nil {
		switch strings.ToLower(word) {
		case wordUnlimited:
			return None(), nil
		case wordBlocked:
			limit = None()
			limit.Mode = ModeBlock
			return limit, nil
		}
		return limit, fmt.Errorf("%.80q is not a limit: write unlimited, blocked, or a block of %s", word, strings.Join(fieldNames, ", "))
	}
	// An override of a blocked default is an exception to it.
	if limit.Mode == ModeBlock {
		limit.Mode = ModeFail
	}
	err := yamlnode.Each(node, func(name string, value *yaml.Node) error {
		if !slices.Contains(fieldNames, name) {
			if nearest, found := text.NearestWord(name, fieldNames); found {
				return fmt.Errorf("unknown key %.80q: did you mean %s?", name, nearest)
			}
			return fmt.Errorf("unknown key %.80q: use one of %s", name, strings.Join(fieldNames, ", "))
		}
		written, err := yamlnode.Text(value)
		if err == nil {
			err = limit.setField(name, written)
		}
		return wrap(name, err)
	})
	return limit, err
}

func (l *Limit) setField(name, text string) (err error) {
	switch name {
	case keyPending:
		l.Pending, err = parseCount(text)
	case keyRate:
		l.HourlyRate, err = parseCount(text)
	case keyAmount:
		l.Amount, err = parseAmount(text)
	case keyMinAmount:
		l.MinAmount, err = ParseMinimum(text)
	case keyExpiry:
		l.Expiry, err = parseExpiry(text)
	case keyDust:
		l.Dust, err = parseCount(text)
	case keyMode:
		l.Mode, err = ParseMode(text)
	case keyBurst:
		if l.Burst, err = parseCount(text); err != nil || l.Burst == Blocked || l.Burst > maxBurst {
			err = errors.New("write a whole number from 1 to " + maxBurst.String())
		}
	}
	return err
}

// YAML spells the limits as settings that are ready to paste.
func (s *Spec) YAML() string {
	return titled(PeerSetting, TableYAML(s.Peers)) +
		titled(ChannelSetting, TableYAML(s.Channels)) +
		titled(PairSetting, TableYAML(s.Pairs))
}

func titled(setting, body string) string {
	if body == "" {
		return ""
	}
	return setting + ":\n" + body
}

// TableYAML spells a table as an indented block that ReadTable reads back.
func TableYAML[K Key](table Table[K]) string {
	base, head := None(), ""
	if table.Default != nil {
		head = fmt.Sprintf("  %s:\n%s", keyDefault, table.Default.yaml(base))
		base = *table.Default
	}
	blocks := make([]string, 0, len(table.Overrides))
	for key, limit := range table.Overrides {
		blocks = append(blocks, fmt.Sprintf("  %q:\n%s", key.String(), limit.yaml(base)))
	}
	slices.Sort(blocks)
	return head + strings.Join(blocks, "")
}

// yaml always spells circuitbreaker's three fields, and the others where they differ from base.
func (l Limit) yaml(base Limit) string {
	line := func(key, value string) string { return "    " + key + ": " + value + "\n" }
	lines := line(keyPending, l.Pending.String()) + line(keyRate, l.HourlyRate.String())
	if l.Burst != base.Burst {
		lines += line(keyBurst, l.Burst.String())
	}
	if l.Amount != base.Amount {
		lines += line(keyAmount, formatAmount(l.Amount))
	}
	if l.MinAmount != base.MinAmount {
		lines += line(keyMinAmount, text.FormatAmount(l.MinAmount))
	}
	if l.Expiry != base.Expiry {
		lines += line(keyExpiry, formatExpiry(l.Expiry))
	}
	if l.Dust != base.Dust {
		lines += line(keyDust, l.Dust.String())
	}
	return lines + line(keyMode, string(l.Mode))
}
