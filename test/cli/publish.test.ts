import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer as createTlsServer } from 'node:https';
import { createServer as createTcpServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { COMMAND } from '../../scripts/project.ts';
import { freePorts } from '../../services/demo/scaffold.ts';
import { get, statusOf } from '../support/applications.ts';
import { procura } from '../support/command.ts';
import { localServer, serveProcess } from '../support/processes.ts';
import { describeWith } from '../support/tools.ts';
import { scratch } from '../support/world.ts';

describeWith(['openssl'], 'publishing from the command', () => {
  const env = { PROCURA_PASSPHRASE: 'throwaway key: not a secret' };
  let files, services, branch, upstream, shell, proxy;
  let printed = '';
  const admin = (...args) => procura(['admin', ...args, '--dir', files.path('company')], { env });
  const said = (...args) => admin(...args).then(({ stdout, stderr }) => stdout + stderr);
  const asAna = (args, input?) => procura([...args, '--home', files.path('ana')], { env, input });
  const enrol = async (name) =>
    procura(
      ['join', (await admin('invite', name)).stdout.trim(), '--passphrase', '--home', files.path(name)],
      { env },
    );
  const listening = async (server) => (
    await once(server.listen(0, '127.0.0.1').unref(), 'listening'),
    server.address().port
  );

  beforeAll(async () => {
    files = scratch();
    const port = await freePorts(5);
    branch = `http://127.0.0.1:${port}`;
    await admin('init', 'Example Ltd', '--port', String(port));
    services = await serveProcess(files.path('company'), env);
    await enrol('ana');
    upstream = await localServer((_, response) => response.setHeader('server', 'Example/1').end('page'));
    shell = await listening(
      createTcpServer(
        (socket) => (socket.on('error', () => undefined).write('SSH-2.0-Example\r\n'), socket.pipe(socket)),
      ),
    );
    proxy = spawn(process.execPath, [COMMAND, 'proxy', '--home', files.path('ana')], { env });
    for (const stream of [proxy.stdout, proxy.stderr]) stream.on('data', (chunk) => (printed += chunk));
  });

  afterAll(async () => {
    proxy?.kill();
    upstream?.close();
    await services?.stop();
    files?.remove();
  });

  it('says what it found, what a new publication drops, and in "status" what is down', async () => {
    const first = await said(
      'publish',
      '/git',
      '--upstream',
      upstream.url,
      '--app',
      'Gitea',
      '--header',
      'Authorization: token 7',
    );
    expect(first).toMatch(
      /answers 200 as "Example\/1"\.\nWallets serve it at http:\/\/127\.0\.0\.1:\d+\.\n.*value of Authorization/,
    );
    expect(await said('publish', '/git', '--upstream', `http://127.0.0.1:${await freePorts(1)}`)).toMatch(
      /Warning: .* does not answer \(ECONNREFUSED\)[^]*no longer has .*--header X-WebAuth-User.*--keep-host/,
    );
    expect(await said('status')).toMatch(
      /Needs someone:\n.*git \(http:\S+\) is down: .*Nothing listens there/,
    );
    expect(await said('publish', '/git', '--upstream', `http://127.0.0.1:${shell}`, '--dry-run')).toContain(
      'publish it with --tcp',
    );
    expect(
      await said('publish', '/git', '--upstream', `${upstream.url}/dav`, '--header', 'X-Mail={email}'),
    ).toMatch(/may now mean other things[^]*\{email\} is sent as it is written/);
    expect(await said('deny', 'ana', '/git/dav/secret', '--dry-run')).toMatch(
      /You may mean http:\S+\/git\/secret\/\.\n.*This bans one path/,
    );
    await admin('publish', '/git', '--upstream', upstream.url);
    expect(await said('status')).not.toContain('is down');
  });

  it('has a running "proxy" serve what is gained, tell a reader how to ask, and share its address', async () => {
    await admin('rule', 'add', '/git');
    await enrol('carla');
    await admin('appoint', 'carla', '/git');
    await admin('rule', 'add', '/git', '--actions', 'read,write', '--approvers', 'carla');
    await expect.poll(() => printed).toMatch(/^http:\S+ {2}Git$/m);
    const [address] = /^http:\S+/m.exec(printed);
    expect([(await get(address)).text, await statusOf(`${address}a/b`, { method: 'PUT' })]).toEqual([
      'page',
      403,
    ]);
    await expect.poll(() => printed).toContain(`Ask with: procura request "${branch}/git/" --actions write`);
    const second = spawn(
      process.execPath,
      [COMMAND, 'proxy', `${branch}/git`, '--json', '--home', files.path('ana')],
      { env },
    );
    const [shown] = await once(second.stdout, 'data');
    second.kill();
    expect(JSON.parse(shown)).toMatchObject({ url: address, plainUrl: address, isShared: true });
  });

  it('takes "connect" for granted at a TCP service, which "procura connect" joins to a pipe', async () => {
    expect(await said('publish', '/shell', '--tcp', `127.0.0.1:${shell}`)).toContain(
      'greets with "SSH-2.0-Example"',
    );
    expect(await asAna(['connect', `${branch}/shell`])).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining("don't have access"),
    });
    expect(await said('rule', 'add', '/shell')).toContain('members can get connect on');
    expect(await asAna(['connect', `${branch}/shell`], 'ping')).toMatchObject({
      status: 0,
      stdout: 'SSH-2.0-Example\r\nping',
    });
    await expect.poll(() => printed).toMatch(/^ssh -p \d+ 127\.0\.0\.1 {2}Shell$/m);
    const start = (command) =>
      spawn(process.execPath, [COMMAND, command, `${branch}/shell`, '--home', files.path('ana')], { env });
    const live = start('connect');
    await once(live.stdout, 'data');
    const complaint = text(live.stderr);
    expect(await said('deny', 'ana', '/shell')).toMatch(/ana.* loses access to connect/);
    expect(await complaint).toContain('company policy');
    const [useless, remarks] = [start('proxy'), []];
    useless.stderr.on('data', (chunk) => remarks.push(chunk));
    await expect.poll(() => remarks.join('')).toContain('company policy');
    useless.kill();
    expect((await asAna(['why', `${branch}/shell`])).stderr).toContain('company policy');
  });

  it("trusts an upstream's own certificate or its authority, and nothing else", async () => {
    const make = (name, more) =>
      execFileSync(
        'openssl',
        `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key -out ${name}.pem -subj /CN=${name} ${more}`
          .trim()
          .split(' '),
        { cwd: files.directory, stdio: 'ignore' },
      );
    for (const name of ['root', 'stranger']) make(name, '');
    make('issuing', '-CA root.pem -CAkey root.key');
    make(
      'wiki',
      '-CA issuing.pem -CAkey issuing.key -addext subjectAltName=DNS:wiki.corp.test -addext basicConstraints=CA:FALSE',
    );
    const seen = [];
    const [cert, key] = ['wiki.pem', 'wiki.key'].map((name) => readFileSync(files.path(name)));
    const port = await listening(
      createTlsServer({ cert, key }, ({ headers }, response) => (seen.push(headers.host), response.end())),
    );
    const found = async (trusted, ...more) => {
      const trust = trusted ? ['--trust', files.path(trusted)] : [];
      return (
        await admin('publish', '/tls', '--upstream', `https://127.0.0.1:${port}`, ...trust, ...more, '--json')
      ).json().found;
    };
    expect((await found()).message).toMatch(
      /does not trust .* "CN=wiki", with the SHA-256 fingerprint .* --trust/,
    );
    expect([(await found('stranger.pem')).isUp, (await found('issuing.pem')).message, seen]).toEqual([
      false,
      expect.stringContaining('ALTNAME'),
      [],
    ]);
    expect([
      (await found('wiki.pem')).isUp,
      (await found('issuing.pem', '--header', 'Host=wiki.corp.test')).isUp,
    ]).toEqual([true, true]);
  });

  it.each([
    ['--upstream localhost:3000', 'Start --upstream with http://'],
    ['--tcp 5432', 'HOST:PORT'],
    ['--tcp a:1 --keep-host', '--keep-host goes with --upstream'],
    ['--upstream http://a --app gogs', 'no preset for "gogs"'],
    ['--upstream http://a --local-port 6000', 'Browsers refuse'],
  ])('names the mistake in %s', async (options, message) => {
    expect(await admin('publish', '/wrong', ...options.split(' '))).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(message),
    });
  });
});
