package credential

import (
	"crypto/x509"
	"errors"
	"net/url"
	"strings"

	"gopkg.in/macaroon.v2"
)

const scheme = "lndconnect://"

// URI is what an lndconnect:// URI holds. It may leave out either credential.
type URI struct {
	// Address is as it was written, and may lack a port.
	Address      string
	Certificates []*x509.Certificate
	Macaroon     *macaroon.Macaroon
}

// IsURI reports whether text is meant as an lndconnect URI.
func IsURI(written string) bool { return strings.HasPrefix(strings.ToLower(tidy(written)), scheme) }

// ParseURI does without url.Parse, which quotes its input and reads base64's + as a space.
func ParseURI(written string) (URI, error) {
	if !IsURI(written) {
		return URI{}, errors.New("it is not an lndconnect URI: write it like lndconnect://host:10009?cert=CERT&macaroon=MACAROON")
	}
	written = tidy(written)
	if strings.Count(strings.ToLower(written), scheme) > 1 {
		return URI{}, errors.New("it holds several URIs: keep only the one for gRPC")
	}
	place, query, _ := strings.Cut(written[len(scheme):], "?")
	address, path, _ := strings.Cut(place, "/")
	if path != "" {
		return URI{}, errors.New("the URI has a path, so it is for lnd's REST interface: lrcd needs the one for gRPC")
	}
	uri := URI{Address: address}
	for field := range strings.SplitSeq(strings.ReplaceAll(query, "&amp;", "&"), "&") {
		name, escaped, _ := strings.Cut(field, "=")
		value, err := url.PathUnescape(escaped)
		switch {
		case escaped == "":
		case name == "cert":
			if uri.Certificates = Certificates([]byte(value)); err != nil || len(uri.Certificates) == 0 {
				return URI{}, errors.New("the URI's cert is damaged or cut short: copy the whole URI again")
			}
		case name == "macaroon":
			if uri.Macaroon = Macaroon([]byte(value)); err != nil || uri.Macaroon == nil {
				return URI{}, errors.New("the URI's macaroon is damaged or cut short: copy the whole URI again")
			}
		}
	}
	return uri, nil
}
