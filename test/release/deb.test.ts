import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { listPackage } from '@electron/asar';
import { FuseV1Options, getCurrentFuseWire } from '@electron/fuses';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { PROJECT } from '../../scripts/project.ts';
import { createDesktop } from '../support/desktop.ts';
import { describeWith, DESKTOP } from '../support/tools.ts';
import { dialog, press, sees } from '../support/window.ts';
import { scratch } from '../support/world.ts';
import { joinDemo, openHandbook, startDemo, withInstalledWallet } from './installed.ts';

const RELEASE = join(PROJECT, 'release');
const PROGRAM = '/usr/bin/procura-wallet';
const NOBODY = { uid: 65534, gid: 65534 };
const output = (program, ...args) => execFileSync(program, args, { cwd: RELEASE, encoding: 'utf8' });

describeWith([...DESKTOP, 'root', 'dpkg-deb'], 'the .deb', () => {
  let files, desktop, demo, deb, name;
  const asNobody = () => ({ ...NOBODY, env: desktop.env, cwd: desktop.env.HOME });
  const inWallet = (work) => withInstalledWallet(PROGRAM, [], asNobody(), work);

  beforeAll(async () => {
    if (existsSync(PROGRAM))
      throw new Error('Procura is installed on this machine, and this test would remove it.');
    execFileSync('npm', ['run', 'package'], { cwd: PROJECT });
    deb = readdirSync(RELEASE).find((file) => file.endsWith('.deb'));
    name = output('dpkg-deb', '--field', deb, 'Package').trim();
    [files, desktop] = [scratch(), await createDesktop({ user: NOBODY })];
    demo = await startDemo(files.path('demo'));
    output('dpkg', '-i', deb);
  });

  afterAll(async () => {
    if (name) output('dpkg', '--purge', name);
    await demo?.stop();
    await desktop?.close();
    files?.remove();
  });

  it("has a checksum, production fuses, its link and file types, and only this system's binaries", async () => {
    expect(output('sha256sum', '--check', 'SHA256SUMS-linux.txt')).toContain(`${deb}: OK`);
    const fuses = await getCurrentFuseWire(PROGRAM);
    const names = [
      'RunAsNode',
      'EnableNodeOptionsEnvironmentVariable',
      'EnableNodeCliInspectArguments',
      'OnlyLoadAppFromAsar',
    ];
    expect(String.fromCharCode(...names.map((fuse) => fuses[FuseV1Options[fuse]]))).toBe('0001');
    expect(readFileSync('/usr/share/applications/procura-wallet.desktop', 'utf8')).toMatch(
      /application\/x-procura-spki;x-scheme-handler\/procura/,
    );
    const packed = listPackage('/opt/Procura/resources/app.asar').map((path) => path.split('/')[1]);
    expect(new Set(packed)).toEqual(
      new Set(['LICENSE', 'dist', 'node_modules', 'package.json', 'resources']),
    );
    const binaries = output('dpkg', '-L', name).match(/^.*\.(node|bare)$/gm);
    expect(binaries).toEqual(Array(3).fill(expect.stringContaining(`/prebuilds/linux-${process.arch}/`)));
  });

  it('lets an ordinary user join and open a resource, in the sandbox, with the key in the keychain', async () => {
    await inWallet(async (page) => {
      await joinDemo(page, demo.invitation);
      expect(await openHandbook(page)).toContain('Welcome');
      if (process.env.SCREENSHOTS)
        await page.screenshot({ path: join(process.env.SCREENSHOTS, 'installed.png') });
      spawnSync(PROGRAM, ['procura://open?url=https://files.example/'], asNobody());
      await sees(dialog(page), 'Open this resource?');
      await press(dialog(page), 'Cancel');
      // The settings are written by code that is loaded only then.
      expect(await page.evaluate(() => window.procura.call('changeSettings', { theme: 'dark' }))).toEqual({});
    });
    expect(desktop.secrets()).toContain('pkcs8');
  });

  it('keeps the wallet through a purge and a new install', async () => {
    output('dpkg', '--purge', name);
    expect(existsSync('/opt/Procura')).toBe(false);
    output('dpkg', '-i', deb);
    await inWallet(async (page) => {
      await sees(page.getByRole('listbox'), 'Staff handbook');
      expect(await openHandbook(page)).toContain('Welcome');
    });
  });

  it("passes the workflow's smoke test", () => {
    const args = ['--import', 'tsx', join('test', 'release', 'smoke.ts'), PROGRAM];
    expect(String(execFileSync(process.execPath, args, { ...asNobody(), cwd: PROJECT }))).toContain(
      'opened a file',
    );
  });

  it('follows the machine-wide presets, whatever a user points at', async () => {
    expect(existsSync('/etc/procura')).toBe(false);
    mkdirSync('/etc/procura');
    try {
      writeFileSync('/etc/procura/presets.yaml', 'version: 1\nlock: { afterIdleMinutes: 7 }\n');
      desktop.env.PROCURA_PRESETS = join(desktop.env.HOME, 'own.yaml');
      writeFileSync(desktop.env.PROCURA_PRESETS, 'version: 1\n');
      const { value } = await inWallet((page) =>
        page.getByRole('navigation').evaluate(() => window.procura.call('state')),
      );
      expect(value.settings).toMatchObject({ theme: 'dark', lockAfterIdleMinutes: 7 });
    } finally {
      rmSync('/etc/procura', { recursive: true });
    }
  });
});
