package text

import (
	"errors"
	"net/url"
	"strings"
)

// PostgresURLExample is for error messages.
const PostgresURLExample = "postgres://user:password@host:5432/database"

// CheckPostgresURL names what is wrong with the setting db. It never quotes the
// URL, which may hold a password.
func CheckPostgresURL(text string) error {
	scheme, rest, _ := strings.Cut(text, "://")
	if scheme != "postgres" && scheme != "postgresql" {
		return errors.New("db: it is not a Postgres URL: write " + PostgresURLExample + ", or leave it out for SQLite in datadir")
	}
	// An @ after the host means that part of a password would pass for a name.
	hostEnd := strings.IndexAny(rest, "/?#")
	if _, err := url.Parse(text); err != nil || hostEnd >= 0 && strings.Contains(rest[hostEnd:], "@") {
		return errors.New("db: the URL is malformed: write " + PostgresURLExample + ", with any of / ? # @ % in a password percent-encoded")
	}
	return nil
}
