package synth

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/lrcd/lrcd/htlc"
)

// Profile names a kind of node.
type Profile string

// The profiles.
const (
	// Small is a quiet node: a few settled forwards a week among many failures.
	Small Profile = "small"
	// Busy is a routing node with peers of very different sizes.
	Busy Profile = "busy"
	// Wallet serves many small wallets through a few large channels.
	Wallet Profile = "wallet"
	// Router has 30 peers and 400 attempts a day.
	Router Profile = "router"
	// Hobby has 10 peers and 30 attempts a day.
	Hobby Profile = "hobby"
)

// Profiles lists the profiles.
func Profiles() []Profile { return []Profile{Router, Hobby, Small, Busy, Wallet} }

// ParseProfile reads a profile's name.
func ParseProfile(text string) (Profile, error) {
	profile := Profile(strings.ToLower(text))
	if !slices.Contains(Profiles(), profile) {
		return "", fmt.Errorf("%.80q is not a synthetic node: use router, hobby, small, busy or wallet", text)
	}
	return profile, nil
}

const (
	sat = 1000
	day = 24 * time.Hour
	// blockTime is the mean time between blocks.
	blockTime = 10 * time.Minute

	// slowShare of HTLCs are held for between slowHold and longestHold.
	slowShare   = 0.014
	slowHold    = 90 * time.Second
	longestHold = 12 * time.Hour
	// burstShare of attempts come as several HTLCs at once: parts or probes.
	burstShare   = 0.1
	largestBurst = 6
)

// spread is a log-normal distribution.
type spread struct{ median, sigma float64 }

// between is a uniform distribution.
type between struct{ low, high float64 }

// group describes channels of one kind.
type group struct {
	count    int
	capacity spread
	feePPM   spread
	// skew is the exponent of the Zipf law by which traffic picks a channel.
	skew float64
	// lateShare of the channels open at some point during the history.
	lateShare float64
	// narrowShare of the channels have 30 slots in place of 483.
	narrowShare float64
	large       large
}

// large says what share of the payments take what part of the smaller channel.
type large struct {
	share float64
	part  between
}

type shape struct {
	span             time.Duration
	settledPerDay    float64
	failedPerSettled float64
	amount           spread
	routers          group
	wallets          group
	// rebalanceEvery is the mean time between the operator's looks at a channel.
	rebalanceEvery time.Duration
	// escrowsPerDay and swapsPerDay come on top of the ordinary payments.
	escrowsPerDay, swapsPerDay float64
}

var shapes = map[Profile]shape{
	Router: {
		span: 90 * day, settledPerDay: 120, failedPerSettled: 7.0 / 3,
		// Splitting into parts and the limits of the balances bring the median HTLC down to about half of this.
		amount:         spread{70_000 * sat, 1.9},
		rebalanceEvery: 3 * day, escrowsPerDay: 2, swapsPerDay: 0.2,
		routers: group{count: 30, capacity: spread{5e6 * sat, 0.3}, feePPM: spread{250, 0.6}, skew: 1, lateShare: 0.1},
	},
	Hobby: {
		span: 180 * day, settledPerDay: 4.4, failedPerSettled: 5.8,
		amount:         spread{66_000 * sat, 1.9},
		rebalanceEvery: 7 * day, escrowsPerDay: 0.1, swapsPerDay: 0.01,
		routers: group{count: 10, capacity: spread{2e6 * sat, 0.3}, feePPM: spread{150, 0.6}, skew: 1, lateShare: 0.1},
	},
	Small: {
		span: 365 * day, settledPerDay: 4.0 / 7, failedPerSettled: 20,
		amount: spread{15_000 * sat, 1.4}, rebalanceEvery: 14 * day,
		routers: group{
			count: 14, capacity: spread{1e6 * sat, 0.25}, feePPM: spread{80, 0.6},
			skew: 0.9, lateShare: 0.2, narrowShare: 0.25, large: large{0.03, between{0.45, 0.52}},
		},
	},
	Busy: {
		span: 120 * day, settledPerDay: 200, failedPerSettled: 4,
		amount: spread{30_000 * sat, 1.8}, rebalanceEvery: 3 * day,
		routers: group{
			count: 60, capacity: spread{6e6 * sat, 0.8}, feePPM: spread{250, 0.8},
			skew: 1, lateShare: 0.2, narrowShare: 0.25, large: large{0.003, between{0.2, 0.7}},
		},
	},
	Wallet: {
		span: 120 * day, settledPerDay: 200, failedPerSettled: 1,
		amount: spread{8_000 * sat, 1.6}, rebalanceEvery: 3 * day,
		routers: group{
			count: 6, capacity: spread{40e6 * sat, 0.5}, feePPM: spread{1000, 0.4},
			skew: 0.8, large: large{0.01, between{0.5, 0.95}},
		},
		wallets: group{
			count: 200, capacity: spread{600_000 * sat, 0.8}, feePPM: spread{1000, 0},
			skew: 0.8, lateShare: 0.3, narrowShare: 0.5, large: large{0.01, between{0.5, 0.95}},
		},
	},
}

// limit is what lnd allows in flight by default: the capacity less 1%.
func limit(capacity htlc.Msat, slots int) htlc.Load {
	return htlc.Load{Slots: slots, Liquidity: capacity - capacity/100}
}
