package credential

import (
	"encoding/base64"
	"encoding/hex"
	"encoding/pem"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
	"gopkg.in/macaroon.v2"
)

// bake gives a macaroon whose base64 has a +, a / and padding.
func bake(t *testing.T) []byte {
	baked, err := macaroon.New([]byte("root key"), []byte("x\xfb\xef\xbe\xfb\xef\xbe\xff\xff\xff\xff\xff\xffid"), "lnd", macaroon.V2)
	require.NoError(t, err)
	raw, err := baked.MarshalBinary()
	require.NoError(t, err)
	require.Regexp(t, `\+.*/.*=$`, base64.StdEncoding.EncodeToString(raw))
	return raw
}

func someCertificate() []byte {
	server := httptest.NewTLSServer(nil)
	server.Close()
	return server.Certificate().Raw
}

func spellings(t *testing.T, raw []byte) (all []string) {
	for _, plain := range []string{
		hex.EncodeToString(raw), strings.ToUpper(hex.EncodeToString(raw)),
		base64.StdEncoding.EncodeToString(raw), base64.RawURLEncoding.EncodeToString(raw),
	} {
		wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plain + "\r\n")
		require.NoError(t, err)
		wrapped := regexp.MustCompile(`.{60}`).ReplaceAllString(plain, "$0\r\n")
		all = append(all, plain, wide, wrapped, "\ufeff"+plain+"\n", `"`+plain+`"`, "\u00a0"+plain+"\u200b")
	}
	return append(all, string(raw))
}

func TestAMacaroonIsReadHoweverItIsWritten(t *testing.T) {
	raw := bake(t)
	for _, written := range spellings(t, raw) {
		parsed := Macaroon([]byte(written))
		require.NotNil(t, parsed, "%q", written)
		again, err := parsed.MarshalBinary()
		require.NoError(t, err)
		require.Equal(t, raw, again)
	}
	for _, bad := range []string{"", "hunter2", hex.EncodeToString(raw[:len(raw)-1]), hex.EncodeToString(raw)[1:]} {
		require.Nil(t, Macaroon([]byte(bad)), bad)
	}
}

func TestACertificateIsReadHoweverItIsWritten(t *testing.T) {
	der := someCertificate()
	text := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
	for _, written := range append(spellings(t, der), spellings(t, text)...) {
		found := Certificates([]byte(written))
		require.Len(t, found, 1, "%q", written)
		require.Equal(t, der, found[0].Raw)
	}
	require.Len(t, Certificates(append(text, text...)), 2)
	require.Empty(t, Certificates(der[:len(der)-1]))
}

func TestURIs(t *testing.T) {
	raw, der := bake(t), someCertificate()
	token, cert := base64.RawURLEncoding.EncodeToString(raw), base64.RawURLEncoding.EncodeToString(der)
	standard := base64.StdEncoding.EncodeToString(raw)
	for written, certificates := range map[string]int{
		"lndconnect://node:1?cert=" + cert + "&macaroon=" + token:                         1,
		"'LNDCONNECT://node:1/?macaroon=" + token + "&amp;cert=" + cert + "&x=y'\n":       1,
		"lndconnect://node:1?cert=" + cert[:64] + "\n" + cert[64:] + "&macaroon=" + token: 1,
		"lndconnect://node:1?macaroon=" + standard:                                        0,
		"lndconnect://node:1?cert=&macaroon=" + url.QueryEscape(standard):                 0,
	} {
		uri, err := ParseURI(written)
		require.NoError(t, err, written)
		require.Equal(t, "node:1", uri.Address)
		require.Len(t, uri.Certificates, certificates)
		require.Equal(t, Macaroon(raw), uri.Macaroon)
	}
	whole := "lndconnect://node:1?macaroon=" + token
	for written, want := range map[string]string{
		"https://node:1?macaroon=" + token:              "not an lndconnect URI",
		"lndconnect://node/lnd-rest/?macaroon=" + token: "REST",
		whole[:len(whole)-4]:                            "macaroon is damaged or cut short",
		whole + "&cert=" + cert[:100]:                   "cert is damaged or cut short",
		whole + "\n" + whole:                            "several",
	} {
		_, err := ParseURI(written)
		require.ErrorContains(t, err, want)
		require.NotContains(t, err.Error(), token[:12])
	}
}
