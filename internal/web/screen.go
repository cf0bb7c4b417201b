package web

import (
	"fmt"
	"net"
	"net/http"
	"slices"
	"time"

	"github.com/lrcd/lrcd/internal/config"
)

// This file turns away requests that no credentials could make good.

// admitsOrigin keeps out web pages from elsewhere. One can point a name of its
// own at 127.0.0.1, and so read this server through the operator's browser.
func (g *guard) admitsOrigin(w http.ResponseWriter, r *http.Request) bool {
	if host := config.HostOf(r.Host); !g.answersTo(host) {
		g.refuse(w, causeHost, http.StatusForbidden,
			fmt.Sprintf("lrcd does not answer to the name %.80q: use localhost, or add the name to allowed-hosts", host))
		return false
	}
	site := r.Header.Get("Sec-Fetch-Site")
	if (site == "cross-site" || site == "same-site") && r.Header.Get("Sec-Fetch-Dest") != "document" {
		g.refuse(w, causeHost, http.StatusForbidden, "lrcd does not answer pages from other sites")
		return false
	}
	return true
}

func (g *guard) answersTo(host string) bool {
	if !g.loopback && len(g.settings.AllowedHosts) == 0 {
		return true
	}
	// An address, unlike a name, cannot be pointed elsewhere.
	address := net.ParseIP(host)
	return host == "localhost" || address.IsLoopback() || (address != nil && !g.loopback) ||
		slices.Contains(g.settings.AllowedHosts, host)
}

func admitsShape(w http.ResponseWriter, r *http.Request) bool {
	switch {
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		w.Header().Set("Allow", "GET, HEAD")
		refuseUnread(w, http.StatusMethodNotAllowed, "lrcd's API is read-only: use GET")
	case r.ContentLength != 0:
		refuseUnread(w, http.StatusRequestEntityTooLarge, "a request takes no body: put its parameters in the URL")
	case len(r.RequestURI) > maxURLBytes:
		writeError(w, http.StatusRequestURITooLong, fmt.Sprintf("the URL is longer than %d bytes", maxURLBytes))
	default:
		return true
	}
	return false
}

// refuseUnread closes the connection, where net/http would wait for a body that
// may never come.
func refuseUnread(w http.ResponseWriter, code int, message string) {
	w.Header().Set("Connection", "close")
	_ = http.NewResponseController(w).SetReadDeadline(time.Now()) // It fails only on a closed connection.
	writeError(w, code, message)
}

func setSafetyHeaders(header http.Header) {
	// Trusted Types make the browser itself refuse to turn a string into markup.
	header.Set("Content-Security-Policy", "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "+
		"connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "no-referrer")
	header.Set("Cross-Origin-Resource-Policy", "same-origin")
	header.Set("Cache-Control", "no-store")
}
