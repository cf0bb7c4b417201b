package lndconn

import (
	"slices"
	"strings"

	"google.golang.org/grpc/status"

	"github.com/lrcd/lrcd/internal/text"
)

// Cause is a kind of failure of a call to lnd.
type Cause uint8

// The causes.
const (
	CauseOther Cause = iota
	CauseUnreachable
	CauseStarting
	CauseLocked
	CauseCertificate
	// CauseCertificateDate can pass by itself: a machine may boot with a wrong clock.
	CauseCertificateDate
	CauseMacaroon
	CausePermission
	CauseSlotTaken
	// CauseNoPolicy is a FAIL that lnd refused because it has no channel update to send.
	CauseNoPolicy
	// CauseNotGRPC is a port that answers, but in another protocol.
	CauseNotGRPC
)

// What to tell the operator when another program is lnd's interceptor.
const (
	SlotTaken    = "lnd allows one HTLC interceptor and already has one, likely litd (whose tapd takes the slot by default), circuitbreaker, electronwall or another lrcd"
	SlotTakenFix = "start litd with --taproot-assets-mode=disable unless you use Taproot Assets, stop the other program, or run beside it with --mode observe"
)

// lnd gives most of its errors the code Unknown, so only the text tells them apart.
var diagnoses = []struct {
	cause   Cause
	phrases []string
	advice  string
}{
	{CauseSlotTaken, []string{"interceptor already exists"},
		SlotTaken + ": " + SlotTakenFix},
	{CauseLocked, []string{"wallet locked", "wallet not created", errTemporaryCertificate.Error()},
		"lnd's wallet is locked or not yet created: waiting for lncli unlock"},
	{CauseStarting, []string{"waiting to start", "in the process of starting"},
		"lnd is still starting: waiting for it"},
	{CauseCertificateDate, []string{"certificate has expired or is not yet valid"},
		"tlscertpath: lnd's certificate is not valid at this time: check the clock, or restart lnd to renew it and use the new tls.cert"},
	{CauseCertificate, []string{errNotPublic.Error()},
		"tlscertpath: none is set, and no public authority vouches for lnd at this address: set it to a copy of the node's tls.cert"},
	{CauseCertificate, []string{"x509:"},
		"tlscertpath: lnd's certificate is not accepted: use this node's current tls.cert, and an rpcserver name that it lists"},
	{CauseMacaroon, []string{"verification failed", "signature mismatch", "cannot get macaroon", "root key with id", "macaroon has expired", "expected 1 macaroon"},
		"macaroonpath: lnd does not accept the macaroon: use one made by this node, on this network"},
	{CausePermission, []string{"permission denied"},
		"macaroonpath: the macaroon lacks a permission: lrcd doctor prints the command that bakes the right one"},
	{CauseNoPolicy, []string{"edge not found", "marked as zombie", "unable to extract ChannelUpdate"},
		"lnd could not fail an HTLC, as it has no policy for the incoming channel: set one with lncli updatechanpolicy --create_missing_edge"},
	{CauseNotGRPC, []string{"missing selected ALPN", "no application protocol", "does not look like a TLS handshake"},
		"rpcserver: this port does not speak gRPC, and is likely lnd's REST port: use the one in rpclisten, usually 10009"},
	{CauseUnreachable, []string{"socks connect"},
		"socksproxy: lnd cannot be reached through the proxy: check that both run, and their addresses"},
	{CauseUnreachable, []string{"Error while dialing"},
		"rpcserver: lnd cannot be reached: start it, or check the address"},
}

// Diagnose gives the cause of an error, and one line with what to do about it.
func Diagnose(err error) (Cause, string) {
	detail := text.Printable(status.Convert(err).Message())
	for _, known := range diagnoses {
		if slices.ContainsFunc(known.phrases, func(phrase string) bool { return strings.Contains(detail, phrase) }) {
			return known.cause, known.advice + " (" + detail + ")"
		}
	}
	return CauseOther, detail
}
