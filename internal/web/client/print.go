package client

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/web/api"
)

// Report is what lrcd status shows.
type Report struct {
	api.Status
	// Channels takes the place of the status's count of them.
	Channels []*api.Channel `json:"channels"`
	Peers    []*api.Peer    `json:"peers"`
}

// printer cleans every line: the server's word is not taken that its text is harmless.
type printer struct{ text strings.Builder }

func (p *printer) line(format string, args ...any) {
	p.text.WriteString(text.Printable(fmt.Sprintf(format, args...)) + "\n")
}

// table aligns all columns to the right but the last. That one is for an alias,
// whose width on screen cannot be known.
func (p *printer) table(rows [][]string) {
	p.line("")
	columns := tabwriter.NewWriter(&p.text, 0, 0, 2, ' ', tabwriter.AlignRight)
	for _, row := range rows {
		last := len(row) - 1
		for _, cell := range row[:last] {
			fmt.Fprint(columns, text.Printable(cell), "\t")
		}
		fmt.Fprintln(columns, " ", text.Printable(row[last]))
	}
	columns.Flush()
}

func (p *printer) writeTo(w io.Writer) error {
	_, err := io.WriteString(w, p.text.String())
	return err
}

// Print writes the report for people.
func (r *Report) Print(w io.Writer) error {
	var p printer
	r.printHealth(&p)
	if len(r.Channels) > 0 {
		p.table(channelRows(r.Channels))
		if more := r.Status.Channels - len(r.Channels); more > 0 {
			p.line("  and %d more", more)
		}
		if rows := sideRows(r.Channels); len(rows) > 1 {
			p.table(rows)
		}
	}
	if len(r.Peers) > 0 {
		p.table(peerRows(r.Peers))
	}
	return p.writeTo(w)
}

func (r *Report) printHealth(p *printer) {
	p.line("lrcd %s is %s, in %s mode with the %s scheme", r.Version, r.State, r.Mode, r.Scheme)
	if node := r.Node; node != nil {
		p.line("Node      %s on %s, lnd %s, height %d", name(node.Alias, node.ID), node.Network, node.LndVersion, node.Height)
	}
	if r.Problem != "" {
		p.line("Problem   %s", r.Problem)
	}
	if r.Node != nil && r.Chain.Warning != "" {
		p.line("Warning   %s", r.Chain.Warning)
	}
	if r.NotIntercepting != "" {
		p.line("Warning   the node is not protected: %s", r.NotIntercepting)
	}
	if r.ReloadProblem != "" {
		p.line("Reload    failed, and the old rules are in force: %s", r.ReloadProblem)
	}
	database := "up"
	if !r.Database.Up {
		database = strings.TrimSuffix("down: "+r.Database.Problem, ": ")
	}
	p.line("Database  %s; %d rows waiting, %d dropped", database, r.Database.Queued, r.Database.Dropped)
	p.line("Channels  %d open, %d full, %d jammed", r.Status.Channels, r.FullChannels, r.JammedChannels)
	oldest := ""
	if r.InFlight > 0 {
		oldest = fmt.Sprintf(", the oldest for %s", r.OldestAge.Duration().Round(time.Second))
	}
	p.line("HTLCs     %d held%s; %d overdue, %d queued", r.InFlight, oldest, r.Overdue, r.Queued)
}

func channelRows(channels []*api.Channel) [][]string {
	shown := []htlc.Bucket{htlc.BucketGeneral, htlc.BucketProtected}
	for _, channel := range channels {
		if bucketUse(channel, htlc.BucketCongestion) != absent {
			shown = append(shown, htlc.BucketCongestion)
			break
		}
	}
	heading := []string{"CHANNEL", "REPUTATION (sat)", "THRESHOLD", "AT RISK"}
	for _, bucket := range shown {
		heading = append(heading, strings.ToUpper(bucket.String()))
	}
	rows := [][]string{append(heading, "IN", "OUT", "OVERDUE", "PEER")}
	for _, c := range channels {
		row := []string{c.SCID, text.Sats(c.Reputation), text.Sats(c.Threshold), text.Sats(c.InFlightRisk)}
		for _, bucket := range shown {
			row = append(row, bucketUse(c, bucket))
		}
		rows = append(rows, append(row, strconv.Itoa(c.HeldIn), strconv.Itoa(c.HeldOut), strconv.Itoa(c.Overdue), name(c.Alias, c.Peer)))
	}
	return rows
}

