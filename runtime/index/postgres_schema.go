package index

import (
	"context"
	"crypto/sha256"
	"database/sql"
	_ "embed" // for the schema
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

//go:embed postgres.sql
var postgresSchema string

// postgresMigrations holds what takes the tables from each version to the next, from 0 for none.
var postgresMigrations = [schemaVersion]string{postgresSchema}

// maxIdentifier is where Postgres would cut a name short.
const maxIdentifier = 63

func quote(name string) string { return pgx.Identifier{name}.Sanitize() }

// own names one of the knowledge base's own objects, without its schema.
func (p *postgres) own(kind string) string {
	name := kind + "_" + p.kb
	if len(name) > maxIdentifier {
		name = fmt.Sprintf("%s_%.4x", name[:maxIdentifier-9], sha256.Sum256([]byte(p.kb)))
	}
	return name
}

// has reports whether the schema has a table, view or index. It reads the catalog as a table, which
// unlike its cache is sure to show what the last holder of a lock committed.
func (p *postgres) has(ctx context.Context, db statements, name string) (found bool, err error) {
	err = db.QueryRowContext(ctx, `SELECT EXISTS (SELECT FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
		WHERE n.nspname = $1 AND c.relname = $2)`, p.at.Schema, name).Scan(&found)
	return found, err
}

// inspect returns ErrNoIndex unless the knowledge base is there, in a version that this code reads.
func (p *postgres) inspect(ctx context.Context, db statements) error {
	if _, err := p.version(ctx, db); err != nil {
		return err
	}
	if found, err := p.has(ctx, db, p.own("vectors")); err != nil {
		return err
	} else if !found {
		return ErrNoIndex
	}
	return p.findExtension(ctx, db)
}

func (p *postgres) version(ctx context.Context, db statements) (version int, err error) {
	if found, err := p.has(ctx, db, "sluice_schema"); err != nil || !found {
		return 0, err
	}
	if err := db.QueryRowContext(ctx, `SELECT max(version) FROM `+quote(p.at.Schema)+`.sluice_schema`).Scan(&version); err != nil {
		return 0, err
	}
	return version, checkVersion(version)
}

// migrate makes whatever is missing, and so needs no right where nothing is.
func (p *postgres) migrate(ctx context.Context, db statements) error {
	// The lock is the whole database's, since the extension is.
	if _, err := db.ExecContext(ctx, `SELECT `+limitIdleness+`, pg_advisory_xact_lock($1)`, lockKey("migration")); err != nil {
		return err
	}
	var role, database string
	var hasSchema bool
	if err := db.QueryRowContext(ctx, `SELECT current_user, current_database(), EXISTS (SELECT FROM pg_namespace WHERE nspname = $1)`, p.at.Schema).
		Scan(&role, &database, &hasSchema); err != nil {
		return err
	}
	schema := quote(p.at.Schema)
	advise := func(err error, remedy string) error {
		switch refusal, _ := errors.AsType[*pgconn.PgError](err); {
		case refusal == nil || p.passing(err):
			return err
		case refusal.Code == "42P07": // duplicate_table
			return fmt.Errorf("%w; the schema has another program's tables, so choose another", err)
		}
		return fmt.Errorf("%w; have an administrator of database %s run: %s;", err, quote(database), remedy)
	}

	err := p.findExtension(ctx, db)
	if errors.Is(err, sql.ErrNoRows) {
		if _, err = db.ExecContext(ctx, `CREATE EXTENSION vector`); err != nil {
			return advise(fmt.Errorf("the extension pgvector is missing: %w", err), "CREATE EXTENSION vector")
		}
		err = p.findExtension(ctx, db)
	}
	if err != nil {
		return err
	}
	if !hasSchema {
		if _, err := db.ExecContext(ctx, `CREATE SCHEMA `+schema); err != nil {
			return advise(err, fmt.Sprintf("CREATE SCHEMA %s AUTHORIZATION %s", schema, quote(role)))
		}
	}
	version, err := p.version(ctx, db)
	if err != nil {
		return advise(err, fmt.Sprintf("GRANT (the role that owns schema %s) TO %s", schema, quote(role)))
	}
	return advise(p.createTables(ctx, db, version), fmt.Sprintf("GRANT USAGE, CREATE ON SCHEMA %s TO %s", schema, quote(role)))
}

func (p *postgres) createTables(ctx context.Context, db statements, version int) error {
	var script strings.Builder
	if version == 0 {
		script.WriteString(`CREATE TABLE @sluice_schema (version integer PRIMARY KEY);`)
	}
	for ; version < schemaVersion; version++ {
		fmt.Fprintf(&script, "%s INSERT INTO @sluice_schema VALUES (%d);", postgresMigrations[version], version+1)
	}
	if found, err := p.has(ctx, db, p.own("vectors")); err != nil {
		return err
	} else if !found {
		// Attaching, unlike creating it in place, holds up nobody who uses the other partitions.
		// A vector stays in its row where that fits a page, which is quicker to write and to read.
		fmt.Fprintf(&script, `CREATE TABLE $vectors (LIKE @embeddings_index INCLUDING DEFAULTS) WITH (toast_tuple_target = 8160);
			ALTER TABLE @embeddings_index ATTACH PARTITION $vectors FOR VALUES IN ('%s');`, strings.ReplaceAll(p.kb, "'", "''"))
	}
	if script.Len() == 0 {
		return nil
	}
	_, err := db.ExecContext(ctx, p.spell(script.String()))
	return err
}

// findExtension returns sql.ErrNoRows if the database lacks pgvector.
func (p *postgres) findExtension(ctx context.Context, db statements) error {
	var version string
	if err := db.QueryRowContext(ctx, `SELECT n.nspname, e.extversion, t.oid, t.typarray FROM pg_extension e
		JOIN pg_namespace n ON n.oid = e.extnamespace JOIN pg_type t ON t.typnamespace = n.oid AND t.typname = 'vector'
		WHERE e.extname = 'vector'`).Scan(&p.extension, &version, &p.vectorType, &p.arrayType); err != nil {
		return err
	}
	var major, minor int
	if _, err := fmt.Sscanf(version, "%d.%d", &major, &minor); err == nil && major == 0 && minor < 8 {
		return fmt.Errorf("it has pgvector %s, and searching needs 0.8; install that and run: ALTER EXTENSION vector UPDATE", version)
	}
	return nil
}
