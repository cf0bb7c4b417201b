package notify

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

const (
	secret = "s3cr3t"
	// In these URLs HOST stands for the test's server.
	telegramURL = "telegram://123:" + secret + "@HOST?chats=-42&scheme=http"
	ntfyURL     = "ntfy://:tk_" + secret + "@HOST/topic-" + secret + "?scheme=http"
	webhookURL  = "http://me:" + secret + "@HOST/hook/" + secret + "?key=" + secret

	telegramTook = `{"ok":true,"result":{"message_id":7}}`
	ntfyTook     = `{"id":"hwQ2YpKdmg","time":1635528741,"event":"message"}`
)

func answer(code int, body string, header ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if len(header) > 0 {
			w.Header().Set(header[0], header[1])
		}
		w.WriteHeader(code)
		fmt.Fprint(w, body)
	}
}

func tryOnce(t *testing.T, url, proxy string, m Message) Result {
	t.Helper()
	sender, err := NewSender([]string{url}, proxy, nil)
	require.NoError(t, err)
	result := sender.Try(t.Context(), m)[0]
	require.NotContains(t, fmt.Sprint(result), secret)
	return result
}

func serve(t *testing.T, url string, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return strings.Replace(url, "HOST", server.Listener.Addr().String(), 1)
}

func TestEachServiceGetsPlainTextInItsOwnForm(t *testing.T) {
	m := Message{Event: "deadline", Severity: Critical, At: time.Now(), Title: "*a*\r\nClick: x", Body: "<b>é</b>"}
	at, err := json.Marshal(m.At)
	require.NoError(t, err)
	ntfyBody := `{"topic":"topic-s3cr3t","title":"*a*\r\nClick: x","message":"<b>é</b>","priority":5}`
	for _, c := range []struct{ url, reply, path, authorization, body string }{
		{telegramURL, telegramTook, "/bot123:s3cr3t/sendMessage", "",
			`{"chat_id":"-42","text":"*a*\r\nClick: x\n<b>é</b>","link_preview_options":{"is_disabled":true}}`},
		{ntfyURL, ntfyTook, "/", "Bearer tk_s3cr3t", ntfyBody},
		{"ntfy://me:s3cr3t@HOST/under/topic-s3cr3t?scheme=http", ntfyTook, "/under/", "Basic bWU6czNjcjN0", ntfyBody},
		{webhookURL, "thanks", "/hook/s3cr3t?key=s3cr3t", "Basic bWU6czNjcjN0",
			`{"event":"deadline","severity":"critical","time":` + string(at) + `,"title":"*a*\r\nClick: x","message":"<b>é</b>"}`},
	} {
		got := make(chan [4]string, 1)
		url := serve(t, c.url, func(w http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body)
			got <- [4]string{r.Method + " " + r.RequestURI, r.Header.Get("Authorization"), r.Header.Get("Content-Type"), string(body)}
			fmt.Fprint(w, c.reply)
		})
		require.True(t, tryOnce(t, url, "", m).Delivered, c.url)
		request := <-got
		require.Equal(t, []string{"POST " + c.path, c.authorization, "application/json"}, request[:3])
		require.JSONEq(t, c.body, request[3])
	}
}

func TestFailuresNameTheCauseAndNoSecret(t *testing.T) {
	hangUp := func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }
	for _, c := range []struct {
		url     string
		handler http.HandlerFunc
		says    string
	}{
		{telegramURL, answer(400, `{"ok":false,"error_code":400,"description":"Bad Request: chat not found"}`), "chat not found"},
		{telegramURL, answer(404, `{"description":"no /bot123:s3cr3t\n"}`), "no /bot123:[hidden] "},
		{telegramURL, hangUp, "EOF"},
		{ntfyURL, answer(403, `{"code":40301,"http":403,"error":"forbidden"}`), "HTTP 403: forbidden"},
		{ntfyURL, answer(200, `<html>Welcome</html>`), "check the host"},
		{webhookURL, answer(404, `Cannot POST /hook/s3cr3t`), "HTTP 404: Not Found"},
		{webhookURL, answer(302, "", "Location", "/elsewhere"), "HTTP 302"},
		{webhookURL, hangUp, "EOF"},
	} {
		result := tryOnce(t, serve(t, c.url, c.handler), "", Message{})
		require.False(t, result.Delivered)
		require.Contains(t, result.Problem, c.says)
	}
}

func TestBadURLsAreRefusedWithoutBeingQuoted(t *testing.T) {
	for url, says := range map[string]string{
		"s3cr3t":                                   "not a URL",
		"telegram://123:s3cr3t":                    "not a URL",
		"s3cr3t://host":                            "no known service",
		"telegram://s3cr3t@telegram?chats=1":       "token",
		"telegram://1:s3cr3t@telegram":             "one chat",
		"telegram://1:s3cr3t@telegram?chats=1,2":   "one chat",
		"telegram://1:a@telegram?chats=1&s3cr3t=1": "only chats and scheme",
		"ntfy://s3cr3t":                            "topic",
		"ntfy://host/a?scheme=s3cr3t":              "http or https",
	} {
		_, err := Parse(url)
		require.ErrorContains(t, err, says, url)
		require.NotContains(t, err.Error(), secret)
	}
	_, err := ParseProxy("http://me:s3cr3t@proxy:3128")
	require.EqualError(t, err, "it is not a SOCKS proxy: write it like socks5://127.0.0.1:9050")

	public, err := Parse("telegram://1:a@telegram?chats=@news")
	require.NoError(t, err)
	require.Equal(t, "https://api.telegram.org/bot1:a/sendMessage", public.endpoint)
}

