package daemon

import (
	"cmp"
	"fmt"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/engine"
	"github.com/lrcd/lrcd/internal/ledger"
	"github.com/lrcd/lrcd/internal/watch"
	"github.com/lrcd/lrcd/internal/web/status"
)

// state is what changes outside an attachment.
type state struct {
	settings               settings
	identity               identity
	standby                bool
	problem, reloadProblem string
}

func (d *daemon) update(change func(*state)) {
	d.mu.Lock()
	defer d.mu.Unlock()
	change(&d.state)
}

// setProblem logs a problem when it appears, not at each retry.
func (d *daemon) setProblem(problem string) {
	isNew := false
	d.update(func(s *state) { isNew, s.problem = problem != s.problem, problem })
	if isNew && problem != "" {
		d.log.Warn(problem)
	}
}

// Health implements status.Source, as do the methods below.
func (d *daemon) Health() status.Health {
	d.mu.Lock()
	now := d.state
	d.mu.Unlock()
	health := status.Health{
		Version: d.version, Node: now.identity.node, Network: now.identity.network,
		Mode: now.settings.config.Daemon.Mode, Scheme: d.started.Scheme.Scheme, Standby: now.standby,
		LoadedAt: now.settings.loadedAt, ReloadProblem: now.reloadProblem,
	}
	if current := d.attachment.Load(); current != nil {
		health.Lnd, health.Chain = current.node.Status(), current.node.Chain()
		health.AcceptorWanted, health.AcceptorUp = current.acceptor.State()
		health.Bootstrapped = current.bootstrapped.Load()
	}
	if health.Mode != htlc.ModeObserve && health.Lnd.NotIntercepting != "" {
		health.Mode, health.NotIntercepting = htlc.ModeObserve, health.Lnd.NotIntercepting
	}
	health.Lnd.Alias = cmp.Or(health.Lnd.Alias, now.identity.alias)
	health.Lnd.Version = cmp.Or(health.Lnd.Version, now.identity.version)
	health.Lnd.Problem = cmp.Or(health.Lnd.Problem, now.problem)
	return health
}

func (d *daemon) Engine() *engine.Engine {
	if current := d.attachment.Load(); current != nil {
		return current.engine
	}
	return nil
}

func (d *daemon) Ledger() *ledger.Ledger { return d.ledger.Load() }

func (d *daemon) Held(visit func(*htlc.Held) bool) {
	if current := d.attachment.Load(); current != nil {
		current.node.Held(visit)
	}
}

func (d *daemon) Pending(visit func(*watch.Pending) bool) {
	if current := d.attachment.Load(); current != nil {
		current.node.Pending(visit)
	}
}

func (d *daemon) Canonical(id htlc.ChannelID) htlc.ChannelID {
	if current := d.attachment.Load(); current != nil {
		id, _ = current.node.ResolveChannel(id)
	}
	return id
}

// summary is the line that systemctl status shows.
func (d *daemon) summary() string {
	health := d.Health()
	switch {
	case health.Ready():
		return fmt.Sprintf("attached to lnd: mode %s, scheme %s", health.Mode, health.Scheme)
	case health.Standby:
		return "standby: another lrcd serves this node"
	case health.Lnd.Problem != "":
		return health.Lnd.Problem
	case health.Node.Known():
		return "attaching and learning from history"
	}
	return "waiting for lnd"
}
