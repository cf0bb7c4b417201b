package webtest

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/crypto/bcrypt"

	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/firewall/rules"
)

// Patience is long enough for a heavily loaded machine.
const Patience = time.Minute

// The secrets in KeysFile and Users.
const (
	MetricsKey = "metrics-0123456789abcdef"
	ReadKey    = "read-0123456789abcdef"
	EventsKey  = "events-0123456789abcdef"
	FullKey    = "full-0123456789abcdef"
	User       = "operator"
	Password   = "correct horse"
)

// Write makes a file and returns its path.
func Write(t testing.TB, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// KeysFile makes an api-keys-file with a key for each scope and one, named full, for all.
func KeysFile(t testing.TB) string {
	return Write(t, "keys.yaml", fmt.Sprintf(
		"prometheus: {key: %s, scopes: [metrics]}\nviewer: {key: %s, scopes: [read]}\nbot: {key: %s, scopes: events}\nfull: {key: %s}\n",
		MetricsKey, ReadKey, EventsKey, FullKey))
}

// Users is the part of a web-config-file that lets User in.
func Users(t testing.TB) string {
	hash, err := bcrypt.GenerateFromPassword([]byte(Password), bcrypt.MinCost)
	require.NoError(t, err)
	return fmt.Sprintf("basic_auth_users:\n  %s: %s\n", User, hash)
}

// Certificate is a pair of files.
type Certificate struct{ File, KeyFile string }

// NewCertificate makes a self-signed certificate, for a server or a client, that
// is valid for one host.
func NewCertificate(t testing.TB, host string) Certificate {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true}
	if ip := net.ParseIP(host); ip != nil {
		template.IPAddresses = []net.IP{ip}
	} else {
		template.DNSNames = []string{host}
	}
	template.Subject.CommonName = host
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	require.NoError(t, err)
	secret, err := x509.MarshalPKCS8PrivateKey(key)
	require.NoError(t, err)
	return Certificate{
		File:    Write(t, "cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}))),
		KeyFile: Write(t, "key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: secret}))),
	}
}

// Serving is the part of a web-config-file that serves this certificate.
func (c Certificate) Serving() string {
	return fmt.Sprintf("tls_server_config:\n  cert_file: %s\n  key_file: %s\n", c.File, c.KeyFile)
}

// Required is what follows Serving to ask clients for this certificate.
func (c Certificate) Required() string {
	return fmt.Sprintf("  client_auth_type: RequireAndVerifyClientCert\n  client_ca_file: %s\n", c.File)
}

// SetRules puts the rules of a configuration file in force.
func (n *Node) SetRules(yaml string) {
	settings, err := config.Load(nil, []string{"LRCD_CONFIG=" + Write(n.t, "lrcd.yaml", yaml)})
	require.NoError(n.t, err)
	set, err := rules.Compile(&settings.Firewall)
	require.NoError(n.t, err)
	n.engine.Reload(n.engine.Mode(), set)
}

// Server is the part of the web server that Serve needs.
type Server interface {
	Observer
	Serve(context.Context) error
}

// Serve makes the server the node's observer and runs it until the test ends, or
// until the returned function is called.
func (n *Node) Serve(server Server) (stop func()) {
	n.Observer = server
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error, 1)
	go func() { served <- server.Serve(ctx) }()
	stop = sync.OnceFunc(func() {
		cancel()
		require.NoError(n.t, <-served)
	})
	n.t.Cleanup(stop)
	return stop
}
