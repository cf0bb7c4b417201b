package attack

import "github.com/lrcd/lrcd/htlc"

// Report is the outcome of every attack under every defence.
type Report struct {
	From             htlc.Timestamp `json:"from_ns,string"`
	To               htlc.Timestamp `json:"to_ns,string"`
	AttackerChannels int            `json:"attacker_channels"`
	// Notes are sentences on what had to be assumed or cut.
	Notes   []string  `json:"notes,omitempty"`
	Attacks []Outcome `json:"attacks"`
}

// Outcome is one attack under every defence.
type Outcome struct {
	Attack Kind `json:"attack"`
	// ZeroFee marks the run in which no forward through the victim pays a fee,
	// now or in the past. Its tallies still weigh payments by their recorded fee.
	ZeroFee     bool           `json:"zero_fee"`
	Victim      htlc.ChannelID `json:"victim"`
	VictimLimit htlc.Load      `json:"victim_limit"`
	// Capital is the most that the attacker locks at once. Zero is no limit.
	Capital htlc.Msat `json:"attacker_capital_msat,omitempty"`
	// Through is the honest channel that Relay or Drain hides behind. Honest and
	// Established leave out its peer's payments for Relay, and all others for Drain.
	Through htlc.ChannelID `json:"through,omitempty"`
	// Results are in the order of the defences given.
	Results []Result `json:"results"`
}

// Result is one attack under one defence.
type Result struct {
	Defence string `json:"defence"`
	// Tactic is the attacker's best against this defence, and Strategy says it in full.
	Tactic   Tactic `json:"tactic"`
	Strategy string `json:"strategy"`
	// Honest counts the payments that settled through the victim in the history,
	// in the direction attacked. Established counts those of them whose other
	// peer had a settled forward before the attack, and Node those of all channels.
	Honest      Tally `json:"honest"`
	Established Tally `json:"established"`
	Node        Tally `json:"node"`
	// Victim is Honest with no peer left out.
	Victim Tally `json:"victim"`
	// Destroyed is the fees in Honest that this defence earns without the
	// attack and loses with it.
	Destroyed htlc.Msat `json:"destroyed_msat"`
	// Paid is what the attacker paid this node in fees.
	Paid htlc.Msat `json:"attacker_paid_msat"`
	// Tried lists every run of the search.
	Tried []Try `json:"tried"`
}

// Try is one of the runs that a Result was picked from.
type Try struct {
	Tactic      Tactic    `json:"tactic"`
	Strategy    string    `json:"strategy"`
	Paid        htlc.Msat `json:"attacker_paid_msat"`
	Destroyed   htlc.Msat `json:"destroyed_msat"`
	Established Tally     `json:"established"`
}

// Tally counts honest payments and those of them that got through.
type Tally struct {
	Payments         int       `json:"payments"`
	PaymentsSurvived int       `json:"payments_survived"`
	Fees             htlc.Msat `json:"fees_msat"`
	FeesSurvived     htlc.Msat `json:"fees_survived_msat"`
}

// PaymentShare is the part of the payments that survived: 1 if there were none.
func (t Tally) PaymentShare() float64 {
	if t.Payments == 0 {
		return 1
	}
	return float64(t.PaymentsSurvived) / float64(t.Payments)
}

// FeeShare is the part of the fees that survived or, without fees, PaymentShare.
func (t Tally) FeeShare() float64 {
	if t.Fees == 0 {
		return t.PaymentShare()
	}
	return float64(t.FeesSurvived) / float64(t.Fees)
}

// Add counts another tally too.
func (t *Tally) Add(other Tally) {
	t.Payments += other.Payments
	t.PaymentsSurvived += other.PaymentsSurvived
	t.Fees += other.Fees
	t.FeesSurvived += other.FeesSurvived
}

// Count adds one payment.
func (t *Tally) Count(fee htlc.Msat, survived bool) {
	t.Payments++
	t.Fees += fee
	if survived {
		t.PaymentsSurvived++
		t.FeesSurvived += fee
	}
}
