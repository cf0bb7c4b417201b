package web

import (
	"crypto/tls"
	"net/http"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/testkit/webtest"
	"github.com/lrcd/lrcd/internal/web/api"
)

const (
	statusPath = api.Root + "status"
	eventsPath = api.Root + "events"
)

// guardedPaths are everything but the probes.
func (s *site) guardedPaths() []string {
	paths := []string{"/", "/main.js", "/metrics", eventsPath}
	for endpoint := range s.server.endpoints() {
		paths = append(paths, api.Root+endpoint)
	}
	return paths
}

// beyondLoopback makes a server that listens on loopback act as one that does not.
func beyondLoopback(s *Server) { s.guard.loopback = false }

func TestLoopbackRefusesForeignHosts(t *testing.T) {
	s := start(t, config.Web{AllowedHosts: []string{"lrcd.example.com"}})
	for _, name := range []string{"localhost", "LOCALHOST.:9237", "127.0.0.1:1", "[::1]:9237", "[::1]", "Lrcd.Example.com:443"} {
		require.Equal(t, http.StatusOK, s.get(statusPath, host(name)).code, name)
	}
	for _, name := range []string{"evil.example", "localhost.evil.example", "127.0.0.1.evil.example:9237", "0.0.0.0", "x.lrcd.example.com"} {
		for _, path := range append(s.guardedPaths(), "/healthz") {
			got := s.get(path, host(name))
			require.Equal(t, http.StatusForbidden, got.code, name+path)
			require.Contains(t, got.body, "allowed-hosts")
		}
	}
	s.awaitMetric(`lrcd_http_refused_total{cause="host"}`, float64(5*(len(s.guardedPaths())+1)))
}

func TestHostsBeyondLoopback(t *testing.T) {
	open := start(t, config.Web{AllowUnauthenticated: true}, beyondLoopback)
	require.Equal(t, http.StatusOK, open.get(statusPath, host("lrcd:9237")).code)
	require.Contains(t, open.log.String(), "anyone who can connect")

	named := start(t, config.Web{KeysFile: webtest.KeysFile(t), AllowedHosts: []string{"lrcd"}}, beyondLoopback)
	for name, code := range map[string]int{"lrcd:9237": 200, "192.0.2.1:9237": 200, "evil.example": 403} {
		require.Equal(t, code, named.get(statusPath, host(name), bearer(webtest.ReadKey)).code, name)
	}
	require.Contains(t, named.log.String(), "in the clear")
}

func TestOtherSitesMayOnlyLink(t *testing.T) {
	s := start(t, config.Web{})
	crossSite := header("Sec-Fetch-Site", "cross-site")
	require.Equal(t, http.StatusOK, s.get("/", crossSite, header("Sec-Fetch-Dest", "document")).code)
	require.Equal(t, http.StatusForbidden, s.get(eventsPath, crossSite, header("Sec-Fetch-Dest", "empty")).code)
}

func TestBeyondLoopbackNeedsAuthentication(t *testing.T) {
	certificate := webtest.NewCertificate(t, "127.0.0.1")
	webConfig := func(text string) string { return webtest.Write(t, "web.yaml", text) }
	for _, listen := range []string{":9237", "0.0.0.0:9237", "[::]:9237", "192.0.2.1:9237"} {
		for _, settings := range []config.Web{
			{},
			{ConfigFile: webConfig(certificate.Serving())},
			{ConfigFile: webConfig("basic_auth_users: {}")},
			{ConfigFile: webConfig(certificate.Serving() + "  client_auth_type: RequireAnyClientCert\n")},
			{ConfigFile: webConfig(certificate.Serving() + "  client_auth_type: RequireAndVerifyClientCert\n")},
		} {
			settings.Listen = listen
			err := Check(settings)
			require.ErrorContains(t, err, "listen: other machines can reach "+listen)
			require.True(t, config.IsMisuse(err))
		}
		for _, settings := range []config.Web{
			{AllowUnauthenticated: true},
			{KeysFile: webtest.KeysFile(t)},
			{ConfigFile: webConfig(webtest.Users(t))},
			{ConfigFile: webConfig(certificate.Serving() + certificate.Required())},
		} {
			settings.Listen = listen
			require.NoError(t, Check(settings))
		}
	}
	require.NoError(t, Check(config.Default().Web))
	require.NoError(t, Check(config.Web{Listen: "[::1]:9237"}))
}

func TestABadWebConfigFileGetsOneLine(t *testing.T) {
	for text, cause := range map[string]string{
		"basic_auth_user: {}":                                      "basic_auth_user not found",
		"basic_auth_users: {operator: hunter2}":                    "bcrypt hash",
		"basic_auth_users: hunter2":                                "line 1",
		"tls_server_config: {cert_file: no.pem, key_file: no.pem}": "no such file",
		"# caf\xe9 !": "save the file as UTF-8",
		"\t:":         "yaml",
	} {
		err := Check(config.Web{Listen: anyPort, ConfigFile: webtest.Write(t, "web.yaml", text)})
		require.ErrorContains(t, err, "web-config-file: ")
		require.ErrorContains(t, err, cause)
		require.NotContains(t, err.Error(), "\n")
		require.NotContains(t, err.Error(), "hunter2")
	}
}

func TestAWebConfigFileThatDoesNothingIsMentioned(t *testing.T) {
	s := start(t, config.Web{ConfigFile: webtest.Write(t, "web.yaml", "basic_auth_users:\n")})
	require.Equal(t, http.StatusOK, s.get(statusPath).code)
	require.Contains(t, s.log.String(), "neither TLS nor users")
}

