package index

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/cenkalti/backoff/v5"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/stdlib"
)

// connectTimeout applies unless the connection string has its own.
const connectTimeout = 10 * time.Second

// Postgres says where a knowledge base is in PostgreSQL.
type Postgres struct {
	// DSN is called for each new connection, so a rotated password is used.
	DSN    func() (string, error)
	Schema string
	// Attempts is how often the first connection is tried.
	Attempts int
}

// OpenPostgres opens a knowledge base for reading and writing, and creates or migrates its tables
// if need be. Any number of processes may do so at once.
func OpenPostgres(ctx context.Context, at Postgres, kb string) (*Index, error) {
	return openPostgres(ctx, at, kb, (*postgres).migrate)
}

// ReadPostgres opens a knowledge base for reading, and creates nothing.
func ReadPostgres(ctx context.Context, at Postgres, kb string) (*Index, error) {
	return openPostgres(ctx, at, kb, (*postgres).inspect)
}

func openPostgres(ctx context.Context, at Postgres, kb string, prepare func(*postgres, context.Context, statements) error) (*Index, error) {
	config, err := at.config()
	if err != nil {
		return nil, err
	}
	p := &postgres{at: at, kb: kb}
	x := &Index{kb: kb, dialect: p, where: fmt.Sprintf("the index in schema %s of database %q on %s", at.Schema, config.Database, config.Host)}

	// Connections can be given pgvector's types only once it is known to be there.
	first := sql.OpenDB(p)
	defer first.Close()
	if err := x.retry(ctx, func() error {
		return x.transact(ctx, first, writing, func(t *session) error { return prepare(p, ctx, t.db) })
	}, backoff.WithMaxTries(uint(max(at.Attempts, 1)))); err != nil {
		return nil, x.fail("opening", err)
	}

	// A worker has few connections, since the server's limit is shared with all the others. A push
	// must find one while a commit waits for the building of an index.
	reads := sql.OpenDB(p)
	x.reads, x.writes = readingSession(reads, p), sql.OpenDB(p)
	reads.SetMaxOpenConns(4)
	x.writes.SetMaxOpenConns(4)
	return x, nil
}

func (at Postgres) config() (*pgx.ConnConfig, error) {
	dsn, err := at.DSN()
	if err != nil {
		return nil, err
	}
	config, err := pgx.ParseConfig(strings.TrimSpace(dsn))
	if err != nil || strings.TrimSpace(dsn) == "" || misread(config) { // The parser's error may quote the password.
		return nil, errors.New("the connection string is not valid, or names a file that is missing; " +
			"write it as postgresql://USER:PASSWORD@HOST/DATABASE, with the password percent-encoded")
	}
	// No statement is prepared under a name, which PgBouncer in transaction mode would lose.
	config.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectTimeout
	}
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "sluice"
	}
	return config, nil
}

// misread reports whether a password may have been taken for something that messages name: as a part
// of the database if it holds a slash, or of a setting if the URL has another program's scheme.
func misread(config *pgx.ConnConfig) bool {
	return strings.ContainsAny(config.Database+strings.Join(slices.Collect(maps.Keys(config.RuntimeParams)), ""), "@:")
}

// Connect implements driver.Connector.
func (p *postgres) Connect(ctx context.Context) (driver.Conn, error) {
	config, err := p.at.config()
	if err != nil {
		return nil, err
	}
	return stdlib.GetConnector(*config, stdlib.OptionAfterConnect(func(_ context.Context, conn *pgx.Conn) error {
		if p.vectorType != 0 { // A vector is sent as the bytes that encode makes of it.
			vector := &pgtype.Type{Name: "vector", OID: p.vectorType, Codec: pgtype.ByteaCodec{}}
			conn.TypeMap().RegisterTypes([]*pgtype.Type{vector, {Name: "_vector", OID: p.arrayType, Codec: &pgtype.ArrayCodec{ElementType: vector}}})
		}
		return nil
	})).Connect(ctx)
}

// Driver implements driver.Connector.
func (*postgres) Driver() driver.Driver { return stdlib.GetDefaultDriver() }
