import { randomBytes } from 'node:crypto';
import { expect, it } from 'vitest';
import { fromConda } from '../../scripts/app-programs.ts';
import { filesIn, writePapers } from './papers.ts';
import { describeRecipe } from './site.ts';

describeRecipe('S3', [fromConda('rclone'), 'curl'], (site) => {
  const stored = () => filesIn(site.server, 'buckets/papers');

  it('follows the recipe, with odd names for keys', async () => {
    writePapers(site.bruno);
    await site.followServer();
    await site.followUser();
    expect(stored()).toEqual(filesIn(site.bruno, 'papers'));
  });

  it('syncs down, and changes and deletions up again', async () => {
    const { bruno } = site;
    await bruno.sh('rclone sync store:papers copy');
    expect(filesIn(bruno, 'copy')).toEqual(filesIn(bruno, 'papers'));
    bruno.write('copy/100%.txt', 'A second draft');
    await bruno.sh(`rm 'copy/no #1.txt'; rclone sync copy store:papers`);
    expect(stored()).toEqual(filesIn(bruno, 'copy'));
  });

  it('renames a key', async () => {
    await site.bruno.sh(`rclone moveto 'store:papers/a;b=c.txt' 'store:papers/é #3; 5%+ b.txt'
      mv 'copy/a;b=c.txt' 'copy/é #3; 5%+ b.txt'`);
    expect(stored()).toEqual(filesIn(site.bruno, 'copy'));
  });

  it('takes an upload in parts', async () => {
    const { bruno, server } = site;
    const film = randomBytes(17_000_000);
    bruno.write('film', film);
    const requests = await bruno.sh(`rclone copyto film 'store:papers/dive #1+.mov' --dump headers \
      --s3-use-multipart-uploads=true --s3-upload-cutoff 5M --s3-chunk-size 5M 2>&1`);
    expect(requests.match(/PUT \S+partNumber=\d/g)).toHaveLength(4);
    expect(server.read('buckets/papers/dive #1+.mov').equals(film)).toBe(true);
  });

  it('leaves the store to check signatures, in a header and in a link', async () => {
    const { bruno } = site;
    const wrong = await bruno.attempt('rclone --retries 1 lsf store:papers --s3-secret-access-key OTHER');
    expect(wrong.stderr).toContain('SignatureDoesNotMatch');
    expect(await bruno.sh(`curl -sS --fail "$(rclone link --expire 1h 'store:papers/c++ & more.txt')"`)).toBe(
      'This is c++ & more.txt',
    );
  });

  it("lets a reader with the store's keys read, and change nothing", async () => {
    const { bruno, rita } = site;
    const before = stored();
    const address = await site.admitReader();
    const config = '.config/rclone/rclone.conf';
    rita.write(config, String(bruno.read(config)).replace(site.local, address));
    await rita.sh('rclone sync store:papers copy');
    expect(filesIn(rita, 'copy')).toEqual(before);
    const { status, stderr } = await rita.attempt(
      'rm copy/plain.txt; rclone --retries 1 sync copy store:papers',
    );
    expect(status).not.toBe(0);
    expect(stderr).toContain('403');
    expect(stored()).toEqual(before);
  });
});
