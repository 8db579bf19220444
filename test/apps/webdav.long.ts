import { expect, it } from 'vitest';
import { fromConda } from '../../scripts/app-programs.ts';
import { filesIn, writePapers } from './papers.ts';
import { describeRecipe, expectEnclosed } from './site.ts';

const NGINX_DAV_MODULE = '/usr/lib/nginx/modules/ngx_http_dav_ext_module.so';
const NGINX = { port: 7315, localPort: 17315 };
const NGINX_CONF = `load_module ${NGINX_DAV_MODULE};
daemon off; master_process off; pid nginx.pid; events {}
http {
  access_log off; client_max_body_size 0;
  client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
  server {
    listen 127.0.0.1:${NGINX.port};
    location /dav/team/ { root www; dav_methods PUT DELETE MKCOL COPY MOVE; dav_ext_methods PROPFIND OPTIONS; }
  }
}`;

describeRecipe('WebDAV', [fromConda('rclone'), '/usr/sbin/nginx', NGINX_DAV_MODULE], (site) => {
  it('follows the recipe to a first sync', async () => {
    writePapers(site.bruno);
    await site.followServer();
    await site.followUser();
    expect(filesIn(site.server, 'drive/papers')).toEqual(filesIn(site.bruno, 'papers'));
  });

  it('syncs to nginx, below a path', async () => {
    const { server, bruno, branch } = site;
    server.write('nginx.conf', NGINX_CONF);
    await server.follow(
      `mkdir -p www/dav/team
      /usr/sbin/nginx -p "$PWD" -c nginx.conf -e stderr &
      procura admin publish /team --upstream http://127.0.0.1:${NGINX.port}/dav/team --app webdav --local-port ${NGINX.localPort}
      procura admin rule add /team --group staff --actions read,write`,
      NGINX.port,
    );
    await bruno.follow(
      `procura proxy ${branch}/team &
      rclone config create team webdav url=http://127.0.0.1:${NGINX.localPort}/dav/team/
      rclone sync papers team:papers`,
      NGINX.localPort,
    );
    expect(filesIn(server, 'www/dav/team/papers')).toEqual(filesIn(bruno, 'papers'));
    await expectEnclosed(site, NGINX.port);
  });

  for (const { remote, folder, base } of [
    { remote: 'drive', folder: 'drive/papers', base: '/' },
    { remote: 'team', folder: 'www/dav/team/papers', base: '/dav/team/' },
  ]) {
    const stored = () => filesIn(site.server, folder);
    const copy = `${remote}-copy`;

    it(`syncs /${remote} down, and changes and deletions up again`, async () => {
      const { bruno } = site;
      bruno.write(`${copy}/stale.txt`, 'Not on the server');
      await bruno.sh(`rclone sync ${remote}:papers ${copy}`);
      expect(filesIn(bruno, copy)).toEqual(filesIn(bruno, 'papers'));

      bruno.write(`${copy}/100%.txt`, 'A second draft');
      await bruno.sh(`rm '${copy}/no #1.txt'; rclone sync ${copy} ${remote}:papers`);
      expect(stored()).toEqual(filesIn(bruno, copy));
    });

    it(`renames a file and a folder in /${remote}, on the server`, async () => {
      const { bruno, server } = site;
      for (const [from, to] of [
        ['a;b=c.txt', 'é #3; 5%+ b.txt'],
        ['São Paulo; 50% #2+', 'Belém; 60% #4+'],
      ]) {
        // After a MOVE that fails, rclone may copy and delete instead, which makes another file.
        const inodeOf = (name) => server.sh(`stat -c %i '${folder}/${name}'`);
        const before = await inodeOf(from);
        await bruno.sh(`rclone moveto '${remote}:papers/${from}' '${remote}:papers/${to}'
          mv '${copy}/${from}' '${copy}/${to}'`);
        expect(await inodeOf(to)).toBe(before);
      }
      expect(stored()).toEqual(filesIn(bruno, copy));
    });

    it(`fails a reader's sync to /${remote}, and deletes nothing`, async () => {
      const { rita } = site;
      const before = stored();
      const address = await site.admitReader(`/${remote}`);
      await rita.sh(`rclone config create ${remote} webdav url=${address}${base}
        rclone sync ${remote}:papers ${copy}`);
      expect(filesIn(rita, copy)).toEqual(before);

      await rita.sh(`rm ${copy}/plain.txt`);
      for (const command of [
        `sync ${copy} ${remote}:papers`,
        `moveto ${remote}:papers/plain.txt ${remote}:papers/moved.txt`,
      ]) {
        const { status, stderr } = await rita.attempt(`rclone --retries 1 ${command}`);
        expect(status).not.toBe(0);
        expect(stderr).toContain('403');
      }
      expect(stored()).toEqual(before);
    });
  }

  it('fails a sync down that is refused, in part or whole, and deletes nothing of the copy', async () => {
    const { bruno, server } = site;
    const before = filesIn(bruno, 'drive-copy');
    for (const path of [`/drive/papers/${encodeURIComponent('Belém; 60% #4+')}`, '/drive']) {
      await server.sh(`procura admin deny bruno '${path}'`);
      const { status, stderr } = await bruno.attempt('rclone --retries 1 sync drive:papers drive-copy');
      expect(status, path).not.toBe(0);
      expect(stderr).toContain('403');
      expect(filesIn(bruno, 'drive-copy')).toEqual(before);
    }
  });
});
