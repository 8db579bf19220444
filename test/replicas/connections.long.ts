import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { sql } from 'kysely';
import pg from 'pg';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { BRANCH_MIGRATIONS } from '../../services/branch/database.ts';
import { openStorage } from '../../services/host/storage/database.ts';
import { freshSchema, startPgBouncer, startPostgres } from '../support/postgres.ts';
import { describeWith } from '../support/tools.ts';
import { scratch } from '../support/world.ts';

describeWith(['/usr/lib/postgresql', '/usr/sbin/pgbouncer', 'openssl'], 'a connection to PostgreSQL', () => {
  const files = scratch();
  let server, direct;

  beforeAll(async () => {
    for (const name of ['own', 'other'])
      execFileSync(
        'openssl',
        `req -x509 -newkey rsa:2048 -nodes -subj /CN=${name} -addext subjectAltName=DNS:localhost -keyout ${name}.key -out ${name}.pem`.split(
          ' ',
        ),
        { cwd: files.directory, stdio: 'ignore' },
      );
    const [cert, key] = ['own.pem', 'own.key'].map((name) => readFileSync(files.path(name)));
    server = await startPostgres({ tls: { cert, key } });
    await (direct = new pg.Client(server.url)).connect();
  });
  afterAll(async () => {
    await direct?.end();
    server?.stop();
    files.remove();
  });

  /** Opens a branch's database, and gives the one value that a query finds there, or the message of the refusal. */
  async function valueAt(database, query, ca?) {
    try {
      const { db } = await openStorage({ database, ca, directory: files.directory }, BRANCH_MIGRATIONS);
      const { rows } = await sql
        .raw(query)
        .execute(db)
        .finally(() => db.destroy());
      return Object.values(rows[0])[0];
    } catch (error) {
      return error.message;
    }
  }

  it.each([
    ['127.0.0.1', 'sslmode=disable', undefined, false],
    ['127.0.0.1', 'sslmode=require', undefined, true],
    ['127.0.0.1', 'sslmode=require', 'own.pem', true],
    ['127.0.0.1', 'sslmode=require', 'other.pem', /self-signed/],
    ['localhost', 'sslmode=verify-full', undefined, /self-signed/],
    ['localhost', 'ssl=true', undefined, /self-signed/],
    ['localhost', 'sslmode=verify-full', 'own.pem', true],
    ['127.0.0.1', 'sslmode=verify-full', 'own.pem', /does not match/],
    ['127.0.0.1', 'sslmode=verify-ca&sslrootcert=OWN', undefined, true],
    ['127.0.0.1', 'sslmode=verify-ca', undefined, /self-signed/],
    ['127.0.0.1', 'sslmode=requier', undefined, /not an sslmode/],
  ])('at %s with %s and the authority %s: %s', async (host, query, ca, expected) => {
    const url = `${freshSchema(server.url.replace('127.0.0.1', host))}&${query.replace('OWN', files.path('own.pem'))}`;
    expect(await valueAt(url, 'select ssl from pg_stat_ssl where pid = pg_backend_pid()', ca)).toEqual(
      expected instanceof RegExp ? expect.stringMatching(expected) : expected,
    );
  });

  it('keeps both its schema and its options, but commits to disk whatever they say', async () => {
    const options = encodeURIComponent('-c work_mem=7MB -c synchronous_commit=off');
    const query = `select concat_ws(' ', current_schema(), current_setting('work_mem'), current_setting('synchronous_commit'))`;
    expect(await valueAt(`${server.url}?schema=named&options=${options}`, query)).toBe('named 7MB on');
  });

  it('finds the tables that an earlier release put outside the schema, beside options', async () => {
    await valueAt(`${server.url}?schema=public`, `insert into usage values ('kept', 1) returning cert`);
    await direct.query('create schema left_empty');
    const withOptions = (schema) => `${server.url}?schema=${schema}&options=-c%20work_mem%3D7MB`;
    expect(await valueAt(withOptions('left_empty'), 'select count(*) from usage')).toBe(1);
    expect(await valueAt(withOptions('brand_new'), 'select count(*) from usage')).toBe(0);
  });

  it('needs no more than a schema of its own, and says so', async () => {
    await direct.query('create role limited login');
    const url = `${server.url.replace('procura@', 'limited@')}?schema=theirs`;
    expect(await valueAt(url, 'select 1')).toContain('needs to own the schema theirs');
    await direct.query('create schema theirs authorization limited');
    expect(await valueAt(url, 'select count(*) from audit')).toBe(0);
  });

  it('waits for a query that is only slow', async () => {
    expect(await valueAt(freshSchema(server.url), `select 'done' from pg_sleep(11)`)).toBe('done');
  });

  it.each([
    ['session', /^s[0-9a-f]{16}$/],
    ['transaction', /Set its pool_mode to session/],
    ['statement', /not allowed in statement pooling/],
  ])('behind PgBouncer in %s mode: %s', async (mode, expected) => {
    const pooler = await startPgBouncer(server.url, mode);
    const found = await valueAt(freshSchema(pooler.url), 'select current_schema()').finally(pooler.stop);
    expect(found).toMatch(expected);
  });
});
