// Package credential reads macaroons, certificates and lndconnect URIs, in the
// forms in which nodes hand them out. No error quotes what it was given.
package credential

import (
	"crypto/x509"
	"encoding/base64"
	"encoding/hex"
	"encoding/pem"
	"regexp"
	"strings"
	"unicode"

	"gopkg.in/macaroon.v2"

	"github.com/lrcd/lrcd/internal/text"
)

// MaxFileSize stops a wrong path, such as channel.db, from being read whole.
const MaxFileSize = 1 << 20

// Macaroon reads lnd's binary form, or that in hex or base64. It is nil for anything else.
func Macaroon(data []byte) *macaroon.Macaroon {
	parsed := new(macaroon.Macaroon)
	if parsed.UnmarshalBinary(decode(data)) != nil {
		return nil
	}
	return parsed
}

// Certificates reads PEM or DER, or either in hex or base64. It is empty for anything else.
func Certificates(data []byte) []*x509.Certificate {
	// PEM without its spaces would pass for base64, so the data as it is comes first.
	if found := pemOrDER(data); len(found) > 0 {
		return found
	}
	return pemOrDER(decode(data))
}

func pemOrDER(data []byte) []*x509.Certificate {
	if found, err := x509.ParseCertificates(data); err == nil {
		return found
	}
	var found []*x509.Certificate
	for block, rest := pem.Decode(text.Decode(data)); block != nil; block, rest = pem.Decode(rest) {
		if certificate, err := x509.ParseCertificate(block.Bytes); err == nil {
			found = append(found, certificate)
		}
	}
	return found
}

// Every macaroon of lnd's starts with the same six bytes.
var macaroonPattern = regexp.MustCompile(`(?i:macaroon=|0201036c6e64)|AgEDbG5k`)

// HoldsMacaroon reports whether text that was meant as something else must not be printed.
func HoldsMacaroon(written string) bool { return macaroonPattern.MatchString(written) }

var toURLAlphabet = strings.NewReplacer("+", "-", "/", "_", "=", "")

// decode undoes hex or either kind of base64, and leaves other data as it is.
func decode(data []byte) []byte {
	written := tidy(string(text.Decode(data)))
	if decoded, err := hex.DecodeString(strings.TrimPrefix(written, "0x")); err == nil {
		return decoded
	}
	if decoded, err := base64.RawURLEncoding.DecodeString(toURLAlphabet.Replace(written)); err == nil {
		return decoded
	}
	return data
}

// tidy takes out what copying adds: line breaks, invisible marks and the quotes around it.
func tidy(written string) string {
	return strings.Trim(strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.In(r, unicode.Cf, unicode.Cc) {
			return -1
		}
		return r
	}, written), "\"'`“”‘’<>")
}
