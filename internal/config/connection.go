package config

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lrcd/lrcd/htlc"
	"github.com/lrcd/lrcd/internal/lndconn/credential"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/watch/notify"
)

const lndRESTPort = "8080"

// finishLND picks one address, certificate and macaroon from the settings that can give them.
func (c *Config) finishLND() error {
	s := &c.LND
	macaroonFrom, err := c.strongest(map[string]string{"macaroon": s.macaroon, "macaroonpath": s.MacaroonPath})
	if err != nil {
		return err
	}
	if macaroonFrom == "macaroon" {
		s.Macaroon, s.MacaroonSetting, s.MacaroonPath = credential.Macaroon([]byte(s.macaroon)), macaroonFrom, ""
	}
	if err := c.applyURI(macaroonFrom); err != nil {
		return err
	}
	if s.Proxy, err = notify.ParseProxy(s.proxy); err != nil {
		return err
	}
	c.defaultCredentials()
	return s.checkRoute()
}

// strongest names the one that counts among settings that say the same thing, or none.
func (c *Config) strongest(values map[string]string) (string, error) {
	var names []string
	for name, value := range values {
		if value != "" {
			names = append(names, name)
		}
	}
	if len(names) == 0 {
		return "", nil
	}
	slices.SortFunc(names, func(a, b string) int { return cmp.Or(cmp.Compare(c.Origin(b), c.Origin(a)), cmp.Compare(a, b)) })
	if len(names) > 1 && c.Origin(names[0]) == c.Origin(names[1]) {
		return "", fmt.Errorf("%s: %s is set too: keep one of the two", names[0], names[1])
	}
	return names[0], nil
}

// applyURI takes each part of the URI that no setting beside it replaces. So the
// admin macaroon that a node hands out can give way to a narrow one.
func (c *Config) applyURI(macaroonFrom string) error {
	s := &c.LND
	sources := map[string]string{"lndconnect": s.uri, "lndconnectpath": s.uriPath}
	if credential.IsURI(s.RPCServer) {
		sources["rpcserver"] = s.RPCServer
	}
	from, err := c.strongest(sources)
	if err != nil || from == "" {
		return err
	}
	uri, err := readURI(from, sources[from])
	if err != nil {
		return fmt.Errorf("%s: %w", from, err)
	}
	beats := func(name string) bool { return c.Origin(from) > c.Origin(name) }
	if from == "rpcserver" || beats("rpcserver") {
		if host, port, _ := net.SplitHostPort(uri.Address); port == lndRESTPort {
			return fmt.Errorf("%s: port %s is lnd's REST port, as in the URIs for wallets, and lrcd needs gRPC: use the node's gRPC URI, or try %s in this one",
				from, port, net.JoinHostPort(host, lndPort))
		}
		s.RPCServer = uri.Address
	}
	if uri.Certificates != nil && (s.TLSCertPath == "" || beats("tlscertpath")) {
		s.Certificates, s.TLSCertPath = uri.Certificates, ""
	}
	switch {
	case uri.Macaroon != nil && beats(macaroonFrom):
		s.Macaroon, s.MacaroonSetting, s.MacaroonPath = uri.Macaroon, from, ""
	case macaroonFrom == "":
		return fmt.Errorf("%s: the URI has no macaroon: a shell cuts it at the & unless it is in quotes; or set macaroonpath", from)
	}
	s.SystemRoots = s.Certificates == nil && s.TLSCertPath == ""
	return nil
}

func readURI(setting, value string) (credential.URI, error) {
	if setting == "lndconnectpath" {
		content, err := text.ReadFile(value, credential.MaxFileSize)
		if err != nil {
			return credential.URI{}, err
		}
		value = content
	}
	return parseURI(value)
}

func (c *Config) defaultCredentials() {
	s := &c.LND
	namedMacaroon := s.MacaroonPath != "" || s.Macaroon != nil
	s.AnyNetwork = c.Origin("network") == FromDefault && namedMacaroon
	if s.TLSCertPath == "" && s.Certificates == nil {
		s.TLSCertPath = filepath.Join(s.Dir, "tls.cert")
		// The macaroon of an lnd on this machine must not go, unasked, to any host with a public certificate.
		_, err := os.Stat(s.TLSCertPath)
		s.SystemRoots = s.SystemRoots || s.isRemote() && (namedMacaroon || errors.Is(err, fs.ErrNotExist))
	}
	if !namedMacaroon {
		name := "admin.macaroon"
		if c.Daemon.Mode == htlc.ModeObserve {
			name = "readonly.macaroon"
		}
		s.MacaroonPath = filepath.Join(s.Dir, "data", "chain", "bitcoin", s.Network, name)
	}
}

func (s *LND) isSocket() bool { return strings.HasPrefix(s.RPCServer, "unix:") }

func (s *LND) host() string {
	host, _, _ := net.SplitHostPort(s.RPCServer) // A socket has none.
	return host
}

func (s *LND) isRemote() bool {
	return !s.isSocket() && !strings.EqualFold(s.host(), "localhost") && !net.ParseIP(s.host()).IsLoopback()
}

func (s *LND) checkRoute() error {
	switch {
	case s.Proxy == nil && IsOnion(s.host()):
		// Looking the name up would tell it to the DNS server.
		return errors.New("socksproxy: lnd has an onion address, which only Tor can reach: set socksproxy to Tor's SOCKS port, like 127.0.0.1:9050")
	case s.Proxy != nil && s.isSocket():
		return errors.New("socksproxy: rpcserver is a socket on this machine, which no proxy can reach: take out one of the two")
	}
	return nil
}

// IsOnion reports whether a host is a Tor onion service.
func IsOnion(host string) bool {
	return strings.HasSuffix(strings.ToLower(strings.TrimSuffix(host, ".")), ".onion")
}
