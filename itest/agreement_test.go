package itest

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/lightningnetwork/lnd/lnrpc"
	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/itest/regtest"
	"github.com/stretchr/testify/require"
)

// The checks here compare what lrcd reports with what lnd itself says.

const (
	decisions     = "lrcd_decisions_total"
	htlcsInFlight = "lrcd_htlcs_in_flight"
	reconnects    = "lrcd_reconnects_total"
)

func channelLabel(id htlc.ChannelID) string { return "chan_id=" + id.Decimal() }

// requireCounts waits until lrcd is attached, and it and lnd both have the
// given number of forwards in flight, on the same channels.
func requireCounts(t *testing.T, d *regtest.Daemon, forwards int) {
	t.Helper()
	d.AwaitReady(t)
	regtest.EventuallyEqual(t, "lnd's HTLCs", 2*forwards, func() int { return d.Node.PendingHTLCs(t) })
	d.AwaitMetric(t, forwards, htlcsInFlight)
	for _, channel := range d.Node.Channels(t) {
		incoming := 0
		for _, pending := range channel.PendingHtlcs {
			if pending.Incoming {
				incoming++
			}
		}
		label := channelLabel(htlc.ChannelID(channel.ChanId))
		d.AwaitMetric(t, incoming, "lrcd_channel_htlcs_in_flight", label, "direction=in")
		d.AwaitMetric(t, len(channel.PendingHtlcs)-incoming, "lrcd_channel_htlcs_in_flight", label, "direction=out")
	}
}

// requireAgreesWithLnd is how a test ends: lrcd is attached, holds nothing, and
// has stored each of lnd's settled forwards once.
func requireAgreesWithLnd(t *testing.T, d *regtest.Daemon) {
	t.Helper()
	requireCounts(t, d, 0)
	for _, gauge := range []string{"slots_used", "liquidity_used_msat", "in_flight_risk_msat"} {
		d.AwaitMetric(t, 0, "lrcd_channel_"+gauge)
	}
	require.Zero(t, d.Metric(t, decisions, "reason=internal_error"))

	d.Await(t, "every settled forward to be stored once", func() error {
		// Read each time: lnd leaves out the rows that another caller is just flushing.
		history := forwardingHistory(t, d.Node)
		stored, err := export(d)
		if err != nil {
			return err
		}
		surplus := map[string]int{}
		for _, row := range stored {
			if row["settled"] == "1" {
				surplus[row.join("chan_in", "htlc_id_in", "chan_out", "amt_in_msat", "amt_out_msat")]++
			}
		}
		for _, event := range history {
			surplus[fmt.Sprint(event.ChanIdIn, event.GetIncomingHtlcId(), event.ChanIdOut, event.AmtInMsat, event.AmtOutMsat)]--
		}
		maps.DeleteFunc(surplus, func(_ string, count int) bool { return count == 0 })
		if len(surplus) > 0 {
			return fmt.Errorf("times stored less times settled, of %d forwards: %v", len(history), surplus)
		}
		return nil
	})
}

func forwardingHistory(t *testing.T, node *regtest.Node) []*lnrpc.ForwardingEvent {
	t.Helper()
	history, err := node.ForwardingHistory(context.Background(),
		&lnrpc.ForwardingHistoryRequest{StartTime: 1, EndTime: math.MaxInt32, NumMaxEvents: math.MaxInt32})
	require.NoError(t, err)
	require.NotEmpty(t, history.ForwardingEvents)
	// lnd logs a forward again if it stopped before it had passed the settle back.
	logged := map[htlc.Key]bool{}
	return slices.DeleteFunc(history.ForwardingEvents, func(event *lnrpc.ForwardingEvent) bool {
		key := htlc.Key{In: htlc.ChannelID(event.ChanIdIn), Index: htlc.Index(event.GetIncomingHtlcId())}
		repeated := logged[key]
		logged[key] = true
		return repeated
	})
}

// feesThrough sums the fees in lnd's history that came in and went out on a channel.
func feesThrough(t *testing.T, node *regtest.Node, channel *regtest.Channel) (in, out float64) {
	t.Helper()
	for _, event := range forwardingHistory(t, node) {
		switch channel.ID(node) {
		case htlc.ChannelID(event.ChanIdIn):
			in += float64(event.FeeMsat)
		case htlc.ChannelID(event.ChanIdOut):
			out += float64(event.FeeMsat)
		}
	}
	return in, out
}

func reputation(t *testing.T, d *regtest.Daemon, channel *regtest.Channel) float64 {
	t.Helper()
	return d.Metric(t, "lrcd_channel_reputation_msat", channelLabel(channel.ID(d.Node)))
}

// csvRow is a row of a CSV file, by column name.
type csvRow map[string]string

func (r csvRow) join(columns ...string) string {
	values := make([]string, len(columns))
	for i, column := range columns {
		values[i] = r[column]
	}
	return strings.Join(values, " ")
}

// export is the daemon's database, as lrcd export writes it.
func export(d *regtest.Daemon) ([]csvRow, error) {
	text, err := d.Run(append([]string{"export"}, d.StorageFlags()...)...)
	if err != nil {
		return nil, err
	}
	return parseCSV(text)
}

func parseCSV(text string) ([]csvRow, error) {
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil {
		return nil, err
	}
	if len(records) == 0 {
		return nil, errors.New("the CSV has no header")
	}
	rows := make([]csvRow, len(records)-1)
	for i, record := range records[1:] {
		rows[i] = csvRow{}
		for column, value := range record {
			rows[i][records[0][column]] = value
		}
	}
	return rows, nil
}

// storedWithReason counts the stored forwards that were decided for a reason.
func storedWithReason(t *testing.T, d *regtest.Daemon, reason htlc.Reason) (count int) {
	t.Helper()
	stored, err := export(d)
	require.NoError(t, err)
	for _, row := range stored {
		if row["reason"] == reason.String() {
			count++
		}
	}
	return count
}

// requireStillHeld fails if a node on the way has failed one of the HTLCs back.
func requireStillHeld(t *testing.T, held []*regtest.Held) {
	t.Helper()
	for _, h := range held {
		require.False(t, h.Ended(), "an HTLC that its payee holds was failed back")
	}
}
