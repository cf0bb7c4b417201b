package text

import (
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestDecodeGivesTheSameTextHoweverItWasSaved(t *testing.T) {
	const text = "mode: enforce\nmessage: café €\n"
	encodings := map[string]encoding.Encoding{
		"UTF-8":                 unicode.UTF8,
		"UTF-8 with a mark":     unicode.UTF8BOM,
		"UTF-16LE":              unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":              unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE without mark": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE without mark": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-32LE":              utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"UTF-32BE":              utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
		"Windows-1252":          charmap.Windows1252,
	}
	for name, enc := range encodings {
		for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
			saved, err := enc.NewEncoder().String(strings.ReplaceAll(text, "\n", lineEnd))
			require.NoError(t, err)
			require.Equal(t, text, string(Decode([]byte(saved))), "%s %q", name, lineEnd)
		}
	}
	require.Equal(t, text, string(Decode([]byte("\uFEFF\uFEFF"+text))))
	require.Equal(t, "ë"+text, string(Decode([]byte("\xeb"+text))))
	require.Empty(t, Decode(nil))
}

func TestReaderKeepsAnErrorThatComesEarly(t *testing.T) {
	broken := errors.New("broken")
	text, err := io.ReadAll(NewReader(io.MultiReader(strings.NewReader("ab"), iotest.ErrReader(broken))))
	require.ErrorIs(t, err, broken)
	require.Equal(t, "ab", string(text))
}

func TestALineEndSplitBetweenReadsCountsOnce(t *testing.T) {
	saved := iotest.OneByteReader(strings.NewReader(strings.Repeat("a\r\n\r\r\n", 200)))
	text, err := io.ReadAll(NewReader(saved))
	require.NoError(t, err)
	require.Equal(t, strings.Repeat("a\n\n\n", 200), string(text))
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00\r\x00\n\x00"))
	f.Add([]byte("caf\xe9\r"))
	f.Fuzz(func(t *testing.T, data []byte) {
		text := Decode(data)
		require.True(t, utf8.Valid(text))
		require.NotContains(t, string(text), "\r")
	})
}