const absent = "-"

func sideRows(channels []*api.Channel) [][]string {
	rows := [][]string{{"CHANNEL", "SIDE", "BALANCE (sat)", "HELD", "COMMON BUDGET LEFT", "THE PEER'S OWN", "PEER"}}
	for _, c := range channels {
		add := func(label string, side *api.Side) {
			if side.Balance != nil {
				rows = append(rows, []string{
					c.SCID, label, text.Sats(*side.Balance), text.Sats(side.Held + side.Own),
					allowance(side.Common, *side.Balance), allowance(side.Earned, *side.Balance), name(c.Alias, c.Peer),
				})
			}
		}
		add("out", &c.Out)
		add("in", &c.In)
	}
	return rows
}

// allowance says what could be held for a day or, if that is more than the
// balance, how long all of it could.
func allowance(budget *api.Budget, balance htlc.Msat) string {
	if budget == nil || budget.Size == 0 {
		return absent
	}
	amount := htlc.Msat(budget.Left * 1000 / 24)
	if balance > 0 {
		amount = min(amount, balance)
	}
	if amount == 0 {
		return "spent"
	}
	return fmt.Sprintf("%s x %.0f h", text.Sats(amount), budget.Left.HoursOf(amount))
}

// bucketUse gives slots, then the share of liquidity.
func bucketUse(channel *api.Channel, wanted htlc.Bucket) string {
	for _, bucket := range channel.Buckets {
		if bucket.Name != wanted {
			continue
		}
		share := 0.0
		if limit := bucket.LiquidityLimit; limit != nil && *limit > 0 {
			share = float64(bucket.LiquidityUsed) / float64(*limit)
		}
		return fmt.Sprintf("%d/%d %3.0f%%", bucket.SlotsUsed, bucket.SlotsLimit, 100*share)
	}
	return absent
}

func peerRows(peers []*api.Peer) [][]string {
	rows := [][]string{{"SETTLED (hour/day)", "FAILED", "REFUSED", "WOULD REFUSE", "SENT BY"}}
	both := func(hour, day uint64) string { return fmt.Sprintf("%d/%d", hour, day) }
	for _, p := range peers {
		rows = append(rows, []string{
			both(p.Hour.Settled, p.Day.Settled), both(p.Hour.Failed, p.Day.Failed),
			both(p.Hour.Refused, p.Day.Refused), both(p.Hour.Counted, p.Day.Counted), name(p.Alias, p.ID),
		})
	}
	return rows
}

// name starts with the key, as anyone can take another's alias.
func name(alias string, id htlc.NodeID) string {
	return strings.TrimSpace(fmt.Sprintf("%.8s %s", id, alias))
}

// PrintExplanation writes an explanation for people.
func PrintExplanation(w io.Writer, e *api.Explanation) error {
	var p printer
	p.line("In       %s %s", e.In.SCID, e.In.Alias)
	p.line("Out      %s %s", e.Out.SCID, e.Out.Alias)
	p.line("HTLC     %s sat, fee %s sat, %d blocks to expiry, signal %s", text.Sats(e.Amount), text.Sats(e.Fee), e.Expiry, e.SignalIn)
	p.line("Verdict  %s", verdict(&e.Answer))
	if e.Rule != "" {
		p.line("Rule     %s", e.Rule)
	}
	p.line("")
	p.line("%s", e.Summary)
	if other := e.OtherSignal; other != nil {
		p.line("")
		p.line("With the signal %s: %s.", other.SignalIn, verdict(other))
	}
	return p.writeTo(w)
}

func verdict(a *api.Answer) string {
	switch {
	case a.Bucket != htlc.BucketNone:
		return fmt.Sprintf("%s in the %s bucket (%s)", a.Outcome, a.Bucket, a.Reason)
	case a.Outcome == htlc.OutcomeFail && !a.Enforced:
		return fmt.Sprintf("fail (%s), only counted", a.Reason)
	}
	return fmt.Sprintf("%s (%s)", a.Outcome, a.Reason)
}
