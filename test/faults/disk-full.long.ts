import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { HEALTH_PATH } from '../../services/host/serving/monitoring.ts';
import { verifyAudit } from '../../shared/api/admin/audit-review.ts';
import { describeWith } from '../support/tools.ts';
import { createWorld, read, scratch } from '../support/world.ts';

const SIZE = 12 * 1024 * 1024;

describeWith(['root', 'mount'], 'a branch on a full disk', () => {
  let disk, world;
  beforeAll(async () => {
    disk = scratch();
    execFileSync('mount', ['-t', 'tmpfs', '-o', `size=${SIZE}`, 'tmpfs', disk.directory]);
    world = await createWorld({ recife: { database: disk.path('branch.sqlite') } });
  });
  afterAll(async () => {
    await world?.close();
    execFileSync('umount', ['--lazy', disk.directory]);
    disk.remove();
  });

  it('serves nobody, is not healthy, and recovers with its log whole', async () => {
    const health = async () => (await fetch(new URL(HEALTH_PATH, world.research))).json();
    expect(await read(world.carla, world.survey)).toBe('chain');
    expect(() => writeFileSync(disk.path('filler'), Buffer.alloc(SIZE))).toThrow('ENOSPC');
    await expect.poll(() => read(world.carla, world.survey)).toBe('internal');
    expect(await health()).toMatchObject({ status: 'fail', output: expect.stringContaining('cannot write') });
    rmSync(disk.path('filler'));
    await expect.poll(health).toEqual({ status: 'pass' });
    expect(await read(world.carla, world.survey)).toBe('local-policy');
    const { logs } = await world.organisation.administer(verifyAudit);
    expect(logs.filter(({ problem }) => problem)).toEqual([]);
  });
});
