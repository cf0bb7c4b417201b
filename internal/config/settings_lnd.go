package config

import (
	"fmt"
	"net"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/lrcd/lrcd/htlc"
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
	// Load fills in both paths where they are not set.
	TLSCertPath, MacaroonPath string
}

func defaultLND() LND {
	return LND{Dir: "~/.lnd", Network: "mainnet", RPCServer: "localhost:" + lndPort}
}

func (s *LND) settings() []Setting {
	return []Setting{
		{Name: "lnddir", Value: Path(&s.Dir), Help: "lnd's folder"},
		{Name: "network", Value: Choice(&s.Network, "network", "mainnet", "testnet", "testnet4", "signet", "regtest", "simnet"),
			Help: "the network that lnd is on: mainnet, testnet, testnet4, signet, regtest or simnet"},
		{Name: "rpcserver", Value: Func(&s.RPCServer, "address", parseRPCServer), Help: "lnd's gRPC address"},
		{Name: "tlscertpath", Value: Path(&s.TLSCertPath), Help: "lnd's TLS certificate; by default tls.cert in lnddir"},
		{Name: "macaroonpath", Value: Path(&s.MacaroonPath),
			Help: "macaroon for lnd; by default admin.macaroon under lnddir, or readonly.macaroon in observe mode"},
	}
}

func parseRPCServer(text string) (string, error) {
	if strings.HasPrefix(text, "unix://") {
		return text, nil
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

func (c *Config) finishLND() {
	s := &c.LND
	s.AnyNetwork = c.Origin("network") == FromDefault && s.MacaroonPath != ""
	if s.TLSCertPath == "" {
		s.TLSCertPath = filepath.Join(s.Dir, "tls.cert")
	}
	if s.MacaroonPath == "" {
		name := "admin.macaroon"
		if c.Daemon.Mode == htlc.ModeObserve {
			name = "readonly.macaroon"
		}
		s.MacaroonPath = filepath.Join(s.Dir, "data", "chain", "bitcoin", s.Network, name)
	}
}