func TestTheProxyCarriesTheMessageAndLooksUpTheName(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	asked := make(chan string, 1)
	// After the SOCKS5 handshake this proxy answers the request itself.
	proxy := &httptest.Server{Listener: listener, Config: &http.Server{
		Handler: answer(200, ""),
		ConnContext: func(ctx context.Context, conn net.Conn) context.Context {
			read := func(count byte) []byte {
				data := make([]byte, count)
				_, _ = io.ReadFull(conn, data)
				return data
			}
			read(read(2)[1])
			_, _ = conn.Write([]byte{5, 0})
			asked <- string(read(read(5)[4]))
			read(2)
			_, _ = conn.Write([]byte{5, 0, 0, 1, 0, 0, 0, 0, 0, 0})
			return ctx
		},
	}}
	proxy.Start()
	defer proxy.Close()
	require.True(t, tryOnce(t, "http://localhost:"+strings.Split(listener.Addr().String(), ":")[1], listener.Addr().String(), Message{}).Delivered)
	require.Equal(t, "localhost", <-asked)
}

// services stands in for the network in virtual time, with a handler for each host.
type services map[string]http.HandlerFunc

func (s services) RoundTrip(r *http.Request) (*http.Response, error) {
	recorder := httptest.NewRecorder()
	s[r.URL.Host](recorder, r)
	return recorder.Result(), r.Context().Err()
}

// deliverAll sends messages titled 0, 1 and so on, lets a day pass, and returns the log.
func deliverAll(t *testing.T, network services, count int, urls ...string) string {
	var log bytes.Buffer
	sender, err := NewSender(urls, "", slog.New(slog.NewTextHandler(&log, nil)))
	require.NoError(t, err)
	sender.client.Transport = network
	ctx, stop := context.WithTimeout(t.Context(), 24*time.Hour)
	defer stop()
	var running sync.WaitGroup
	running.Go(func() { sender.Run(ctx) })
	for i := range count {
		sender.Send(Message{Title: fmt.Sprint(i), At: time.Now()})
		synctest.Wait()
	}
	running.Wait()
	require.NotContains(t, log.String(), secret)
	return log.String()
}

func TestRetriesWaitAsLongAsTheServiceAsks(t *testing.T) {
	for name, c := range map[string]struct {
		url, took string
		refusal   http.HandlerFunc
		// seconds are the times of the tries, of which three are refused.
		seconds []int
	}{
		"Telegram's limit": {telegramURL, telegramTook,
			answer(429, `{"ok":false,"error_code":429,"description":"Too Many Requests: retry after 34","parameters":{"retry_after":34}}`), []int{0, 34, 68, 102}},
		"ntfy's limit, which names no time": {ntfyURL, ntfyTook,
			answer(429, `{"code":42901,"http":429,"error":"limit reached: too many requests"}`), []int{0, 1, 3, 7}},
		"a header in seconds": {webhookURL, "", answer(503, "", "Retry-After", "20"), []int{0, 20, 40, 60}},
		"a header as a date":  {webhookURL, "", answer(429, "", "Retry-After", "Sat, 01 Jan 2000 00:01:00 GMT"), []int{0, 61, 63, 67}},
		"an absurd wait":      {webhookURL, "", answer(429, "", "Retry-After", "99999999999999999"), []int{0, 3600, 7200, 10800}},
		"a wrong token":       {telegramURL, telegramTook, answer(401, `{"ok":false,"error_code":401,"description":"Unauthorized"}`), []int{0}},
	} {
		synctest.Test(t, func(t *testing.T) {
			var seconds []int
			start := time.Now()
			deliverAll(t, services{"HOST": func(w http.ResponseWriter, r *http.Request) {
				if seconds = append(seconds, int(time.Since(start).Seconds())); len(seconds) <= 3 {
					c.refusal(w, r)
				} else {
					fmt.Fprint(w, c.took)
				}
			}}, 1, c.url)
			require.Equal(t, c.seconds, seconds, name)
		})
	}
}

func TestAHungServiceHoldsUpNoOtherAndKeepsTheNewest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const count = 2 * backlog
		start := time.Now()
		var prompt int
		var late []ntfyMessage
		log := deliverAll(t, services{
			"prompt": func(http.ResponseWriter, *http.Request) {
				if time.Since(start) == 0 {
					prompt++
				}
			},
			"HOST": func(w http.ResponseWriter, r *http.Request) {
				if time.Since(start) < giveUpAfter+time.Hour {
					<-r.Context().Done()
					return
				}
				var m ntfyMessage
				_ = json.NewDecoder(r.Body).Decode(&m)
				late = append(late, m)
				fmt.Fprint(w, ntfyTook)
			},
		}, count, ntfyURL, "http://prompt")
		require.Equal(t, count, prompt)
		require.Len(t, late, backlog)
		require.Equal(t, fmt.Sprint(count-1), late[backlog-1].Title)
		require.Contains(t, late[0].Message, "written 1 Jan 00:00 UTC")
		require.Equal(t, 1, strings.Count(log, "gave up"))
		require.Equal(t, count-1-backlog, strings.Count(log, "dropped"))
	})
}
