package lndconn

import (
	"bytes"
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

	"github.com/lrcd/lrcd/internal/text"
)

// maxCredentialBytes stops a wrong path, such as channel.db, from being read whole.
const maxCredentialBytes = 1 << 20

// ErrMissing is the error for a certificate or macaroon file that is not there.
var ErrMissing = errors.New("does not exist")

func readCredential(setting, path string) ([]byte, error) {
	var data []byte
	file, err := os.Open(path)
	if err == nil {
		defer file.Close()
		data, err = io.ReadAll(io.LimitReader(file, maxCredentialBytes))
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

// LoadCertificate reads lnd's TLS certificate.
func LoadCertificate(path string) (*x509.CertPool, error) {
	data, err := readCredential("tlscertpath", path)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(text.Decode(data)) {
		return nil, fmt.Errorf("tlscertpath: %q holds no PEM certificate: set tlscertpath to lnd's tls.cert", path)
	}
	return pool, nil
}

// LoadMacaroon reads a macaroon in lnd's binary form, or in hex as lncli prints it.
func LoadMacaroon(path string) (*macaroon.Macaroon, error) {
	data, err := readCredential("macaroonpath", path)
	if err != nil {
		return nil, err
	}
	if decoded, err := hex.DecodeString(string(bytes.Join(bytes.Fields(text.Decode(data)), nil))); err == nil {
		data = decoded
	}
	parsed := new(macaroon.Macaroon)
	if parsed.UnmarshalBinary(data) != nil {
		// The parser's error could quote the file.
		return nil, fmt.Errorf("macaroonpath: %q is not a macaroon: set macaroonpath to one made by lnd or lncli bakemacaroon", path)
	}
	return parsed, nil
}

// reloading rereads a file at each use, as lnd renews its certificate and an
// operator may bake a new macaroon. While the file is bad, the last good value serves.
type reloading[T x509.CertPool | macaroon.Macaroon] struct {
	path string
	load func(path string) (*T, error)
	mu   sync.Mutex
	last *T
}

// current is nil until the file has been good once.
func (r *reloading[T]) current() *T {
	r.mu.Lock()
	defer r.mu.Unlock()
	if value, err := r.load(r.path); err == nil {
		r.last = value
	}
	return r.last
}

type macaroonCredentials struct {
	file *reloading[macaroon.Macaroon]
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