func TestKeysHaveScopes(t *testing.T) {
	s := start(t, config.Web{KeysFile: webtest.KeysFile(t)})
	for _, path := range s.guardedPaths() {
		needed := map[string]string{"/metrics": webtest.MetricsKey, eventsPath: webtest.EventsKey}[path]
		if needed == "" {
			needed = webtest.ReadKey
		}
		for _, key := range []string{webtest.MetricsKey, webtest.ReadKey, webtest.EventsKey, webtest.FullKey} {
			code := s.get(path, bearer(key)).code
			require.NotEqual(t, http.StatusUnauthorized, code)
			require.Equal(t, key != needed && key != webtest.FullKey, code == http.StatusForbidden, "%s with %s", path, key)
		}
		for _, wrong := range []option{
			header("Accept", "*/*"), bearer(""), bearer(webtest.FullKey + "x"), basic("", ""), basic("viewer", webtest.FullKey),
		} {
			got := s.get(path, wrong)
			require.Equal(t, http.StatusUnauthorized, got.code, path)
			require.Contains(t, got.header.Get("WWW-Authenticate"), "Basic")
		}
	}
	require.Equal(t, http.StatusOK, s.get(statusPath, basic("viewer", webtest.ReadKey)).code)
	require.Contains(t, s.get("/metrics", basic("viewer", webtest.ReadKey)).body, "lacks the scope metrics")
	require.Equal(t, http.StatusOK, s.get("/readyz").code)
	require.Equal(t, http.StatusUnauthorized, s.get("/healthz/.."+statusPath).code)
}

func TestKeysChangeWithoutARestart(t *testing.T) {
	const newKey = "another-0123456789abcdef"
	file := webtest.KeysFile(t)
	s := start(t, config.Web{KeysFile: file}, func(s *Server) { s.limits.heartbeat = feedPoll })
	events := s.follow("", bearer(webtest.EventsKey))

	require.NoError(t, os.WriteFile(file, []byte("new: {key: "+newKey+"}"), 0o600))
	require.Empty(t, events.rest(), "a revoked key loses its feed")
	require.Equal(t, http.StatusUnauthorized, s.get(statusPath, bearer(webtest.FullKey)).code)
	require.Equal(t, http.StatusOK, s.get(statusPath, bearer(newKey)).code)

	require.NoError(t, os.WriteFile(file, []byte("new: {key: "+newKey), 0o600))
	require.Equal(t, http.StatusOK, s.get(statusPath, bearer(newKey)).code)
	require.Contains(t, s.log.String(), "the old API keys stay in force")
	require.NotContains(t, s.log.String(), newKey)

	require.NoError(t, os.WriteFile(file, nil, 0o600))
	require.Equal(t, http.StatusUnauthorized, s.get(statusPath, bearer(newKey)).code)
	require.Equal(t, http.StatusUnauthorized, s.get(statusPath).code)
}

func TestPasswordsAndKeysOverTLS(t *testing.T) {
	certificate := webtest.NewCertificate(t, "127.0.0.1")
	s := start(t, config.Web{
		ConfigFile: webtest.Write(t, "web.yaml", certificate.Serving()+webtest.Users(t)), KeysFile: webtest.KeysFile(t),
	})
	s.trust(certificate)
	s.Open(2, 483)
	require.Contains(t, s.server.URL(), "https://")
	password := basic(webtest.User, webtest.Password)
	for _, path := range []string{"/", "/metrics", statusPath, eventsPath} {
		require.Equal(t, http.StatusOK, s.get(path, password).code, path)
		require.Equal(t, http.StatusOK, s.get(path, bearer(webtest.FullKey)).code, path)
		require.Equal(t, http.StatusUnauthorized, s.get(path, basic(webtest.User, "wrong")).code, path)
		require.Equal(t, http.StatusUnauthorized, s.get(path).code, path)
	}
	s.awaitMetric(`lrcd_http_refused_total{cause="credentials"}`, 8)

	events := s.follow("", password)
	s.Offer(webtest.Forward(1, 2, 1000, 0))
	require.Equal(t, "decision", events.next().name)
}

func TestLosingItsUsersDoesNotOpenTheServer(t *testing.T) {
	file := webtest.Write(t, "web.yaml", webtest.Users(t))
	s := start(t, config.Web{ConfigFile: file})
	require.Equal(t, http.StatusOK, s.get(statusPath, basic(webtest.User, webtest.Password)).code)
	require.NoError(t, os.WriteFile(file, nil, 0o600))
	require.Equal(t, http.StatusUnauthorized, s.get(statusPath).code)
	require.Equal(t, http.StatusUnauthorized, s.get(statusPath, basic("anyone", "anything")).code)
}

func TestClientCertificates(t *testing.T) {
	server, client := webtest.NewCertificate(t, "127.0.0.1"), webtest.NewCertificate(t, "client")
	file := webtest.Write(t, "web.yaml", server.Serving()+client.Required())
	s := start(t, config.Web{ConfigFile: file})
	s.trust(server)
	_, err := s.send(statusPath) //nolint:bodyclose // There is no response.
	require.Error(t, err)

	require.NoError(t, os.WriteFile(file, []byte(server.Serving()), 0o600))
	require.Equal(t, http.StatusUnauthorized, s.get(statusPath).code, "the server does not open up")

	require.NoError(t, os.WriteFile(file, []byte(server.Serving()+client.Required()), 0o600))
	pair, err := tls.LoadX509KeyPair(client.File, client.KeyFile)
	require.NoError(t, err)
	s.transport = &http.Transport{TLSClientConfig: &tls.Config{RootCAs: s.transport.TLSClientConfig.RootCAs, Certificates: []tls.Certificate{pair}}}
	require.Equal(t, http.StatusOK, s.get(statusPath).code)
}
