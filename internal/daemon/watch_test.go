package daemon

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/watch/notify"
)

func TestOnlyTheActiveDaemonTellsOfALostLnd(t *testing.T) {
	lost := make(chan string, 10)
	webhook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var m notify.Message
		if json.NewDecoder(r.Body).Decode(&m) == nil && m.Event == "lnd_lost" {
			lost <- r.URL.Path
		}
	}))
	defer webhook.Close()
	lnd, dataDir := startLnd(t), t.TempDir()
	active := start(t, lnd, dataDir, "{mode: observe, notify-after: 3s}", "--notify="+webhook.URL+"/active-s3cr3t")
	active.awaitPage("/readyz", "^200")
	start(t, lnd, dataDir, "{mode: observe, notify-after: 3s}", "--notify="+webhook.URL+"/standby").awaitLog("standby")

	lnd.Close()
	active.await("a message", func() bool { return len(lost) > 0 })
	require.Equal(t, "/active-s3cr3t", <-lost)
	time.Sleep(2 * time.Second)
	require.Empty(t, lost)
	require.NotContains(t, active.awaitLog(`(?s).*event=lnd_lost.*`)[0], "s3cr3t")
}
