package daemon

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/lightningnetwork/lnd/lnrpc"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/schedule"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/watch"
	"github.com/lrcd/lrcd/internal/watch/alert"
	"github.com/lrcd/lrcd/internal/watch/notify"
	"github.com/lrcd/lrcd/internal/watch/reconnect"
	"github.com/lrcd/lrcd/internal/web/status"
)

const (
	watchEvery = 10 * time.Second
	// lndSilence is how long an lnd whose streams are up may leave us unanswered.
	lndSilence = time.Minute
)

// watchOver looks at the node from outside the decision loop, tells the operator of
// trouble, and reconnects peers.
func (d *daemon) watchOver(ctx context.Context, sender *notify.Sender) {
	wanted := d.started.Notify
	if len(wanted.URLs) == 0 && !wanted.Reconnect {
		return
	}
	tell := func(m notify.Message) { d.tell(sender, m) }
	reconnector := reconnect.New(lnrpc.NewLightningClient(d.conn), d.log, func(leg watch.Leg) { tell(alert.NotReconnected(leg)) })
	defer reconnector.Wait()
	settings := alert.Settings{Blocks: wanted.Blocks, After: wanted.After, JamAfter: status.JamAlertAfter}
	alerts, surveyor := alert.New(settings), status.NewSurveyor(d, time.Now)

	for schedule.Sleep(ctx, min(watchEvery, wanted.After/4)) {
		health := d.Health()
		if health.Standby {
			alerts = alert.New(settings)
			continue
		}
		situation := d.situation(&health, surveyor)
		for _, m := range alerts.Check(situation) {
			tell(m)
		}
		// A reconnect has lnd offer HTLCs again, which is safe only while we answer the offers.
		if wanted.Reconnect && health.Mode != htlc.ModeObserve && health.Ready() {
			for _, stuck := range situation.Stuck {
				if leg := stuck.Awaited(); leg != nil {
					reconnector.Try(ctx, *leg)
				}
			}
		}
	}
}

func (d *daemon) situation(health *status.Health, surveyor *status.Surveyor) alert.Situation {
	now := time.Now()
	s := alert.Situation{
		At: now, Chain: health.Chain, Enforcing: health.Mode == htlc.ModeEnforce,
		DatabaseDown: d.Ledger() != nil && !d.Ledger().Stats().Up,
		Current:      health.Lnd.HTLCEvents && health.Lnd.Synced && htlc.At(now).Since(health.Chain.ReadAt) < lndSilence,
	}
	if !s.Current || health.Mode != htlc.ModeObserve && !health.Lnd.Interceptor {
		s.LndProblem = cmp.Or(health.Lnd.Problem, "lnd does not answer")
	}
	if !s.Current {
		return s
	}
	if blocks := d.started.Notify.Blocks; len(blocks) > 0 {
		s.Stuck = watch.FindStuck(d.Pending, htlc.At(now.Add(-d.started.Scheme.ResolutionPeriod)), slices.Max(blocks))
	}
	survey := surveyor.Survey()
	for i := range survey.Channels {
		if c := &survey.Channels[i]; c.Jammed {
			s.Jammed = append(s.Jammed, c.Channel)
		}
	}
	return s
}

// tell names our node in a message, as several may share a chat, and sends it.
func (d *daemon) tell(sender *notify.Sender, m notify.Message) {
	health := d.Health()
	m.At, m.Node = time.Now().UTC(), health.Node
	m.Title = cmp.Or(text.Printable(health.Lnd.Alias), "lrcd") + ": " + m.Title
	sender.Send(m)
	d.log.Info("notifying", "event", m.Event, "title", m.Title)
}
