package access

import (
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/lrcd/lrcd/internal/text"
)

// WebConfig is the little that lrcd must itself know of exporter-toolkit's file.
// The toolkit checks the file and acts on it.
type WebConfig struct {
	Users map[string]string `yaml:"basic_auth_users"`
	TLS   struct {
		Cert         string `yaml:"cert"`
		CertFile     string `yaml:"cert_file"`
		ClientAuth   string `yaml:"client_auth_type"`
		ClientCA     string `yaml:"client_ca"`
		ClientCAFile string `yaml:"client_ca_file"`
	} `yaml:"tls_server_config"`

	folder string
}

// ReadWebConfig reads a web-config-file. No path gives the empty configuration.
func ReadWebConfig(path string) (WebConfig, error) {
	if path == "" {
		return WebConfig{}, nil
	}
	content, err := text.ReadFile(path, maxFileSize)
	if err != nil {
		return WebConfig{}, fmt.Errorf("web-config-file: %w", err)
	}
	web := WebConfig{folder: filepath.Dir(path)}
	if err := yaml.Unmarshal([]byte(content), &web); err != nil {
		return WebConfig{}, WebConfigError(path, err)
	}
	return web, nil
}

// quotedValue is how a YAML error shows a value, which here may be a password.
var quotedValue = regexp.MustCompile("(?s) `.*?`")

// WebConfigError words a mistake in a web-config-file, in one line.
func WebConfigError(path string, err error) error {
	cause := strings.Join(strings.Fields(quotedValue.ReplaceAllString(err.Error(), "")), " ")
	advice := "docs/api.md links to the format of this file"
	switch {
	case strings.Contains(cause, "bcrypt"):
		advice = "write each password as its bcrypt hash, from htpasswd -nB"
	case strings.Contains(cause, "UTF-8"):
		advice = "save the file as UTF-8"
	}
	return fmt.Errorf("web-config-file: %s: %s: %s", path, cause, advice)
}

// HasUsers reports whether the toolkit asks for a password.
func (w *WebConfig) HasUsers() bool { return len(w.Users) > 0 }

// HasTLS reports whether the server speaks HTTPS.
func (w *WebConfig) HasTLS() bool { return w.TLS.Cert != "" || w.TLS.CertFile != "" }

// VerifiesClients reports whether only holders of a certificate from the
// operator's own authority can connect.
func (w *WebConfig) VerifiesClients() bool {
	return w.TLS.ClientAuth == "RequireAndVerifyClientCert" && (w.TLS.ClientCA != "" || w.TLS.ClientCAFile != "")
}

// Certificate is the server's own certificate, as DER.
func (w *WebConfig) Certificate() ([]byte, error) {
	data := []byte(w.TLS.Cert)
	if path := w.TLS.CertFile; path != "" {
		if !filepath.IsAbs(path) {
			path = filepath.Join(w.folder, path)
		}
		var err error
		if data, err = os.ReadFile(path); err != nil {
			return nil, fmt.Errorf("web-config-file: cert_file: %w", err)
		}
	}
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		if block.Type == "CERTIFICATE" {
			return block.Bytes, nil
		}
	}
	return nil, errors.New("web-config-file: the server's certificate is not in PEM form")
}
