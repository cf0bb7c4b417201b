package htlc

// The numbers of Outcome, Bucket and Reason are stored: only append to them.

// Outcome is what should happen to an HTLC.
type Outcome uint8

// The outcomes. OutcomeQueue is never final: another decision follows it.
const (
	OutcomeUnknown Outcome = iota
	OutcomeForward
	OutcomeFail
	OutcomeQueue
	NumOutcomes = iota
)

// Bucket is a share of a channel's slots and liquidity.
type Bucket uint8

// The buckets.
const (
	BucketNone Bucket = iota
	BucketGeneral
	BucketProtected
	BucketCongestion
	NumBuckets = iota
)

// Reason says why an HTLC got its outcome.
type Reason uint8

// The reasons.
const (
	ReasonNone Reason = iota

	ReasonGeneralRoom    // the general bucket had room
	ReasonReputation     // reputation was sufficient
	ReasonTrusted        // the peer is on the operator's trusted list
	ReasonCongestionRoom // the congestion bucket had room
	ReasonSlotsFull      // no slot that the HTLC may use is free
	ReasonLiquidityFull  // the amount does not fit what the HTLC may use
	ReasonLowReputation  // the HTLC needs reputation that is not there
	ReasonHolding        // past holds have used up the reputation

	ReasonDenylist       // an entry of the denylist matches
	ReasonNotAllowlisted // no entry of the allowlist matches
	ReasonScript         // the forward script said no
	ReasonScriptError    // the forward script failed, and the fallback is no
	ReasonBlocked        // a limit is set to blocked
	ReasonPendingLimit   // too many HTLCs are in flight
	ReasonAmountLimit    // too large an amount is in flight
	ReasonRateLimit      // too many HTLCs came in the last hour
	ReasonQueueFull      // the HTLC could not be queued
	ReasonQueueTimeout   // the HTLC waited as long as it may

	ReasonInFlight       // the HTLC may have been forwarded already
	ReasonUnknownChannel // lnd will refuse the channel itself
	ReasonInvalid        // lnd will refuse the amounts itself
	ReasonInternalError  // lrcd could not decide

	ReasonMinAmount    // the amount is under the operator's smallest
	ReasonExpiryLimit  // the outgoing expiry is too far off
	ReasonDustLimit    // too many HTLCs in flight are too small to claim on chain
	ReasonUnresponsive // the outgoing peer has stopped signing

	NumReasons = iota
)

// Verdict is the part of a decision that is recorded.
type Verdict struct {
	Outcome Outcome `json:"outcome"`
	Bucket  Bucket  `json:"bucket"`
	Reason  Reason  `json:"reason"`
	// Enforced is false when the verdict was only counted.
	Enforced bool `json:"enforced"`
}

// Refused reports whether the HTLC is really failed back, not only counted.
func (v Verdict) Refused() bool { return v.Outcome == OutcomeFail && v.Enforced }

// Check holds the numbers behind a decision, from just before the HTLC was added.
type Check struct {
	Reputation   Score `json:"reputation"`
	Threshold    Score `json:"threshold"`
	InFlightRisk Score `json:"in_flight_risk"`
	HTLCRisk     Score `json:"htlc_risk"`
	Sufficient   bool  `json:"sufficient"`
}

// Margin is how far reputation is above what the HTLC needs; negative if below.
// A check that no reputation would pass asks for none, and is not Sufficient.
func (c Check) Margin() Score { return c.Reputation - c.Threshold - c.InFlightRisk - c.HTLCRisk }

// Decision is the answer to a proposed HTLC.
type Decision struct {
	Verdict
	Check
	// SignalOut is the signal to set. SignalAbsent leaves it to lnd.
	SignalOut Signal `json:"signal_out"`
}

var (
	outcomeWords = words[Outcome]{"outcome", []string{"unknown", "forward", "fail", "queue"}}
	bucketWords  = words[Bucket]{"bucket", []string{"none", "general", "protected", "congestion"}}
	reasonWords  = words[Reason]{"reason", []string{
		"none",
		"general_room", "reputation", "trusted", "congestion_room",
		"slots_full", "liquidity_full", "low_reputation", "holding",
		"denylist", "not_allowlisted", "script", "script_error", "blocked",
		"pending_limit", "amount_limit", "rate_limit", "queue_full", "queue_timeout",
		"in_flight", "unknown_channel", "invalid", "internal_error",
		"min_amount", "expiry_limit", "dust_limit", "unresponsive",
	}}
)

func (o Outcome) String() string { return outcomeWords.spell(o) }
func (b Bucket) String() string  { return bucketWords.spell(b) }
func (r Reason) String() string  { return reasonWords.spell(r) }

// MarshalText spells the outcome as a word.
func (o Outcome) MarshalText() ([]byte, error) { return []byte(o.String()), nil }

// MarshalText spells the bucket as a word.
func (b Bucket) MarshalText() ([]byte, error) { return []byte(b.String()), nil }

// MarshalText spells the reason as a word.
func (r Reason) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText reads the word.
func (o *Outcome) UnmarshalText(text []byte) error { return outcomeWords.read(o, text) }

// UnmarshalText reads the word.
func (b *Bucket) UnmarshalText(text []byte) error { return bucketWords.read(b, text) }

// UnmarshalText reads the word.
func (r *Reason) UnmarshalText(text []byte) error { return reasonWords.read(r, text) }
