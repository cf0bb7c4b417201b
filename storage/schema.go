package storage

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/pressly/goose/v3"

	"github.com/lrcd/lrcd/migrations"
)

const versionTable = "lrcd_schema_version"

func (s *Store) version(ctx context.Context) (version int64, err error) {
	var tables int64
	err = s.db.QueryRowContext(ctx, s.engine.dialect().hasTable, versionTable).Scan(&tables)
	if err == nil && tables > 0 {
		version, err = knownVersion(ctx, s.db)
	}
	if err != nil && !errors.Is(err, ErrNewerSchema) {
		err = s.engine.explain(err)
	}
	return version, err
}

func knownVersion(ctx context.Context, q querier) (version int64, err error) {
	err = q.QueryRowContext(ctx, "SELECT coalesce(max(version_id), 0) FROM "+versionTable).Scan(&version)
	if version > migrations.Latest {
		return version, fmt.Errorf("db: %w (schema %d, and this one knows %d): upgrade lrcd, or use another database",
			ErrNewerSchema, version, migrations.Latest)
	}
	return version, err
}

func (s *Store) ensureSchema(ctx context.Context) error {
	if version, err := s.version(ctx); err != nil || version == migrations.Latest {
		return err
	}
	if err := s.migrate(ctx); err != nil {
		return fmt.Errorf("create or upgrade the tables in %s: %w", s.engine, err)
	}
	return nil
}

func (s *Store) migrate(ctx context.Context) error {
	conn, err := s.db.Conn(ctx)
	if err != nil {
		return err
	}
	defer discard(conn)
	// Several daemons may start at once on one database, and only one may migrate it.
	schemaLock, err := s.engine.tryLock(ctx, conn, "schema")
	for errors.Is(err, ErrLocked) {
		if err = pause(ctx); err == nil {
			schemaLock, err = s.engine.tryLock(ctx, conn, "schema")
		}
	}
	if err != nil {
		return err
	}
	defer schemaLock.release(ctx)

	files, err := fs.Sub(migrations.Files, s.engine.dialect().folder)
	if err != nil {
		return err
	}
	provider, err := goose.NewProvider(s.engine.dialect().goose, s.db, files, goose.WithTableName(versionTable))
	if err != nil {
		return err
	}
	_, err = provider.Up(ctx)
	return err
}
