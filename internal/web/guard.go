package web

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	toolkit "github.com/prometheus/exporter-toolkit/web"

	"github.com/lrcd/lrcd/internal/config"
	"github.com/lrcd/lrcd/internal/web/access"
)

// The causes in lrcd_http_refused_total.
const (
	causeHost        = "host"
	causeCredentials = "credentials"
	causeScope       = "scope"
	causeBusy        = "busy"
)

// guard decides who gets in. Passwords and TLS are exporter-toolkit's.
type guard struct {
	settings config.Web
	log      *slog.Logger
	loopback bool
	tls      bool
	// The means of authentication, as at the start. A server that began with one
	// does not open up when the toolkit's file, which is read anew for each
	// request, is emptied or caught half written.
	keyring                 *access.Keyring
	passwords, certificates bool

	refused *prometheus.CounterVec
}

func newGuard(settings config.Web, loopback bool, log *slog.Logger) (*guard, error) {
	web, err := access.ReadWebConfig(settings.ConfigFile)
	if err != nil {
		return nil, err
	}
	if err := toolkit.Validate(settings.ConfigFile); err != nil {
		return nil, access.WebConfigError(settings.ConfigFile, err)
	}
	g := &guard{
		settings: settings, log: log, loopback: loopback,
		tls: web.HasTLS(), passwords: web.HasUsers(), certificates: web.VerifiesClients(),
		refused: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "lrcd_http_refused_total", Help: "HTTP requests refused.",
		}, []string{"cause"}),
	}
	for _, cause := range []string{causeHost, causeCredentials, causeScope, causeBusy} {
		g.refused.WithLabelValues(cause)
	}
	if settings.KeysFile != "" {
		if g.keyring, err = access.OpenKeyring(settings.KeysFile, log); err != nil {
			return nil, err
		}
	}
	if !loopback && !g.authenticates() && !settings.AllowUnauthenticated {
		return nil, fmt.Errorf("listen: other machines can reach %s and would see who pays whom: "+
			"set api-keys-file, or users in web-config-file, or else allow-unauthenticated", settings.Listen)
	}
	return g, nil
}

func (g *guard) authenticates() bool { return g.keyring != nil || g.passwords || g.certificates }

func (g *guard) warn() {
	if g.settings.ConfigFile != "" && !g.tls && !g.passwords {
		g.log.Warn("the web-config-file sets up neither TLS nor users", "file", g.settings.ConfigFile)
	}
	switch {
	case g.loopback:
	case !g.authenticates():
		g.log.Warn("anyone who can connect sees who pays whom, as allow-unauthenticated is set", "listen", g.settings.Listen)
	case !g.tls:
		g.log.Warn("keys and passwords cross the network in the clear: set up TLS in web-config-file", "listen", g.settings.Listen)
	}
}

type (
	// keyOfRequest holds the *access.Key that a request came with.
	keyOfRequest struct{}
	// passwordAsked is set if the toolkit had users just before it saw a request.
	passwordAsked struct{}
)

// beforeToolkit sends probes and holders of a key straight to routes, and
// everyone else through the toolkit.
func (g *guard) beforeToolkit(throughToolkit, routes http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		setSafetyHeaders(w.Header())
		if !admitsShape(w, r) || !g.admitsOrigin(w, r) {
			return
		}
		if r.URL.Path == healthPath || r.URL.Path == readyPath {
			routes.ServeHTTP(w, r)
			return
		}
		if key := g.keyOf(r); key != nil {
			routes.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), keyOfRequest{}, key)))
			return
		}
		if _, _, basic := r.BasicAuth(); !basic && (g.keyring != nil || g.passwords) {
			g.askForCredentials(w)
			return
		}
		if g.hasUsers() {
			r = r.WithContext(context.WithValue(r.Context(), passwordAsked{}, true))
		}
		throughToolkit.ServeHTTP(&refusalCounter{w, g}, r)
	})
}

// afterToolkit sees the requests without a key that the toolkit let through.
func (g *guard) afterToolkit(routes http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if counter, wrapped := w.(*refusalCounter); wrapped {
			w = counter.ResponseWriter
		}
		admitted := true
		switch {
		case g.keyring != nil || g.passwords:
			admitted = r.Context().Value(passwordAsked{}) != nil && g.hasUsers()
		case g.certificates:
			admitted = r.TLS != nil && len(r.TLS.VerifiedChains) > 0
		}
		if !admitted {
			g.askForCredentials(w)
			return
		}
		routes.ServeHTTP(w, r)
	})
}

// refusalCounter counts the passwords that the toolkit turns away.
type refusalCounter struct {
	http.ResponseWriter
	guard *guard
}

func (c *refusalCounter) WriteHeader(code int) {
	if code == http.StatusUnauthorized {
		c.guard.refused.WithLabelValues(causeCredentials).Inc()
	}
	c.ResponseWriter.WriteHeader(code)
}

func (g *guard) hasUsers() bool {
	web, err := access.ReadWebConfig(g.settings.ConfigFile)
	return err == nil && web.HasUsers()
}

// keyOf also takes a key as the password of its name, which is all that a
// browser knows how to ask for.
func (g *guard) keyOf(r *http.Request) *access.Key {
	if g.keyring == nil {
		return nil
	}
	if name, secret, basic := r.BasicAuth(); basic {
		if key := g.keyring.Keys().Find(secret); key != nil && key.Name == name {
			return key
		}
		return nil
	}
	scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return nil
	}
	return g.keyring.Keys().Find(strings.TrimSpace(secret))
}

// stillAllows reports whether a long request's key, if it has one, is still good.
func (g *guard) stillAllows(r *http.Request, scope access.Scope) bool {
	if r.Context().Value(keyOfRequest{}) == nil {
		return true
	}
	key := g.keyOf(r)
	return key != nil && key.Allows(scope)
}

// need keeps out keys that lack the scope. Passwords and certificates have all scopes.
func (g *guard) need(scope access.Scope, next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if key, ok := r.Context().Value(keyOfRequest{}).(*access.Key); ok && !key.Allows(scope) {
			g.refuse(w, causeScope, http.StatusForbidden,
				fmt.Sprintf("the key %q lacks the scope %s: add it in api-keys-file", key.Name, scope))
			return
		}
		next(w, r)
	}
}

func (g *guard) askForCredentials(w http.ResponseWriter) {
	w.Header().Set("WWW-Authenticate", `Basic realm="lrcd", charset="UTF-8"`)
	if g.keyring != nil {
		w.Header().Add("WWW-Authenticate", `Bearer realm="lrcd"`)
	}
	g.refuse(w, causeCredentials, http.StatusUnauthorized, "the key or password is missing or wrong")
}

func (g *guard) refuse(w http.ResponseWriter, cause string, code int, message string) {
	g.refused.WithLabelValues(cause).Inc()
	writeError(w, code, message)
}
