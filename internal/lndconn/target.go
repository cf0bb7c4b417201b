package lndconn

import (
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"gopkg.in/macaroon.v2"

	"github.com/lrcd/lrcd/internal/config"
)

// Target says where lnd is and how to authenticate.
type Target struct {
	Address, CertificatePath, MacaroonPath string
	// Certificates are those of an lndconnect URI, and stand in for CertificatePath.
	Certificates []*x509.Certificate
	// SystemRoots trusts the system's authorities, unless CertificatePath has a certificate for the host.
	SystemRoots bool
	// Macaroon stands in for MacaroonPath. MacaroonSetting names the setting that held it.
	Macaroon        *macaroon.Macaroon
	MacaroonSetting string
	// Proxy is a SOCKS proxy, or nil.
	Proxy *url.URL
}

// TargetOf is the lnd that the settings name.
func TargetOf(s config.LND) Target {
	return Target{
		Address: s.RPCServer, CertificatePath: s.TLSCertPath, MacaroonPath: s.MacaroonPath,
		Certificates: s.Certificates, SystemRoots: s.SystemRoots,
		Macaroon: s.Macaroon, MacaroonSetting: s.MacaroonSetting, Proxy: s.Proxy,
	}
}

// Check reads the certificate and the macaroon.
func (t Target) Check() error {
	if _, err := t.Trusted(); err != nil {
		return err
	}
	_, err := t.LoadMacaroon()
	return err
}

// CheckFiles is Check, but notices a folder that holds another network.
func CheckFiles(settings config.LND) error {
	if other := otherNetwork(settings); other != "" {
		return fmt.Errorf("network: %q has a macaroon for %s and none for %s: set --network %s",
			settings.Dir, other, settings.Network, other)
	}
	return TargetOf(settings).Check()
}

// otherNetwork names a network whose folder has the macaroon that ours lacks.
func otherNetwork(settings config.LND) string {
	folder, name := filepath.Split(settings.MacaroonPath)
	if _, err := os.Stat(settings.MacaroonPath); !errors.Is(err, os.ErrNotExist) || filepath.Base(folder) != settings.Network {
		return ""
	}
	chain := filepath.Dir(filepath.Clean(folder))
	networks, _ := os.ReadDir(chain) // Without a listing, the plain error will do.
	for _, network := range networks {
		if _, err := os.Stat(filepath.Join(chain, network.Name(), name)); err == nil {
			return network.Name()
		}
	}
	return ""
}

// Trusted says, for people, what lnd's certificate is checked against.
func (t Target) Trusted() (string, error) {
	given, err := t.loadCertificates()
	switch {
	case err != nil && (!t.SystemRoots || !errors.Is(err, ErrMissing)):
		return "", err
	case t.trustsSystem(given):
		return "the system's certificate authorities", nil
	case t.Certificates != nil:
		return "the certificate in lndconnect", nil
	}
	return t.CertificatePath, nil
}

// MacaroonSource says, for people, where the macaroon is.
func (t Target) MacaroonSource() string {
	if t.Macaroon != nil {
		return "the one in the setting " + t.MacaroonSetting
	}
	return t.MacaroonPath
}

// Diagnose is the package's Diagnose, but blames the settings that were used.
func (t Target) Diagnose(err error) (Cause, string) {
	cause, advice := Diagnose(err)
	switch setting, rest, _ := strings.Cut(advice, ":"); {
	case setting == "macaroonpath" && t.Macaroon != nil:
		advice = t.MacaroonSetting + ":" + rest
	case setting == "tlscertpath" && t.Certificates != nil:
		advice = "lndconnect:" + rest
	}
	return cause, advice
}

func (t Target) host() string { return hostOf(t.Address) }

func hostOf(address string) string {
	if host, _, err := net.SplitHostPort(address); err == nil {
		return host
	}
	return address
}
