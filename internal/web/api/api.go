// Package api holds the shapes of /api/v1/, which the server and its clients
// share. docs/api.md describes them.
package api

import (
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/manager"
)

// Root is the path that every endpoint starts with.
const Root = "/api/v1/"

// Error is the body of every refusal.
type Error struct {
	Message string `json:"error"`
}

// Page is a part of a list.
type Page[T any] struct {
	Items []T `json:"items"`
	Total int `json:"total"`
	// Next is a link to the next page, relative to this one, or empty.
	Next string `json:"next,omitempty"`
}

// Seconds is a length of time.
type Seconds float64

// Duration converts to Go's form.
func (s Seconds) Duration() time.Duration { return time.Duration(float64(s) * float64(time.Second)) }

// State sums up the daemon's health.
type State string

// The states.
const (
	StateReady         State = "ready"
	StateStandby       State = "standby"
	StateDetached      State = "detached"
	StateBootstrapping State = "bootstrapping"
)

// Status is the daemon's mode and health.
type Status struct {
	Version string         `json:"version"`
	Time    time.Time      `json:"time"`
	State   State          `json:"state"`
	Problem string         `json:"problem,omitempty"`
	Mode    htlc.Mode      `json:"mode"`
	Scheme  manager.Scheme `json:"scheme"`
	// RecommendedScheme is the one to enforce.
	RecommendedScheme manager.Scheme `json:"recommended_scheme"`
	// NotIntercepting says why the mode is observe against the settings, or is empty.
	NotIntercepting string `json:"not_intercepting,omitempty"`
	// Node is nil until lnd is reached.
	Node          *Node           `json:"node"`
	Chain         Chain           `json:"chain"`
	Streams       map[string]bool `json:"streams"`
	Database      Database        `json:"database"`
	RulesLoadedAt time.Time       `json:"rules_loaded_at,omitzero"`
	ReloadProblem string          `json:"reload_problem,omitempty"`

	Channels int `json:"channels"`
	// FullChannels have next to no room in their general bucket. docs/runbook.md defines
	// JammedChannels.
	FullChannels     int     `json:"full_channels"`
	JammedChannels   int     `json:"jammed_channels"`
	InFlight         int     `json:"htlcs_in_flight"`
	Overdue          int     `json:"htlcs_overdue"`
	Queued           int     `json:"htlcs_queued"`
	OldestAge        Seconds `json:"oldest_htlc_seconds"`
	ResolutionPeriod Seconds `json:"resolution_period_seconds"`
}

// Node is the node that lrcd protects.
type Node struct {
	ID         htlc.NodeID `json:"id"`
	Alias      string      `json:"alias"`
	Network    string      `json:"network"`
	LndVersion string      `json:"lnd_version"`
	Height     htlc.Height `json:"height"`
}

// Database is the state of the history's store.
type Database struct {
	Up      bool   `json:"up"`
	Problem string `json:"problem,omitempty"`
	Queued  int    `json:"rows_queued"`
	Written uint64 `json:"rows_written"`
	Dropped uint64 `json:"rows_dropped"`
}

// End names a channel, for programs and for people.
type End struct {
	ID   htlc.ChannelID `json:"chan_id"`
	SCID string         `json:"scid"`
	// Alias is the peer's own choice: treat it as a stranger's text.
	Alias string `json:"alias"`
}

// Channel is an open channel.
type Channel struct {
	End
	Peer         htlc.NodeID `json:"peer"`
	Capacity     htlc.Msat   `json:"capacity_msat"`
	Trusted      bool        `json:"trusted"`
	Reputation   htlc.Score  `json:"reputation_msat"`
	Threshold    htlc.Score  `json:"threshold_msat"`
	InFlightRisk htlc.Score  `json:"in_flight_risk_msat"`
	Clears       int         `json:"clears"`
	Fullness     float64     `json:"fullness"`
	Buckets      []Bucket    `json:"buckets"`
	HeldIn       int         `json:"htlcs_in"`
	HeldOut      int         `json:"htlcs_out"`
	Overdue      int         `json:"htlcs_overdue"`
	Jammed       bool        `json:"jammed"`
	// In is the side on which the peer offers HTLCs, and Out the one on which we do.
	In  Side `json:"in"`
	Out Side `json:"out"`
}

