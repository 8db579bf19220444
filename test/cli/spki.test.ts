import { afterAll, describe, expect, it } from 'vitest';
import { DAY } from '../../shared/base/time.ts';
import { armour } from '../../shared/files/armour.ts';
import { toAdvanced } from '../../shared/sexp/encode.ts';
import { parseSexp } from '../../shared/sexp/parse.ts';
import { bundleToBytes } from '../../shared/spki/bundle.ts';
import { readCert } from '../../shared/spki/cert.ts';
import { issueCrl } from '../../shared/spki/issue.ts';
import { grant, naming, NOW, principal, tag } from '../support/certs.ts';
import { procura } from '../support/command.ts';
import { scratch } from '../support/world.ts';

const files = scratch();
afterAll(() => files.remove());

describe('procura sexp', () => {
  it('converts standard input or a file, with many objects in it', async () => {
    const input = '(a "b c" [h]#00ff#) d';
    const canonical = Buffer.from('(1:a3:b c[1:h]2:\x00\xff)1:d', 'latin1');
    expect((await procura(['sexp', '--to', 'canonical'], { input })).bytes).toEqual(canonical);
    expect((await procura(['sexp', '--to', 'advanced', files.write('binary', canonical)])).stdout).toBe(
      '(a "b c" [h]#00ff#)\nd\n',
    );
    expect((await procura(['sexp', '--to', 'transport'], { input: 'd' })).stdout).toBe('{MTpk}\n');
  });

  it('exits 2 with the place of a mistake, and writes nothing', async () => {
    expect(await procura(['sexp', '--to', 'canonical'], { input: '(a)\n (b' })).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringContaining('line 2, column 2'),
    });
    expect(await procura(['sexp', '--to', 'canonical', files.path('absent')])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('no such file'),
    });
    expect((await procura(['sexp', '--to', 'xml'])).status).toBe(2);
  });
});

describe('procura verify and inspect', () => {
  const [root, head, member] = [principal(), principal('rsa'), principal('p256')];
  const folder = 'https://files.example/research';
  const certs = [
    grant(root, head, `(${folder} (* set read write))`, { propagate: true }),
    grant(head, head.name('team'), `(${folder} read)`, { until: 2 }),
    naming(head, 'team', member),
  ];
  const paths = certs
    .map((cert, index) =>
      files.write(
        `${index}.spki`,
        index === 0 ? bundleToBytes({ certs: [cert] }) : armour('SPKI', bundleToBytes({ certs: [cert] })),
      ),
    )
    .reverse();
  const keys = [
    '--root',
    files.write('root.key', toAdvanced(root.publicKey.sexp)),
    '--subject',
    files.write('member.key', toAdvanced(member.publicKey.sexp)),
  ];
  const verify = (inputs, action = 'read', ...more) =>
    procura([
      'verify',
      ...inputs,
      ...keys,
      '--tag',
      `(tag (${folder}/a ${action}))`,
      '--at',
      '2027-03-01T09:00:00-03:00',
      ...more,
    ]);

  it('prints the reduced cert and exits 0', async () => {
    const { status, stdout } = await verify(paths);
    expect(status).toBe(0);
    expect(readCert(parseSexp(stdout))).toMatchObject({
      issuer: root.id,
      subject: member.term,
      tag: tag(`(${folder} read)`),
      propagate: false,
      period: { notAfter: NOW + 2 * DAY },
    });
    expect((await verify(paths, 'read', '--json')).json()).toMatchObject({
      valid: true,
      chain: certs.map(({ cert }) => cert.hash),
      reduced: { notAfter: '2027-03-03T00:00:00Z' },
    });
  });

  it('prints the nearest miss and exits 1', async () => {
    const crl = files.write('crl.spki', bundleToBytes({ crls: [issueCrl(root, [certs[2].cert.hash], NOW)] }));
    const results = await Promise.all([
      verify(paths, 'write'),
      verify(paths.slice(1)),
      verify([crl, ...paths]),
      verify(paths, 'read', '--at', '2028-01-01'),
      verify(paths, 'read', '--delegable'),
    ]);
    expect(results.map(({ status, stdout }) => `${status} ${stdout.split(':')[0]}`)).toEqual([
      '1 Too narrow',
      '1 Not a member',
      '1 Revoked',
      '1 Expired',
      '1 Not delegable',
    ]);
  });

  it('exits 2 on bad input', async () => {
    const results = await Promise.all([
      verify([files.write('prose', 'hello world')]),
      verify([files.path('absent')]),
      verify(paths, '(* nonsense)'),
      verify(paths, 'read', '--at', 'tomorrow'),
      verify(paths, 'read', '--root', paths[0].replace('2.spki', 'prose')),
      procura(['verify', ...paths]),
    ]);
    expect(results.map(({ status, stderr }) => [status, stderr.includes('    at ')])).toEqual(
      results.map(() => [2, false]),
    );
  });

  it('inspects a file in words and as JSON, and never prints a private key', async () => {
    expect((await procura(['inspect', paths[2]])).stdout).toMatch(
      /to read and write https:\/\/files\.example\/research\/ .* delegable.* Signed by its issuer/,
    );
    expect((await procura(['inspect', paths[2], '--json'])).json()).toMatchObject({
      signatures: [{ status: 'valid' }],
      legacy: false,
    });
    const pem = files.write('key.pem', member.privateKey.export({ type: 'pkcs8', format: 'pem' }));
    expect((await procura(['inspect', pem])).stdout).toBe(
      `public-key ${member.id.slice(0, 16)}: P-256 key ${member.id.slice(0, 16)}.\n`,
    );
    expect((await procura(['key', pem, '--json'])).json().id).toBe(member.id);
  });
});
