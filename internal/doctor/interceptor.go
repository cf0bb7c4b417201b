package doctor

import (
	"context"
	"errors"

	"github.com/lightningnetwork/lnd/lnrpc/routerrpc"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/lndconn"
	"github.com/lrcd/lrcd/internal/lndconn/slot"
)

// ErrNoDaemon says that no lrcd was found at the listen address.
var ErrNoDaemon = errors.New("no lrcd is running")

// Daemon is what a running lrcd says of itself.
type Daemon struct {
	// Node is zero until it has reached lnd.
	Node htlc.NodeID
	Mode htlc.Mode
	// Intercepting is true while it holds lnd's interceptor slot.
	Intercepting bool
	// Standby is true while it waits for another lrcd to give up the node.
	Standby bool
	// Trouble is why it is not attached, if it knows.
	Trouble string
}

const interceptorCheck = "interceptor"

// checkInterceptor looks for a rival for lnd's one interceptor slot. lnd cannot be
// asked who holds it: the only test is to try to take it. So a running lrcd is asked
// instead, and the slot is tried only where that cannot change an HTLC's fate.
func checkInterceptor(ctx context.Context, n *node, granted grants, setup Setup) Check {
	const name = interceptorCheck
	if !setup.Needs.Interceptor {
		return Check{Name: name, Status: OK, Detail: "observe mode needs none, and runs beside any other"}
	}
	if n == nil {
		return needsConnection(name)
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	if check, answered := askDaemon(ctx, n, setup); answered {
		return check
	}
	switch {
	case !granted.allow(htlcInterceptor):
		return Check{Name: name, Status: Unknown, Detail: "needs the permission HtlcInterceptor"}
	case n.unsafeToIntercept():
		return Check{Name: name, Status: Unknown, Detail: "not tried: attaching is not safe on this version of lnd"}
	case !n.started:
		// lnd would keep the slot for us until it has started, though we had left.
		return Check{name, Unknown, "not tried while lnd is starting", "try again once it has"}
	case n.info.GetRequireHtlcInterceptor():
		return Check{name, Unknown, "not tried: with requireinterceptor, an HTLC that came during the try would stay held",
			"start lrcd and run this again: it then reports what lrcd finds"}
	}
	return trySlot(ctx, n)
}

// askDaemon answers unless it is sure that no lrcd at the listen address wants the slot.
func askDaemon(ctx context.Context, n *node, setup Setup) (check Check, answered bool) {
	const name = interceptorCheck
	daemon, err := setup.Daemon(ctx)
	switch {
	case errors.Is(err, ErrNoDaemon):
		return Check{}, false
	case err != nil:
		return Check{Name: name, Status: Unknown, Detail: "not tried, as an lrcd may be running: " + err.Error()}, true
	case daemon.Mode == htlc.ModeObserve, daemon.Node.Known() && daemon.Node.String() != n.info.GetIdentityPubkey():
		return Check{}, false
	case daemon.Intercepting:
		return Check{Name: name, Status: OK, Detail: "held by the running lrcd"}, true
	case daemon.Standby:
		return Check{Name: name, Status: Unknown, Detail: "not tried: the running lrcd stands by for another, which should hold it"}, true
	case daemon.Trouble != "":
		return Check{Name: name, Status: Fail, Detail: "the running lrcd is not attached: " + daemon.Trouble}, true
	}
	return Check{name, Unknown, "not tried: the running lrcd is about to attach", "try again in a moment"}, true
}

func trySlot(ctx context.Context, n *node) Check {
	const name = interceptorCheck
	err := slot.Try(ctx, routerrpc.NewRouterClient(n.conn))
	if err == nil {
		return Check{Name: name, Status: OK, Detail: "no other program holds lnd's interceptor slot"}
	}
	cause, diagnosis := lndconn.Diagnose(err)
	if cause == lndconn.CauseSlotTaken {
		return Check{name, Fail, lndconn.SlotTaken, lndconn.SlotTakenFix}
	}
	return Check{Name: name, Status: Fail, Detail: diagnosis}
}

func checkRequireInterceptor(n *node, setup Setup) Check {
	const name = "requireinterceptor"
	switch {
	case n == nil:
		return needsConnection(name)
	case !n.info.GetRequireHtlcInterceptor():
		return Check{Name: name, Status: OK, Detail: "off: while no interceptor is attached, lnd forwards without one"}
	case setup.Needs.Interceptor && n.unsafeToIntercept() && !setup.InterceptUnsafe:
		return Check{name, Fail, "on, and lrcd attaches no interceptor to this version: lnd fails every forward",
			"upgrade lnd, or take requireinterceptor out of lnd.conf"}
	case !setup.Needs.Interceptor:
		return Check{name, Warn, "on, and observe mode attaches none: unless another program does, lnd fails every forward",
			"take requireinterceptor out of lnd.conf, or set mode to monitor"}
	}
	return Check{name, Warn, "on: while lrcd is stopped, lnd fails every forward",
		"keep it if no HTLC may pass unjudged; otherwise take requireinterceptor out of lnd.conf"}
}
