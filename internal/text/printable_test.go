package text

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestPrintable(t *testing.T) {
	for text, want := range map[string]string{
		"⚡ Café <b> 👩\u200d🚀": "⚡ Café <b> 👩\u200d🚀",
		"\x1b[2Jclear":        "�[2Jclear",
		"\u009b2J\x00\x7f":    "�2J��",
		"a\r\nb\tc\u2028d":    "a  b c d",
		"\u202eright":         "�right",
		"bad\xff":             "bad�",
	} {
		require.Equal(t, want, Printable(text))
	}
}

func TestCSVCell(t *testing.T) {
	for text, want := range map[string]string{
		"":        "",
		"a=b":     "a=b",
		"=1+1":    "'=1+1",
		"+1":      "'+1",
		"-1":      "'-1",
		"@SUM(1)": "'@SUM(1)",
		"\t=1":    "' =1",
		"＝1":      "'＝1",
	} {
		require.Equal(t, want, CSVCell(text))
	}
}
