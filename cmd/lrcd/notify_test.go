package main

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestNotifyProvesTheSetUpAndShowsNoToken(t *testing.T) {
	mux := http.NewServeMux()
	mux.HandleFunc("POST /s3cr3t", func(http.ResponseWriter, *http.Request) {})
	server := httptest.NewServer(mux)
	defer server.Close()
	good, wrong := "--notify="+server.URL+"/s3cr3t", "--notify="+server.URL+"/s3cr3t/typo"

	for _, c := range []struct {
		args []string
		code int
		says string
	}{
		{[]string{"notify", "--test", good}, 0, `^webhook at \S+: delivered\n$`},
		{[]string{"notify", "--test", wrong, good}, exitFailure, `failed: HTTP 404.*\n.*delivered`},
		{[]string{"notify", "--test", "--json", wrong}, exitFailure, `"delivered":false,"problem":"HTTP 404`},
		{[]string{"notify", good}, exitMisuse, "add --test"},
		{[]string{"notify", "--test"}, exitMisuse, "no URL is set"},
		{[]string{"notify", "--test", server.URL + "/s3cr3t"}, exitMisuse, "--notify URL"},
		{[]string{"check", "--json", good}, 0, `"warnings":\[\]`},
		{[]string{"check", "--notify=telegram://1:s3cr3t@telegram"}, exitMisuse, "--notify: .*one chat"},
		{[]string{"check", "--notify-proxy=ftp://me:s3cr3t@proxy"}, exitMisuse, "--notify-proxy: .*SOCKS"},
		{[]string{"check", "--reconnect", "--mode=observe"}, 0, "nothing in observe"},
	} {
		var output strings.Builder
		require.Equal(t, c.code, run(c.args, &output, &output), c.args)
		require.Regexp(t, c.says, output.String())
		require.NotContains(t, output.String(), "s3cr3t")
	}
}
