package client

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"

	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/text"
	"github.com/lrcd/lrcd/internal/web/access"
)

// Secrets are not flags, which every user of the machine can read.
const (
	KeyVariable      = "LRCD_API_KEY"
	PasswordVariable = "LRCD_API_PASSWORD"
)

const maxFileSize = 1 << 20

// Options say how to reach lrcd.
type Options struct {
	// Daemon is the daemon's own settings. Without a URL they give its address,
	// its certificate and a key.
	Daemon config.Web
	URL    string

	Key, KeyFile   string
	User, Password string

	CAFile, CertFile, CertKeyFile string
}

type credentials struct{ key, user, password string }

func (c credentials) sign(request *http.Request) {
	if c.user != "" {
		request.SetBasicAuth(c.user, c.password)
	} else if c.key != "" {
		request.Header.Set("Authorization", "Bearer "+c.key)
	}
}

// New reads the files that the options name. It does not connect.
func New(options Options) (*Client, error) {
	var (
		web access.WebConfig
		err error
	)
	if options.URL != "" {
		// The local daemon's key is not for another address.
		options.Daemon = config.Web{}
	} else if web, err = access.ReadWebConfig(options.Daemon.ConfigFile); err != nil {
		return nil, fmt.Errorf("%w, or give --url", err)
	}
	client := &Client{}
	if client.base, err = options.address(web.HasTLS()); err != nil {
		return nil, err
	}
	if client.credentials, err = options.credentials(); err != nil {
		return nil, err
	}
	secure, err := options.tls(&web)
	if err != nil {
		return nil, err
	}
	client.http = &http.Client{
		Timeout:       timeout,
		Transport:     &http.Transport{TLSClientConfig: secure, DisableKeepAlives: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return client, nil
}

func (o *Options) address(secure bool) (*url.URL, error) {
	if o.URL != "" {
		return parseURL(o.URL)
	}
	host, port, err := net.SplitHostPort(o.Daemon.Listen)
	if err != nil || port == "0" {
		return nil, fmt.Errorf("listen: %s does not say which port lrcd took: give the address from its log with --url", o.Daemon.Listen)
	}
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	address := &url.URL{Scheme: "http", Host: net.JoinHostPort(host, port)}
	if secure {
		address.Scheme = "https"
	}
	return address, nil
}

func parseURL(text string) (*url.URL, error) {
	if !strings.Contains(text, "://") {
		text = "http://" + text
	}
	address, err := url.Parse(text)
	switch {
	case err != nil || address.Host == "" || address.Scheme != "http" && address.Scheme != "https":
		return nil, errors.New("--url: this is not an address: write it like https://lrcd.example.com:9237")
	case address.User != nil:
		return nil, fmt.Errorf("--url: other users could read a password here: give --user and %s", PasswordVariable)
	}
	return &url.URL{Scheme: address.Scheme, Host: address.Host, Path: strings.TrimSuffix(address.Path, "/")}, nil
}

func (o *Options) credentials() (credentials, error) {
	switch {
	case o.User != "" && o.Password == "":
		return credentials{}, fmt.Errorf("--user: there is no password: put it in %s", PasswordVariable)
	case o.User != "":
		return credentials{user: o.User, password: o.Password}, nil
	case o.KeyFile != "":
		content, err := text.ReadFile(o.KeyFile, maxFileSize)
		if err != nil {
			return credentials{}, fmt.Errorf("--key-file: %w", err)
		}
		return bareKey("--key-file", content)
	case o.Key != "":
		return bareKey(KeyVariable, o.Key)
	case o.Daemon.KeysFile != "":
		return daemonKey(o.Daemon.KeysFile)
	}
	return credentials{}, nil
}

func bareKey(origin, text string) (credentials, error) {
	words := strings.Fields(text)
	if len(words) != 1 {
		return credentials{}, fmt.Errorf("%s: it must hold one key and nothing else", origin)
	}
	return credentials{key: words[0]}, nil
}

func daemonKey(path string) (credentials, error) {
	keys, err := access.ReadKeys(path)
	if err != nil {
		return credentials{}, fmt.Errorf("%w, or give --key-file", err)
	}
	for _, key := range keys {
		if key.Allows(access.ScopeRead) {
			return credentials{key: key.Secret}, nil
		}
	}
	return credentials{}, fmt.Errorf("api-keys-file: %s has no key with the scope read: add one, or give --user", path)
}

func (o *Options) tls(web *access.WebConfig) (*tls.Config, error) {
	secure := &tls.Config{MinVersion: tls.VersionTLS12}
	if o.CertFile != "" || o.CertKeyFile != "" {
		pair, err := readKeyPair(o.CertFile, o.CertKeyFile)
		if err != nil {
			return nil, fmt.Errorf("--cert and --cert-key: %w", err)
		}
		secure.Certificates = []tls.Certificate{pair}
	}
	switch {
	case o.CAFile != "":
		content, err := text.ReadFile(o.CAFile, maxFileSize)
		if err != nil {
			return nil, fmt.Errorf("--cacert: %w", err)
		}
		if secure.RootCAs = x509.NewCertPool(); !secure.RootCAs.AppendCertsFromPEM([]byte(content)) {
			return nil, fmt.Errorf("--cacert: %s holds no certificate: give a PEM file", o.CAFile)
		}
	case web.HasTLS():
		certificate, err := web.Certificate()
		if err != nil {
			return nil, fmt.Errorf("%w: give --cacert", err)
		}
		pin(secure, certificate)
	}
	return secure, nil
}

func readKeyPair(certFile, keyFile string) (tls.Certificate, error) {
	if certFile == "" || keyFile == "" {
		return tls.Certificate{}, errors.New("give both")
	}
	certificate, err := text.ReadFile(certFile, maxFileSize)
	if err != nil {
		return tls.Certificate{}, err
	}
	key, err := text.ReadFile(keyFile, maxFileSize)
	if err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair([]byte(certificate), []byte(key))
}

// pin accepts the daemon's own certificate and no other. Its names are left
// unchecked, as they seldom include the address that it is reached at here.
func pin(secure *tls.Config, certificate []byte) {
	secure.InsecureSkipVerify = true
	secure.VerifyConnection = func(state tls.ConnectionState) error {
		if len(state.PeerCertificates) > 0 && bytes.Equal(state.PeerCertificates[0].Raw, certificate) {
			return nil
		}
		return &tls.CertificateVerificationError{Err: errors.New("it is not the one in web-config-file")}
	}
}
