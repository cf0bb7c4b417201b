package manager

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/lrcd/lrcd/buckets"
)

// Scheme names a way of scoring channels and sharing them out.
type Scheme string

// The schemes.
const (
	// Endorsement scores the incoming channel and protects the outgoing one.
	Endorsement Scheme = "endorsement"
	// Accountability scores the outgoing channel and protects the incoming one.
	Accountability Scheme = "accountability"
	// Solo scores and protects both channels, and needs no signal.
	Solo Scheme = "solo"
)

// Recommended is the scheme to enforce today: advice takes its name from here.
const Recommended = Solo

var schemes = map[Scheme]func(Params) scheme{
	Endorsement:    newEndorsement,
	Accountability: newAccountability,
	Solo:           newSolo,
}

// Schemes lists the schemes by name.
func Schemes() []Scheme { return slices.Sorted(maps.Keys(schemes)) }

// NeedsSignal reports whether the scheme protects only HTLCs whose senders set
// the signal, or relies on other nodes to honour it.
func (s Scheme) NeedsSignal() bool { return s != Solo }

// GuardsOutgoing reports whether the scheme shares out an HTLC's outgoing channel,
// by the reputation of its sender.
func (s Scheme) GuardsOutgoing() bool { return s != Accountability }

// GuardsIncoming reports whether the scheme shares out an HTLC's incoming channel,
// by the reputation of its receiver.
func (s Scheme) GuardsIncoming() bool { return s != Endorsement }

func (s Scheme) String() string { return string(s) }

// MarshalText spells the scheme's name.
func (s Scheme) MarshalText() ([]byte, error) { return []byte(s), nil }

// UnmarshalText reads a scheme's name.
func (s *Scheme) UnmarshalText(text []byte) error {
	name := Scheme(strings.ToLower(string(text)))
	if err := name.validate(); err != nil {
		return err
	}
	*s = name
	return nil
}

func (s Scheme) validate() error {
	if schemes[s] != nil {
		return nil
	}
	var names []string
	for _, known := range Schemes() {
		names = append(names, string(known))
	}
	return fmt.Errorf("%.80q is not a known scheme: use one of %s", string(s), strings.Join(names, ", "))
}

// Params are the settings of a scheme.
type Params struct {
	Scheme Scheme
	// RevenueWindow is the time over which a channel's revenue is valued.
	RevenueWindow time.Duration
	// ReputationMultiplier is how many revenue windows a reputation spans.
	ReputationMultiplier int
	// ResolutionPeriod is how long an HTLC may be held without cost.
	ResolutionPeriod time.Duration
	// BlockTime turns an expiry into the longest possible hold.
	BlockTime time.Duration
	// ProtectedPercent is how much of a channel is kept for peers with a
	// reputation. Accountability has fixed shares and ignores it.
	ProtectedPercent buckets.Percent
}

// DefaultParams are the settings that the proposals recommend.
func DefaultParams() Params {
	return Params{
		Scheme:               Endorsement,
		RevenueWindow:        14 * 24 * time.Hour,
		ReputationMultiplier: 12,
		ResolutionPeriod:     90 * time.Second,
		BlockTime:            10 * time.Minute,
		ProtectedPercent:     50,
	}
}

const (
	year = 365 * 24 * time.Hour
	// These keep every product of a window and a multiplier within a Duration.
	maxRevenueWindow    = 10 * year
	maxReputationWindow = 200 * year
)

// Validate names the first setting that cannot work.
func (p Params) Validate() error {
	if err := p.Scheme.validate(); err != nil {
		return fmt.Errorf("scheme: %w", err)
	}
	switch {
	case p.RevenueWindow < time.Second || p.RevenueWindow > maxRevenueWindow:
		return errors.New("revenue-window: it must be between 1s and 10 years, such as 14d")
	case p.ReputationMultiplier < 1:
		return errors.New("reputation-multiplier: it must be at least 1, such as 12")
	case time.Duration(p.ReputationMultiplier) > maxReputationWindow/p.RevenueWindow:
		return errors.New("reputation-multiplier: times revenue-window it is over 200 years: lower one of them")
	case p.ResolutionPeriod <= 0:
		return errors.New("resolution-period: it must be above zero, such as 90s")
	case p.BlockTime <= 0:
		return errors.New("block-time: it must be above zero, such as 10m")
	case p.ProtectedPercent > 100:
		return errors.New("protected-percent: it must be between 0 and 100")
	}
	return nil
}

// SharesByPercent reports whether the scheme reads ProtectedPercent.
func (p Params) SharesByPercent() bool { return p.Scheme != Accountability }

// Fingerprint spells the settings that scores depend on. Scores may be merged
// only into a manager with the same fingerprint.
func (p Params) Fingerprint() string {
	return fmt.Sprintf("%s window=%s multiplier=%d period=%s",
		p.Scheme, p.RevenueWindow, p.ReputationMultiplier, p.ResolutionPeriod)
}

func (p Params) reputationWindow() time.Duration {
	return p.RevenueWindow * time.Duration(p.ReputationMultiplier)
}
