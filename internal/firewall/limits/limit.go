// Package limits holds the operator's fixed limits on HTLCs: how they are
// written, and the counts that they are checked against.
package limits

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/firewall/lists"
	"github.com/lrcd/lrcd/internal/text"
)

// Count is a number of HTLCs.
type Count uint64

// The two counts that are written as words.
const (
	Blocked   Count = 0
	Unlimited Count = math.MaxUint64
)

const (
	wordBlocked   = "blocked"
	wordUnlimited = "unlimited"
	// DefaultBurst is circuitbreaker's.
	DefaultBurst Count = 10
	maxCount     Count = 1_000_000_000
	maxBurst     Count = 1_000_000

	maxExpiry htlc.Blocks = 100_000
)

// Mode says what happens to an HTLC that is over a limit.
type Mode string

// The modes, which are circuitbreaker's.
const (
	ModeFail  Mode = "fail"
	ModeQueue Mode = "queue"
	// ModeQueuePeerInitiated queues only what came in on a channel that the peer opened.
	ModeQueuePeerInitiated Mode = "queue-peer-initiated"
	ModeBlock              Mode = "block"
)

// Limit bounds the HTLCs of one peer, channel or pair. Start from None: the zero value blocks.
type Limit struct {
	Pending    Count
	HourlyRate Count
	// Burst is how many HTLCs may come at once after a quiet time.
	Burst  Count
	Amount htlc.Msat
	Mode   Mode
	// MinAmount and Expiry bound each outgoing HTLC. Zero is no bound.
	MinAmount htlc.Msat
	Expiry    htlc.Blocks
	// Dust is how many HTLCs in flight may be too small to claim on chain.
	Dust Count
}

// None is the limit that lets everything through.
func None() Limit {
	return Limit{Pending: Unlimited, HourlyRate: Unlimited, Burst: DefaultBurst, Amount: htlc.Unlimited, Mode: ModeFail, Dust: Unlimited}
}

// Blocks reports whether nothing can ever pass.
func (l Limit) Blocks() bool {
	return l.Mode == ModeBlock || l.Pending == Blocked || l.HourlyRate == Blocked || l.Amount == 0
}

func (l Limit) binds() bool {
	return l.Mode == ModeBlock || l.Pending != Unlimited || l.HourlyRate != Unlimited || l.Amount != htlc.Unlimited ||
		l.MinAmount != 0 || l.Expiry != 0 || l.Dust != Unlimited
}

// Table is a default limit and the overrides of it. The zero value limits nothing.
type Table[K comparable] struct {
	// Default is nil when there is none.
	Default   *Limit
	Overrides map[K]Limit
}

// Empty reports whether the table says nothing.
func (t Table[K]) Empty() bool { return t.Default == nil && len(t.Overrides) == 0 }

// Spec is all the limits that the operator wrote.
type Spec struct {
	// Peers limits what each peer sends in, over all its channels.
	Peers Table[htlc.NodeID]
	// Channels limits what goes out on each channel.
	Channels Table[htlc.ChannelID]
	// Pairs limits what goes from one channel or peer to another.
	Pairs Table[lists.Entry]
}

// Empty reports whether there are no limits.
func (s *Spec) Empty() bool { return s.Peers.Empty() && s.Channels.Empty() && s.Pairs.Empty() }

func (c Count) String() string {
	switch c {
	case Blocked:
		return wordBlocked
	case Unlimited:
		return wordUnlimited
	}
	return strconv.FormatUint(uint64(c), 10)
}

func parseCount(text string) (Count, error) {
	switch strings.ToLower(text) {
	case wordBlocked:
		return Blocked, nil
	case wordUnlimited:
		return Unlimited, nil
	}
	number, err := strconv.ParseUint(strings.ReplaceAll(text, "_", ""), 10, 64)
	if err != nil || Count(number) > maxCount {
		return 0, fmt.Errorf("%.80q is not a count: write a whole number up to %d, unlimited or blocked", text, maxCount)
	}
	if number == 0 {
		return 0, errZero
	}
	return Count(number), nil
}

var errZero = fmt.Errorf("0 could mean either: write %s or %s", wordUnlimited, wordBlocked)

func parseAmount(written string) (htlc.Msat, error) {
	switch strings.ToLower(written) {
	case wordBlocked:
		return 0, nil
	case wordUnlimited:
		return htlc.Unlimited, nil
	case "0":
		return 0, errZero
	}
	amount, err := text.ParseAmount(written)
	// A bare number could be sat or msat, so a limit names its unit.
	hasUnit := strings.ContainsFunc(written, unicode.IsLetter)
	switch {
	case hasUnit && errors.Is(err, text.ErrAmountTooLarge):
		return 0, fmt.Errorf("%.80q %w: write unlimited", written, text.ErrAmountTooLarge)
	case !hasUnit || err != nil:
		return 0, fmt.Errorf("%.80q is not an amount: write it like 500000 sat, 1000 msat or 0.05 btc, or unlimited or blocked", written)
	case amount == 0:
		return 0, errZero
	}
	return amount, nil
}

func formatAmount(amount htlc.Msat) string {
	switch amount {
	case 0:
		return wordBlocked
	case htlc.Unlimited:
		return wordUnlimited
	}
	return text.FormatAmount(amount)
}

// ParseMinimum reads a smallest amount, where 0 and unlimited both mean that there is none.
func ParseMinimum(written string) (htlc.Msat, error) {
	amount, err := parseAmount(written)
	switch {
	case errors.Is(err, errZero) || err == nil && amount == htlc.Unlimited:
		return 0, nil
	case err != nil || amount == 0:
		return 0, fmt.Errorf("%.80q is not a smallest amount: write it like 10 sat or 1000 msat, or 0 for none", written)
	}
	return amount, nil
}

func parseExpiry(written string) (htlc.Blocks, error) {
	if strings.EqualFold(written, wordUnlimited) {
		return 0, nil
	}
	blocks, err := text.ParseInt(written, 1, maxExpiry)
	if err != nil {
		return 0, fmt.Errorf("%w (blocks), or unlimited", err)
	}
	return blocks, nil
}

func formatExpiry(blocks htlc.Blocks) string {
	if blocks == 0 {
		return wordUnlimited
	}
	return Count(blocks).String()
}

// ParseMode reads a mode in our spelling or circuitbreaker's.
func ParseMode(text string) (Mode, error) {
	switch mode := Mode(strings.ReplaceAll(strings.ToLower(text), "_", "-")); mode {
	case ModeFail, ModeQueue, ModeQueuePeerInitiated, ModeBlock:
		return mode, nil
	case wordBlocked:
		return ModeBlock, nil
	}
	return "", fmt.Errorf("%.80q is not a limit mode: use one of fail, queue, queue-peer-initiated, block", text)
}