// Side is one direction of a channel.
type Side struct {
	// Balance is what could be offered if every HTLC in flight failed, or nil if unknown.
	Balance *htlc.Msat `json:"balance_msat"`
	// Held is the forwards in flight, and Own the node's own payments or receipts.
	Held htlc.Msat `json:"held_msat"`
	Own  htlc.Msat `json:"own_msat"`
	// Common and Earned are nil under a scheme without budgets.
	Common *Budget `json:"common_budget"`
	Earned *Budget `json:"earned_budget"`
}

// Budget is an allowance of liquidity multiplied by time.
type Budget struct {
	Left        manager.SatHours `json:"left_sat_hours"`
	Size        manager.SatHours `json:"size_sat_hours"`
	DailyRefill manager.SatHours `json:"daily_refill_sat_hours"`
}

// Bucket is a share of a channel, and its use.
type Bucket struct {
	Name          htlc.Bucket `json:"name"`
	SlotsUsed     int         `json:"slots_used"`
	SlotsLimit    int         `json:"slots_limit"`
	LiquidityUsed htlc.Msat   `json:"liquidity_used_msat"`
	// LiquidityLimit is nil where there is none.
	LiquidityLimit *htlc.Msat `json:"liquidity_limit_msat"`
}

// HTLC is a forward and its verdict.
type HTLC struct {
	In       End         `json:"in"`
	Index    htlc.Index  `json:"index,string"`
	Out      End         `json:"out"`
	Amount   htlc.Msat   `json:"amount_msat"`
	Fee      htlc.Msat   `json:"fee_msat"`
	SignalIn htlc.Signal `json:"signal_in"`
	AddedAt  time.Time   `json:"added_at,omitzero"`
	htlc.Verdict
}

// Held is an HTLC in flight.
type Held struct {
	HTLC
	// Age is nil where the start is unknown.
	Age     *Seconds `json:"age_seconds"`
	Overdue bool     `json:"overdue"`
}

// Check holds the numbers behind a decision.
type Check struct {
	Reputation   htlc.Score `json:"reputation_msat"`
	Threshold    htlc.Score `json:"threshold_msat"`
	InFlightRisk htlc.Score `json:"in_flight_risk_msat"`
	HTLCRisk     htlc.Score `json:"htlc_risk_msat"`
	Sufficient   bool       `json:"sufficient"`
}

// Decision is an event of the feed.
type Decision struct {
	HTLC
	Check Check `json:"check"`
}

// Resolution is an event of the feed.
type Resolution struct {
	HTLC
	ResolvedAt time.Time `json:"resolved_at,omitzero"`
	Settled    bool      `json:"settled"`
}

// Gap is an event that stands for others that a reader will not get.
type Gap struct {
	Count uint64 `json:"count"`
}

// Counts are HTLCs by how they ended.
type Counts struct {
	Settled uint64 `json:"settled"`
	Failed  uint64 `json:"failed"`
	Refused uint64 `json:"refused"`
	// Counted were only counted as refused, and are also among the settled and failed.
	Counted uint64 `json:"would_refuse"`
}

// Peer is the recent HTLCs that a peer sent us.
type Peer struct {
	ID    htlc.NodeID `json:"peer"`
	Alias string      `json:"alias"`
	Hour  Counts      `json:"hour"`
	Day   Counts      `json:"day"`
}

// Point is a quarter of an hour of the node's traffic.
type Point struct {
	Start time.Time `json:"start"`
	Counts
	FeesEarned  htlc.Msat `json:"fees_earned_msat"`
	FeesRefused htlc.Msat `json:"fees_refused_msat"`
	FeesCounted htlc.Msat `json:"would_refuse_fees_msat"`
}

// Explanation says what would happen to an HTLC now.
type Explanation struct {
	In     End         `json:"in"`
	Out    End         `json:"out"`
	Amount htlc.Msat   `json:"amount_msat"`
	Fee    htlc.Msat   `json:"fee_msat"`
	Expiry htlc.Blocks `json:"expiry_blocks"`
	Mode   htlc.Mode   `json:"mode"`
	Answer
	// OtherSignal is the answer with the signal the other way, if it differs.
	OtherSignal *Answer `json:"other_signal,omitempty"`
}

// Answer is the verdict for one state of the incoming signal.
type Answer struct {
	SignalIn htlc.Signal `json:"signal_in"`
	htlc.Verdict
	// Rule is the operator's rule that decides, if one does.
	Rule    string `json:"rule,omitempty"`
	Summary string `json:"summary"`
	Check   Check  `json:"check"`
	// Shortfall is how much more reputation would be sufficient.
	Shortfall htlc.Score `json:"shortfall_msat"`
}
