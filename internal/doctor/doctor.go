// Package doctor finds what would keep lrcd from working, and says how to fix it.
//
// It may run beside a daemon on a live node, so it changes nothing: it answers no
// HTLC, never attaches as a channel acceptor, and neither creates nor locks the database.
package doctor

import (
	"context"
	"time"

	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/lndconn"
	"github.com/lrcd/lrcd/storage"
)

// callTimeout bounds each call, so that a hung server is a finding and not a wait.
const callTimeout = 15 * time.Second

// Setup is the configuration to examine.
type Setup struct {
	LND lndconn.Target
	// Network is empty if any will do.
	Network string
	Needs   Needs
	// InterceptUnsafe is the setting intercept-unsafe-lnd.
	InterceptUnsafe bool
	Database        storage.Location
	// Warnings are those from loading the configuration.
	Warnings []string
	// Rules may be nil.
	Rules *config.Firewall
	// Daemon asks the lrcd that runs with this configuration, or gives ErrNoDaemon.
	Daemon func(context.Context) (Daemon, error)
}

// Examine makes every check. One that depends on a failed one is Unknown.
func Examine(ctx context.Context, setup Setup) Report {
	var checks []Check
	for _, warning := range setup.Warnings {
		checks = append(checks, Check{Name: "configuration", Status: Warn, Detail: warning})
	}
	granted, macaroonCheck := readMacaroon(setup.LND, setup.Needs)
	checks = append(checks, checkCertificate(setup.LND), macaroonCheck)

	node, connectionCheck := connect(ctx, setup)
	network := setup.Network
	if node != nil {
		defer node.conn.Close()
		network = node.network()
	}
	checks = append(checks, connectionCheck, checkVersion(node, setup))
	if granted != nil {
		for _, m := range setup.Needs.methods() {
			checks = append(checks, checkPermission(ctx, node, granted, m))
		}
	}
	checks = append(checks,
		checkInterceptor(ctx, node, granted, setup), checkRequireInterceptor(node, setup),
		checkDatabase(ctx, setup.Database))
	checks = append(checks, checkRules(ctx, node, setup.Rules)...)
	return Report{Checks: checks, Permissions: setup.Needs.Permissions(), BakeCommand: setup.Needs.BakeCommand(network)}
}

func checkDatabase(ctx context.Context, location storage.Location) Check {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	if err := storage.Check(ctx, location); err != nil {
		return Check{Name: "database", Status: Fail, Detail: err.Error()}
	}
	return Check{Name: "database", Status: OK, Detail: location.String()}
}
