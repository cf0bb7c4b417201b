package lndconn

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

type issued struct {
	*x509.Certificate
	key ed25519.PrivateKey
}

// issue signs with the certificate's own key if there is no authority.
func issue(t *testing.T, authority *issued, hosts ...string) *issued {
	public, private, err := ed25519.GenerateKey(rand.Reader)
	require.NoError(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: rand.Text()}, DNSNames: hosts, IsCA: authority == nil, BasicConstraintsValid: true,
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
	}
	if authority == nil {
		authority = &issued{template, private}
	}
	raw, err := x509.CreateCertificate(rand.Reader, template, authority.Certificate, public, authority.key)
	require.NoError(t, err)
	certificate, err := x509.ParseCertificate(raw)
	require.NoError(t, err)
	return &issued{certificate, private}
}

func (i *issued) file(t *testing.T) string {
	return write(t, filepath.Join(t.TempDir(), "tls.cert"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: i.Raw}))
}

func TestWhichCertificatesAreTrusted(t *testing.T) {
	const host, onion = "node.example", "abc.onion"
	public, private := issue(t, nil), issue(t, nil)
	// Go reads the system's authorities once, and no other test here asks for them.
	t.Setenv("SSL_CERT_FILE", public.file(t))
	hosted, own, local := issue(t, public, host), issue(t, nil, host), issue(t, nil, "localhost")
	absent := filepath.Join(t.TempDir(), "absent")
	unnamed := func(path string) Target { return Target{CertificatePath: path, SystemRoots: true} }
	inURI := func(i *issued) Target { return Target{Certificates: []*x509.Certificate{i.Certificate}} }

	for name, test := range map[string]struct {
		target  Target
		host    string
		served  *issued
		trusted bool
	}{
		"public":                              {unnamed(absent), host, hosted, true},
		"public, beside a local lnd":          {unnamed(local.file(t)), host, hosted, true},
		"public, for another host":            {unnamed(absent), "other.example", hosted, false},
		"public, but lnddir has the node's":   {unnamed(own.file(t)), host, hosted, false},
		"public, but lnddir has an authority": {unnamed(private.file(t)), host, hosted, false},
		"public, but another is named":        {Target{CertificatePath: local.file(t)}, host, hosted, false},
		"public, but a missing one is named":  {Target{CertificatePath: absent}, host, hosted, false},
		"public, but the URI has another":     {inURI(own), host, hosted, false},
		"self-signed, with none given":        {unnamed(absent), host, own, false},
		"the one in lnddir":                   {unnamed(own.file(t)), host, own, true},
		"the URI's, by any name":              {inURI(local), host, local, true},
		"not the URI's":                       {inURI(local), host, own, false},
		"by the URI's authority":              {inURI(private), host, issue(t, private, host), true},
		"by the URI's, for another host":      {inURI(private), host, issue(t, private, "other.example"), false},
		"a file's, at an onion":               {unnamed(local.file(t)), onion, local, true},
		"not a file's, at an onion":           {unnamed(local.file(t)), onion, own, false},
		"a file's, by a name it lacks":        {Target{CertificatePath: local.file(t)}, host, local, false},
	} {
		t.Run(name, func(t *testing.T) {
			test.target.Address = test.host + ":10009"
			check := certificateCredentials{target: test.target, given: &reloading[[]*x509.Certificate]{load: test.target.loadCertificates}}
			err := check.verify(test.host, []*x509.Certificate{test.served.Certificate})
			require.Equal(t, test.trusted, err == nil, err)
			if err != nil {
				cause, advice := test.target.Diagnose(err)
				require.Equal(t, CauseCertificate, cause)
				require.Regexp(t, map[bool]string{true: "^lndconnect: ", false: "^tlscertpath: "}[test.target.Certificates != nil], advice)
			}
		})
	}
}

func TestABrokenCertificateFileDoesNotFallBackToTheSystem(t *testing.T) {
	_, err := Target{CertificatePath: write(t, filepath.Join(t.TempDir(), "tls.cert"), nil), SystemRoots: true}.Trusted()
	require.ErrorContains(t, err, "holds no certificate")
}
