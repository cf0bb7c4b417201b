// Package attack lays a jamming attack over the end of a node's history, in a
// model of lnd's slots and balances, and counts the honest payments that
// survive under each defence. It is a simulation: nothing touches a network.
//
// The attacker learns what a defence allows from its verdicts alone, and searches
// over amounts, expiries and order. Each defence is reported under the strategy
// that hurt it most.
package attack

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/manager"
)

// The defaults and limits of Options.
const (
	DefaultChannels = 10
	DefaultDuration = 28 * 24 * time.Hour
	DefaultHold     = 5 * time.Second
	DefaultExpiry   = htlc.Blocks(200)
	// DefaultCapital is for the attacks from behind every peer. With no limit
	// they look like all of the node's customers at once, and nothing stops them.
	DefaultCapital = 10.0
	// DefaultPeerCap is circuitbreaker's default limit on pending HTLCs.
	DefaultPeerCap = 5

	MaxChannels = 1000
	// MaxCapital is the victim's whole capacity.
	MaxCapital  = 200
	MaxDuration = 365 * 24 * time.Hour
	// MaxRows is the most forwards held in memory. The attack is shortened to fit.
	MaxRows = 200_000
)

// Options describe the attacks. Every zero value has a default.
type Options struct {
	// Kinds defaults to all of them.
	Kinds []Kind
	// Victim defaults to the channel that earned most in the direction attacked.
	Victim htlc.ChannelID
	// VictimSlots replaces the victim's own slot limits.
	VictimSlots int
	// Channels is how many channels the attacker has, each as a different peer.
	Channels int
	// Budget is the most that the attacker pays in fees. Zero is what it takes.
	Budget htlc.Msat
	// Capital is the most that the attacker locks at once, as a percentage of half
	// the victim's capacity. Zero is no limit, or else DefaultCapital.
	Capital float64
	// Duration is cut to half of the history, so that there is a past to score.
	Duration time.Duration
	Seed     uint64
	// SkipZeroFee leaves out the runs against a victim that charges no fee.
	SkipZeroFee bool
	// Hold and Expiry are assumed for forwards that lack them.
	Hold   time.Duration
	Expiry htlc.Blocks
	// Played, if set, is called from any goroutine when an attack on one defence is done.
	Played func()
}

// Validate names the first option that cannot work.
func (o Options) Validate() error {
	for _, kind := range o.Kinds {
		if err := kind.validate(); err != nil {
			return err
		}
	}
	switch {
	case o.Channels < 0 || o.Channels > MaxChannels:
		return fmt.Errorf("the attacker cannot have %d channels: give between 1 and %d", o.Channels, MaxChannels)
	case o.VictimSlots < 0 || o.VictimSlots > htlc.MaxSlots:
		return fmt.Errorf("the victim cannot have %d slots: give between 1 and %d", o.VictimSlots, htlc.MaxSlots)
	case o.Duration < 0 || o.Duration > MaxDuration:
		return errors.New("the attack must last between 1s and 365d, such as 28d")
	case o.Budget > htlc.MaxMsat:
		return errors.New("the attacker's budget is more bitcoin than there is: lower it")
	case !(o.Capital >= 0 && o.Capital <= MaxCapital):
		return fmt.Errorf("the attacker's capital cannot be %g%%: give a percentage above 0 and up to %d", o.Capital, MaxCapital)
	case o.Hold < 0:
		return errors.New("the assumed hold time is negative: give one such as 5s")
	}
	return nil
}

func (o Options) withDefaults() Options {
	if len(o.Kinds) == 0 {
		o.Kinds = Kinds()
	}
	o.Channels = cmp.Or(o.Channels, DefaultChannels)
	o.Duration = cmp.Or(o.Duration, DefaultDuration)
	o.Hold = cmp.Or(o.Hold, DefaultHold)
	o.Expiry = cmp.Or(o.Expiry, DefaultExpiry)
	return o
}

// Defence is what stands between the attacker and lnd's own limits.
type Defence struct {
	Name string
	// PeerCap limits the HTLCs in flight from one peer. Zero is no limit.
	PeerCap int
	// Params is an enforced scheme, unless its Scheme is empty.
	Params manager.Params
}

// None leaves the node to lnd's own limits.
func None() Defence { return Defence{Name: "none"} }

// FixedCap allows each peer a number of HTLCs in flight.
func FixedCap(pending int) Defence {
	return Defence{Name: fmt.Sprintf("cap of %d", pending), PeerCap: pending}
}

// Enforce enforces a scheme.
func Enforce(params manager.Params) Defence {
	return Defence{Name: params.Scheme.String(), Params: params}
}

// Defences lists none, the default fixed cap, and each scheme with these settings.
func Defences(params manager.Params) []Defence {
	defences := []Defence{None(), FixedCap(DefaultPeerCap)}
	for _, params.Scheme = range manager.Schemes() {
		defences = append(defences, Enforce(params))
	}
	return defences
}

func (d Defence) scored() bool { return d.Params.Scheme != "" }
