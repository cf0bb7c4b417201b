package doctor

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/lightningnetwork/lnd/lnrpc"
	"google.golang.org/protobuf/proto"

	"github.com/lrcd/lrcd/internal/lndconn"
)

const bakeFix = "bake a macaroon with the command below, and set macaroonpath to it"

// grants are a macaroon's permissions, in the form of lncli bakemacaroon.
type grants []string

func (g grants) hasAll(permissions ...string) bool {
	return !slices.ContainsFunc(permissions, func(p string) bool { return !slices.Contains(g, p) })
}

func (g grants) allow(m method) bool {
	return g.hasAll(m.permission()) || g.hasAll(strings.Fields(m.broad)...)
}

// excess is what the macaroon allows beyond the needs and beyond reading.
func (g grants) excess(needs Needs) []string {
	needed := needs.Permissions()
	return slices.DeleteFunc(slices.Clone(g), func(p string) bool {
		return slices.Contains(needed, p) || strings.HasSuffix(p, ":read")
	})
}

// parseGrants reads the id, which lnd signs: a version byte, then the permissions.
func parseGrants(id []byte) grants {
	const bakeryVersion = 3
	var decoded lnrpc.MacaroonId
	if len(id) == 0 || id[0] != bakeryVersion || proto.Unmarshal(id[1:], &decoded) != nil {
		return nil
	}
	var granted grants
	for _, op := range decoded.GetOps() {
		for _, action := range op.GetActions() {
			granted = append(granted, op.GetEntity()+":"+action)
		}
	}
	return granted
}

// readMacaroon returns no grants if the check fails.
func readMacaroon(target lndconn.Target, needs Needs) (grants, Check) {
	const name = "macaroon"
	source := target.MacaroonSource()
	macaroon, err := target.LoadMacaroon()
	if err != nil {
		return nil, Check{name, Fail, err.Error(), bakeFix}
	}
	granted := parseGrants(macaroon.Id())
	excess := granted.excess(needs)
	switch {
	case granted == nil:
		return nil, Check{name, Fail, source + " was not made by lnd", bakeFix}
	case granted.hasAll("onchain:write", "offchain:write"):
		return granted, Check{name, Warn, source + " is an admin macaroon: whoever reads it can spend your funds", bakeFix}
	case len(excess) > 0:
		return granted, Check{name, Warn, fmt.Sprintf("%s allows more than is needed: %.200s", source, strings.Join(excess, " ")), bakeFix}
	}
	return granted, Check{Name: name, Status: OK, Detail: source}
}

// checkPermission goes by the macaroon's own list, and then makes the call if it
// is one that only reads. Opening the acceptor to try it would reject a channel
// that was being opened just then.
func checkPermission(ctx context.Context, n *node, granted grants, m method) Check {
	name := path.Base(m.uri)
	if !granted.allow(m) {
		return Check{name, Fail, "the macaroon lacks " + m.permission(), bakeFix}
	}
	if n == nil {
		return Check{Name: name, Status: Unknown, Detail: "in the macaroon, which lnd has not accepted yet"}
	}
	called, err := n.try(ctx, m)
	if err == nil && called {
		return Check{Name: name, Status: OK, Detail: "allowed, and lnd answers"}
	} else if err == nil {
		return Check{Name: name, Status: OK, Detail: "allowed"}
	}
	cause, diagnosis := lndconn.Diagnose(err)
	if cause == lndconn.CausePermission || cause == lndconn.CauseMacaroon {
		return Check{name, Fail, "lnd refuses the macaroon for this call", bakeFix}
	}
	return Check{name, Warn, "allowed, but the call fails: " + diagnosis, "see lnd's log"}
}

func (n *node) try(ctx context.Context, m method) (called bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	client := lnrpc.NewLightningClient(n.conn)
	switch m {
	case getInfo:
		// It was called on connecting.
	case listChannels:
		_, err = client.ListChannels(ctx, &lnrpc.ListChannelsRequest{})
	case forwardingHistory:
		_, err = client.ForwardingHistory(ctx, &lnrpc.ForwardingHistoryRequest{NumMaxEvents: 1})
	case feeReport:
		_, err = client.FeeReport(ctx, &lnrpc.FeeReportRequest{})
	case getNodeInfo:
		_, err = client.GetNodeInfo(ctx, &lnrpc.NodeInfoRequest{PubKey: n.info.GetIdentityPubkey()})
	case listPeers:
		_, err = client.ListPeers(ctx, &lnrpc.ListPeersRequest{})
	default:
		return false, nil
	}
	return true, err
}
