package lndconn

import (
	"context"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync"

	"gopkg.in/macaroon.v2"

	"github.com/lrcd/lrcd/internal/lndconn/credential"
	"github.com/lrcd/lrcd/internal/text"
)

// ErrMissing is the error for a certificate or macaroon file that is not there.
var ErrMissing = errors.New("does not exist")

func readCredential(setting, path string) ([]byte, error) {
	var data []byte
	file, err := os.Open(path)
	if err == nil {
		defer file.Close()
		data, err = io.ReadAll(io.LimitReader(file, credential.MaxFileSize))
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%s: %q %w: check lnddir and network, or set %s to the file", setting, path, ErrMissing, setting)
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%s: %q may not be read by this user: grant access, or set %s to a copy", setting, path, setting)
	case err != nil:
		return nil, fmt.Errorf("%s: %w: set %s to a readable file", setting, err, setting)
	}
	return data, nil
}

func (t Target) loadCertificates() ([]*x509.Certificate, error) {
	if t.Certificates != nil {
		return t.Certificates, nil
	}
	data, err := readCredential("tlscertpath", t.CertificatePath)
	if err != nil {
		return nil, err
	}
	found := credential.Certificates(data)
	if len(found) == 0 {
		return nil, fmt.Errorf("tlscertpath: %q holds no certificate: set tlscertpath to lnd's tls.cert", t.CertificatePath)
	}
	return found, nil
}

// LoadMacaroon gives the macaroon, from its file if it has one.
func (t Target) LoadMacaroon() (*macaroon.Macaroon, error) {
	if t.Macaroon != nil {
		return t.Macaroon, nil
	}
	data, err := readCredential("macaroonpath", t.MacaroonPath)
	if err != nil {
		return nil, err
	}
	parsed := credential.Macaroon(data)
	switch {
	case parsed != nil:
		return parsed, nil
	case credential.IsURI(string(text.Decode(data))):
		return nil, fmt.Errorf("macaroonpath: %q holds an lndconnect URI: name it with lndconnectpath instead", t.MacaroonPath)
	}
	return nil, fmt.Errorf("macaroonpath: %q is not a macaroon, in binary, hex or base64: set macaroonpath to one made by lnd or lncli bakemacaroon", t.MacaroonPath)
}

// reloading rereads a file at each use, as lnd renews its certificate and an
// operator may bake a new macaroon. While the file is bad, the last good value serves.
type reloading[T []*x509.Certificate | *macaroon.Macaroon] struct {
	load func() (T, error)
	mu   sync.Mutex
	last T
}

// current is nil until the file has been good once.
func (r *reloading[T]) current() T {
	r.mu.Lock()
	defer r.mu.Unlock()
	if value, err := r.load(); err == nil {
		r.last = value
	}
	return r.last
}

type macaroonCredentials struct {
	file *reloading[*macaroon.Macaroon]
}

func (c macaroonCredentials) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	current := c.file.current()
	if current == nil {
		// lnd says that it is locked or starting before it asks for a macaroon.
		return nil, nil
	}
	raw, err := current.MarshalBinary()
	return map[string]string{"macaroon": hex.EncodeToString(raw)}, err
}

func (macaroonCredentials) RequireTransportSecurity() bool { return true }
