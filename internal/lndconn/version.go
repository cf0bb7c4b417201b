package lndconn

import (
	"fmt"
	"slices"

	"github.com/lrcd/lrcd/htlc"
)

// Version is an lnd release. The zero value is one that could not be read.
type Version struct {
	Major, Minor, Patch int
}

// ParseVersion reads GetInfo's version, such as "0.21.2-beta commit=v0.21.2-beta".
func ParseVersion(text string) (Version, error) {
	var v Version
	if _, err := fmt.Sscanf(text, "%d.%d.%d", &v.Major, &v.Minor, &v.Patch); err != nil {
		return Version{}, fmt.Errorf("%.80q is not an lnd version", text)
	}
	return v, nil
}

func (v Version) String() string { return fmt.Sprintf("%d.%d.%d", v.Major, v.Minor, v.Patch) }

// AtLeast reports whether this release is the other one, or later.
func (v Version) AtLeast(other Version) bool {
	return slices.Compare([]int{v.Major, v.Minor, v.Patch}, []int{other.Major, other.Minor, other.Patch}) >= 0
}

// InterceptorDanger says why no interceptor should attach to this release, and what
// to do about it. It is empty for most.
func (v Version) InterceptorDanger() string {
	if v != (Version{0, 20, 2}) && v != (Version{0, 21, 1}) {
		return ""
	}
	return fmt.Sprintf("on lnd %s, one HTLC can halt all forwarding while any interceptor is attached: install lnd %s or later",
		v, Version{v.Major, v.Minor, v.Patch + 1})
}

// HasSignal reports whether an interceptor can read and set the signal, and refuse
// by underpayment.
func (v Version) HasSignal() bool { return v.AtLeast(Version{0, 18, 4}) }

// RelaysSignal reports whether lnd passes the signal on by itself. 0.19 and
// 0.20 stopped doing so at the start of 2026.
func (v Version) RelaysSignal() bool { return v.AtLeast(Version{0, 21, 0}) }

// HistoryHasIDs reports whether new ForwardingHistory records name their HTLC.
func (v Version) HistoryHasIDs() bool { return v.AtLeast(Version{0, 19, 2}) }

// ClaimMargin is how long before an incoming HTLC expires lnd goes on chain to claim
// it. An unreadable version gets the larger margin, and so the earlier deadline.
func (v Version) ClaimMargin() htlc.Blocks {
	if v == (Version{}) || v.AtLeast(Version{0, 21, 0}) {
		return 16
	}
	return 10
}
