// Package migrations embeds lrcd's schema as goose migrations, in a folder for
// each engine. Both folders hold the same versions.
package migrations

import "embed"

// Latest is the version of the last migration.
const Latest = 2

// Files holds the folders postgres and sqlite.
//
//go:embed postgres/*.sql sqlite/*.sql
var Files embed.FS
