package lndconn

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
	"gopkg.in/macaroon.v2"
)

func write(t *testing.T, path string, data []byte) string {
	require.NoError(t, os.WriteFile(path, data, 0o600))
	return path
}

func bake(t *testing.T, id string) []byte {
	baked, err := macaroon.New([]byte("root key"), []byte(id), "lnd", macaroon.V2)
	require.NoError(t, err)
	raw, err := baked.MarshalBinary()
	require.NoError(t, err)
	return raw
}

func TestBadCredentialsNameTheSettingAndNotTheContent(t *testing.T) {
	dir := t.TempDir()
	junk := write(t, filepath.Join(dir, "junk"), []byte("hunter2"))
	for path, cause := range map[string]string{filepath.Join(dir, "absent"): "does not exist", dir: "is a directory", junk: "(no certificate|not a macaroon)"} {
		_, err := Target{CertificatePath: path}.loadCertificates()
		require.Regexp(t, "^tlscertpath: .*"+cause+".*set tlscertpath", err)
		_, err = Target{MacaroonPath: path}.LoadMacaroon()
		require.Regexp(t, "^macaroonpath: .*"+cause+".*set macaroonpath", err)
		require.NotContains(t, err.Error(), "hunter2")
	}
}

func TestAReplacedFileIsPickedUpAndABrokenOneIsNot(t *testing.T) {
	path := write(t, filepath.Join(t.TempDir(), "m"), bake(t, "first"))
	file := &reloading[*macaroon.Macaroon]{load: Target{MacaroonPath: path}.LoadMacaroon}
	require.Equal(t, "first", string(file.current().Id()))
	write(t, path, bake(t, "second"))
	require.Equal(t, "second", string(file.current().Id()))
	write(t, path, nil)
	require.Equal(t, "second", string(file.current().Id()))
}

func TestVersions(t *testing.T) {
	for text, want := range map[string][3]bool{
		"0.18.3-beta commit=v0.18.3-beta": {false, false, false},
		"0.18.4-beta.rc1":                 {true, false, false},
		"0.19.2-beta":                     {true, true, false},
		"0.21.2-beta":                     {true, true, true},
		"1.0.0":                           {true, true, true},
	} {
		version, err := ParseVersion(text)
		require.NoError(t, err)
		require.Equal(t, want, [3]bool{version.HasSignal(), version.HistoryHasIDs(), version.RelaysSignal()}, text)
	}
	_, err := ParseVersion("nightly")
	require.Error(t, err)
}

func TestDiagnoseKeepsToOneLine(t *testing.T) {
	cause, advice := Diagnose(errors.New("interceptor already exists\nmore"))
	require.Equal(t, CauseSlotTaken, cause)
	require.NotContains(t, advice, "\n")
}
