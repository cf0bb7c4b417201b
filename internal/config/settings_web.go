package config

import (
	"fmt"
	"net"
	"regexp"
	"strconv"
	"strings"
)

// Web says how metrics, the API and the status page are served.
type Web struct {
	Listen string
	// ConfigFile is exporter-toolkit's, for TLS and basic auth.
	ConfigFile string
	KeysFile   string
	// AllowedHosts are in lower case, without a port.
	AllowedHosts         []string
	AllowUnauthenticated bool
}

func defaultWeb() Web { return Web{Listen: "127.0.0.1:9237"} }

func (s *Web) settings() []Setting {
	return []Setting{
		{Name: "listen", Value: Func(&s.Listen, "address", parseListen), Help: "address for metrics, the API and the status page; port 0 picks one"},
		{Name: "web-config-file", Value: Path(&s.ConfigFile), Help: "Prometheus web configuration file, for TLS and basic auth"},
		{Name: "api-keys-file", Value: Path(&s.KeysFile), Help: "YAML file of named bearer keys and their scopes"},
		{Name: "allowed-hosts", Value: List(&s.AllowedHosts, parseHost), Help: "host names to answer to besides localhost, such as a reverse proxy's"},
		{Name: "allow-unauthenticated", Value: Bool(&s.AllowUnauthenticated), Help: "listen beyond loopback without authentication; anyone who can connect sees who pays whom"},
	}
}

func parseListen(text string) (string, error) {
	if _, port, err := net.SplitHostPort(text); err == nil {
		if _, err := strconv.ParseUint(port, 10, 16); err == nil {
			return text, nil
		}
	}
	return "", fmt.Errorf("%.80q is not an address: write host:port, like 127.0.0.1:9237", text)
}

var hostName = regexp.MustCompile(`^[a-z0-9_-]+(\.[a-z0-9_-]+)*$`)

func parseHost(text string) (string, error) {
	host := HostOf(text)
	if !hostName.MatchString(host) && net.ParseIP(host) == nil || strings.Contains(text, "/") {
		return "", fmt.Errorf("%.80q is not a host name: write the name alone, like lrcd.example.com", text)
	}
	return host, nil
}

// HostOf is the host of an address that may have a port, in the form of AllowedHosts.
func HostOf(address string) string {
	if host, _, err := net.SplitHostPort(address); err == nil {
		address = host
	}
	return strings.TrimSuffix(strings.Trim(strings.ToLower(address), "[]"), ".")
}
