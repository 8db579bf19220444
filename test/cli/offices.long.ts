import { readdirSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { readInvitation } from '../../shared/files/invitation.ts';
import { Company } from '../model/company.ts';
import { procura } from '../support/command.ts';

/** A company with the offices "Main office" and "South". `admin` returns all that a command that succeeds has said. */
function withOffices(work) {
  return Company.run(async (company) => {
    async function run(args) {
      const env = { PROCURA_PASSPHRASE: 'correct horse' };
      const { status, stdout, stderr } = await procura(args, { env });
      expect(status, stderr).toBe(0);
      return stdout + stderr;
    }
    const admin = (...args) => run(['admin', '--dir', company.files.directory, ...args]);
    await work({ admin, run, company });
  });
}

it('finds the office of someone who is invited again or rehired, and tells namesakes apart by their group', () =>
  withOffices(async ({ admin, run, company: { files } }) => {
    const [invitation, home] = [files.path('invitation'), files.path('ana')];
    await admin('invite', 'ana', '--name', 'Ana Souza', '--office', 'South');
    await admin('invite', 'ANA', '--name', 'Ana Souza', '-o', invitation);
    await run(['join', invitation, '--passphrase', '--home', home]);
    await admin('remove', 'ana');
    await admin('invite', 'ana', '--again', '--groups', 'divers', '-o', invitation);
    expect(await run(['join', invitation, '--home', home])).toContain('Ana Souza (ana), South');

    await admin('invite', 'ana', '--name', 'Ana Silva', '--office', 'Main');
    expect(await admin('group', 'remove', 'divers', 'ana')).toContain('no longer in divers');
    await admin('remove', 'ana', '--office', 'Main');
    expect(await admin('invite', 'ana', '--name', 'Ana Reis', '--office', 'Main')).toContain('never joined');
  }));

it('says which groups a list adds, and puts nobody back who was taken out', () =>
  withOffices(async ({ admin, company: { files } }) => {
    const invite = (groups) =>
      admin(
        'invite',
        '--csv',
        files.write('staff.csv', `Name,Login,Groups\nAna Souza,ana,${groups}\n`),
        '-o',
        files.path('out'),
        '--office',
        'South',
      );
    await invite('divers');
    await admin('group', 'remove', 'divers', 'ana');
    expect(await invite('divers;pilots')).toContain('Added to pilots. Not put back into divers');
    expect(JSON.parse(await admin('people', '--office', 'South', '--json'))).toMatchObject([
      { groups: ['pilots'] },
    ]);
  }));

it("says how far a ban follows a group's new handle, and what a move costs someone who is suspended", () =>
  withOffices(async ({ admin, company }) => {
    const docs = company.url('docs/');
    await admin('invite', 'ana', '--groups', 'interns', '--office', 'South');
    await admin('deny', 'interns', `${docs}a.txt`);
    expect(await admin('rename', 'interns', 'trainees')).toContain(
      `"procura admin deny trainees ${docs}a.txt/"`,
    );
    expect(await admin('policy', 'list')).toContain('At other offices this still means "interns"');

    await admin('appoint', 'ana', docs);
    expect(await admin('appoint', 'ana', 'admin/people')).toMatch(
      /gains access to read and write admin\/people /,
    );
    await admin('suspend', 'ana');
    expect(await admin('move', 'ana', 'Main')).toMatch(
      /stay suspended[^]*loses access to read and write http/,
    );
  }));

it("keeps a namesake's invitation and those that still work, and takes a group by the name in the list", () =>
  withOffices(async ({ admin, company }) => {
    const { files } = company;
    const invite = (office, row) =>
      admin(
        'invite',
        '--csv',
        files.write('staff.csv', `Name,Login,Groups\n${row}\n`),
        '-o',
        files.path('out'),
        '--office',
        office,
      );
    const saved = () =>
      readdirSync(files.path('out'))
        .sort()
        .map((name) => readInvitation(readFileSync(files.path(`out/${name}`))));
    expect(await invite('Main', 'Ana Silva,ana,N/A\nRui Dias,rui,')).toMatch(
      /Invited: 2\. .* Refused: 0\.\nNobody/,
    );
    expect(await invite('South', 'Ana Souza,ana,R&D')).toContain('New group: r-d.');
    const first = saved();
    expect(first.map(({ person }) => person.name)).toEqual(['Ana Silva', 'Ana Souza', 'Rui Dias']);

    await admin('deny', 'R&D', company.url('docs/'));
    await admin('rule', 'add', company.url('lab/'), '--group', 'r&d');
    await admin('rename', 'R&D', 'labs');
    expect(await invite('South', 'Ana Souza,ana,R&D\nBia Reis,bia,R&D')).toContain(
      'Invited: 1. Invited before, or joined: 1.',
    );
    expect(saved()).toEqual(expect.arrayContaining(first));
    expect(await admin('group', 'list', '--office', 'South')).toMatch(/^labs +2\nmembers +2\n$/);
    expect(
      await admin('invite', 'eva', '--office', 'Main', '-o', files.path('out/rui.invitation')),
    ).toContain('held the invitation of Rui Dias');

    const { stderr } = await procura(['admin', '--dir', files.directory, 'hand-over', 'rui', 'bia']);
    expect(stderr).toContain('rui is at Main office, and bia at South');
    await admin('appoint', 'bia', company.url('docs/'));
    await admin('move', 'bia', 'Main');
    await company.catchUp();
    await admin('appoint', 'bia', company.url('docs/'));
    expect(await admin('people', '--office', 'Main')).toContain('labs (before a move');
    expect(await admin('group', 'remove', 'labs', 'bia')).toContain('Bia Reis (bia) (invited) gains');
  }));

it('lets nobody shed a ban or a removal by an invitation at another office, and says whose rights a handle lists', () =>
  withOffices(async ({ admin, company }) => {
    const invite = async (office, ...more) => {
      await company.catchUp();
      const { stdout, stderr } = await procura([
        'admin',
        '--dir',
        company.files.directory,
        'invite',
        'ana',
        '--name',
        'Ana Sá',
        '--office',
        office,
        ...more,
      ]);
      return stdout + stderr;
    };
    const address = ['--email', 'ana@example.com'];
    await invite('Main', ...address);
    await admin('deny', 'ana', company.url('docs/'));
    await admin('permit', 'members', company.url('docs/'), '--office', 'South');
    expect(await invite('South', ...address)).toContain('is the address of Ana Sá (ana) at Main office');
    await admin('remove', 'ana');
    expect(await invite('South', ...address)).toContain('was removed at Main office');
    expect(await invite('South', ...address, '--again')).toContain('Nobody gains');
    expect(await invite('Main', '--again')).toContain('is the address of Ana Sá (ana) at South');
    for (const office of ['Main', 'South']) await admin('invite', 'rui', '--office', office);
    expect(await admin('what-can', 'rui')).toMatch(/\(rui at South, invited\).*permitted/);
  }));
