package config

import (
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"

	"gopkg.in/macaroon.v2"

	"github.com/lrcd/lrcd/internal/lndconn/credential"
	"github.com/lrcd/lrcd/internal/watch/notify"
)

const lndPort = "10009"

// LND says how to reach lnd, by the names that lncli uses.
type LND struct {
	Dir     string
	Network string
	// AnyNetwork is true when nothing says which network lnd should be on: the
	// macaroon was named and the network was not, as in an electronwall file.
	AnyNetwork bool
	// RPCServer is host:port, or a unix:// address.
	RPCServer string
	// Load fills in both paths, unless Certificates or Macaroon stands in for one.
	TLSCertPath, MacaroonPath string
	// Certificates are those of an lndconnect URI.
	Certificates []*x509.Certificate
	// SystemRoots is true when no certificate was named, for a host that may have a public one.
	SystemRoots bool
	// Macaroon is one that was written out, in the setting MacaroonSetting.
	Macaroon        *macaroon.Macaroon
	MacaroonSetting string
	// Proxy is a SOCKS proxy, or nil.
	Proxy *url.URL

	// These are as they were written. Load reads them into the fields above.
	uri, uriPath, macaroon, proxy string
}

func defaultLND() LND {
	return LND{Dir: "~/.lnd", Network: "mainnet", RPCServer: "localhost:" + lndPort}
}

func (s *LND) settings() []Setting {
	return []Setting{
		{Name: "lnddir", Value: credentialPath(&s.Dir), Help: "lnd's folder"},
		{Name: "network", Value: Choice(&s.Network, "network", "mainnet", "testnet", "testnet4", "signet", "regtest", "simnet"),
			Help: "the network that lnd is on: mainnet, testnet, testnet4, signet, regtest or simnet"},
		{Name: "rpcserver", Value: Func(&s.RPCServer, "address", parseRPCServer), Help: "lnd's gRPC address"},
		{Name: "tlscertpath", Value: credentialPath(&s.TLSCertPath),
			Help: "lnd's TLS certificate; by default tls.cert in lnddir, or the system's authorities for a remote host"},
		{Name: "macaroonpath", Value: credentialPath(&s.MacaroonPath),
			Help: "macaroon for lnd; by default admin.macaroon under lnddir, or readonly.macaroon in observe mode"},
		{Name: "macaroon", Secret: true, Value: Func(&s.macaroon, "text", checkMacaroon), Help: "the macaroon itself, in hex or base64"},
		{Name: "lndconnect", Secret: true, Value: Func(&s.uri, "uri", checkURI), Help: "an lndconnect:// URI: address, certificate and macaroon in one"},
		{Name: "lndconnectpath", Value: credentialPath(&s.uriPath), Help: "a file that holds such a URI"},
		{Name: "socksproxy", Secret: true, Value: Func(&s.proxy, "url", checkedBy(notify.ParseProxy)),
			Help: "a SOCKS proxy to reach lnd through, like Tor's 127.0.0.1:9050"},
	}
}

var errMisplacedSecret = errors.New("this looks like a macaroon or an lndconnect URI, and is not shown: give it as the setting macaroon or lndconnect")

// credentialPath is a Path that refuses a secret, as paths are printed.
func credentialPath(target *string) Value {
	return pathValue{Func(target, "path", func(written string) (string, error) {
		if credential.HoldsMacaroon(written) {
			return "", errMisplacedSecret
		}
		return written, nil
	}), target}
}

func checkMacaroon(written string) (string, error) {
	if written != "" && credential.Macaroon([]byte(written)) == nil {
		return "", errors.New("it is not a whole macaroon in hex or base64: copy it again, or name a file with macaroonpath")
	}
	return written, nil
}

func checkURI(written string) (string, error) {
	if written == "" {
		return "", nil
	}
	_, err := parseURI(written)
	if !credential.IsURI(written) {
		err = fmt.Errorf("%w, or name a file with lndconnectpath", err)
	}
	return written, err
}

func parseURI(written string) (credential.URI, error) {
	uri, err := credential.ParseURI(written)
	if err != nil {
		return uri, err
	}
	if uri.Address, err = parseAddress(uri.Address); err != nil {
		return uri, errors.New("the URI has no address that can be read: it should start like lndconnect://host:" + lndPort + "?")
	}
	return uri, nil
}

func parseRPCServer(text string) (string, error) {
	if credential.IsURI(text) {
		return checkURI(text)
	}
	if strings.HasPrefix(text, "unix://") {
		return text, nil
	}
	return parseAddress(text)
}

func parseAddress(text string) (string, error) {
	if credential.HoldsMacaroon(text) {
		return "", errMisplacedSecret
	}
	host, port, err := net.SplitHostPort(text)
	if err != nil {
		host, port = strings.Trim(text, "[]"), lndPort
	}
	number, err := strconv.ParseUint(port, 10, 16)
	bareIPv6, _, _ := strings.Cut(host, "%")
	badHost := strings.ContainsAny(host, "/ \t\r\n@[]") || strings.Contains(host, ":") && net.ParseIP(bareIPv6) == nil
	if text == "" || badHost || err != nil || number == 0 {
		return "", fmt.Errorf("%.80q is not an address: write host:port, like localhost:%s", text, lndPort)
	}
	if host == "" {
		host = "localhost"
	}
	return net.JoinHostPort(host, port), nil
}
