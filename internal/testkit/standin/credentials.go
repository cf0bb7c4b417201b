package standin

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"net"
	"os"
	"path/filepath"
	"time"

	"google.golang.org/grpc/credentials"
	"gopkg.in/macaroon.v2"

	"github.com/lrcd/lrcd/internal/lndconn"
)

// writeCredentials makes a certificate of lnd's kind, and a macaroon for clients
// to send. The stand-in does not check it: lnd does so once for a whole stream.
func writeCredentials(folder string, target *lndconn.Target) (credentials.TransportCredentials, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().AddDate(1, 0, 0),
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	if err != nil {
		return nil, err
	}
	token, err := macaroon.New([]byte(rand.Text()), []byte("stand-in"), "lnd", macaroon.V2)
	if err != nil {
		return nil, err
	}
	rawToken, err := token.MarshalBinary()
	if err != nil {
		return nil, err
	}
	target.CertificatePath = filepath.Join(folder, "tls.cert")
	target.MacaroonPath = filepath.Join(folder, "lrcd.macaroon")
	return credentials.NewServerTLSFromCert(&tls.Certificate{Certificate: [][]byte{certificate}, PrivateKey: key}), errors.Join(
		os.WriteFile(target.CertificatePath, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), 0o600),
		os.WriteFile(target.MacaroonPath, rawToken, 0o600),
	)
}
