package config

import (
	"errors"
	"time"

	"github.com/lrcd/lrcd/internal/text"
)

// Storage says where history is kept.
type Storage struct {
	DataDir string
	// DB is a postgres:// URL, or empty for SQLite in DataDir. It may hold a password.
	DB string
	// Retention is zero to keep everything.
	Retention time.Duration
	// MaxSize is zero for no bound.
	MaxSize text.Size
}

func defaultStorage() Storage {
	return Storage{DataDir: "~/.lrcd", Retention: 365 * text.Day, MaxSize: 500 * text.MB}
}

func (s *Storage) settings() []Setting {
	return []Setting{
		{Name: "datadir", Value: Path(&s.DataDir), Help: "lrcd's own folder"},
		{Name: "db", Secret: true, Value: String(&s.DB, "url"), Help: "a postgres:// URL; by default SQLite in datadir"},
		{Name: "retention", Value: Duration(&s.Retention, 0, 36500*text.Day), Help: "how long forwards are kept; 0 keeps them all"},
		{Name: "max-history-size", Value: Func(&s.MaxSize, "size", text.ParseSize), Help: "past this, the oldest failed forwards are removed; 0 is no bound"},
	}
}

func (s *Storage) validate() error {
	// Pruning cannot be undone, and 12m is more likely meant as months.
	if s.Retention != 0 && s.Retention < time.Hour {
		return errors.New("retention: it is under an hour (m is minutes): write days, like 365d, or 0 to keep everything")
	}
	if s.MaxSize != 0 && s.MaxSize < 10*text.MB {
		return errors.New("max-history-size: it is under 10MB: write more, like 500MB, or 0 for no bound")
	}
	if s.DB == "" {
		return nil
	}
	return text.CheckPostgresURL(s.DB)
}
