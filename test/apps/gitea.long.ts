import { randomBytes } from 'node:crypto';
import { expect, it } from 'vitest';
import { fromConda } from '../../scripts/app-programs.ts';
import { CHROMIUM, newPage } from './browser.ts';
import { describeRecipe } from './site.ts';

describeRecipe('Gitea', [fromConda('gitea'), fromConda('git-lfs'), CHROMIUM], (site) => {
  const [first, second] = [randomBytes(6_000_000), randomBytes(5_000_000)];
  let cloneUrl;

  it('follows the recipe to a first push', async () => {
    const { bruno, rita, local } = site;
    for (const { sh } of [bruno, rita])
      await sh(`git config --global user.name Someone
        git config --global user.email someone@example.com
        git lfs install --skip-repo`);
    await site.followServer();
    await site.followUser();
    expect(await bruno.sh(`git ls-remote ${local}/bruno/notes.git main`)).toContain(
      (await bruno.sh('git -C notes rev-parse main')).trim(),
    );
  });

  it('signs Chromium in, makes a repository by the form, and shows a clone URL at the wallet', async () => {
    const page = await newPage();
    await page.goto(`${site.local}/repo/create`);
    await page.locator('#repo_name').fill('survey');
    await page.locator('input[name=private]').setChecked(true, { force: true });
    await page.getByRole('button', { name: 'Create Repository' }).click();
    await page.waitForURL(`${site.local}/bruno/survey`);
    const shown = page.locator('input.repo-clone-url');
    await expect.poll(() => shown.inputValue()).toBe(`${site.local}/bruno/survey.git`);
    cloneUrl = await shown.inputValue();
  });

  it('clones, and pushes a commit too large for git to send in one piece', async () => {
    const { bruno } = site;
    await bruno.sh(`git clone ${cloneUrl}`);
    bruno.write('survey/plain.dat', second);
    bruno.write('survey/README.md', '# Reef survey\n');
    await bruno.sh('cd survey; git add .; git commit -m Begin; git push origin HEAD:main');
    await bruno.sh(`git clone ${cloneUrl} other`);
    expect(bruno.read('other/plain.dat').equals(second)).toBe(true);
    const page = await newPage();
    await page.goto(`${site.local}/bruno/survey`);
    await page.getByRole('heading', { name: 'Reef survey' }).waitFor();
  });

  it('pushes and pulls a file with LFS', async () => {
    const { bruno, server } = site;
    bruno.write('survey/scan.bin', first);
    await bruno.sh(
      `cd survey; git lfs track '*.bin'; git add .; git commit -m Scan; git push origin HEAD:main`,
    );
    expect(await server.sh(`find gitea/data/lfs -type f -printf '%s'`)).toBe(String(first.length));
    await bruno.sh('git -C other pull');
    expect(bruno.read('other/scan.bin').equals(first)).toBe(true);
  });

  it('lets a reader clone with LFS, at a port of her own, once Gitea lets her in too', async () => {
    const { rita } = site;
    const clone = `git clone ${await site.admitReader()}/bruno/survey.git`;
    expect((await rita.attempt(clone)).stderr).toContain('Repository not found');
    const page = await newPage();
    await page.goto(`${site.local}/bruno/survey/settings/collaboration`);
    await page.locator('input[name=collaborator]').fill('rita');
    await page.getByRole('button', { name: 'Add Collaborator' }).click();
    await page.getByText('The collaborator has been added').waitFor();

    await rita.sh(clone);
    expect(rita.read('survey/scan.bin').equals(first)).toBe(true);
    // Bruno's port would answer too, so the clone alone does not show that she kept to hers.
    const log = await site.server.sh('procura admin audit --person rita --export - --format jsonl');
    expect(log).toMatch(/info\/lfs\/objects\/[0-9a-f]{64}/);
  });

  it('refuses her pushes until she has write, though Gitea would take them', async () => {
    const { bruno, rita, server } = site;
    rita.write('survey/more.bin', second);
    await rita.sh('cd survey; git add .; git commit -m More');
    expect((await rita.attempt('git -C survey push --no-verify origin main')).stderr).toContain(
      "you don't have access to write it",
    );
    // Left to itself, LFS tries a refused upload again for half a minute.
    const upload = await rita.attempt('git -C survey -c lfs.transfer.maxretries=1 lfs push origin main');
    expect(upload.stderr).toMatch(/Authorization error: \S+\/lfs\/objects\/[0-9a-f]{64}/);
    expect(await bruno.sh('git -C other pull')).toContain('Already up to date');
    expect(await server.sh('find gitea/data/lfs -type f | wc -l')).toBe('1\n');

    await server.sh('procura admin group add staff rita');
    await rita.sh(`procura request ${site.url} --actions read,write; git -C survey push origin main`);
    await bruno.sh('git -C other pull');
    expect(bruno.read('other/more.bin').equals(second)).toBe(true);
  });
});
