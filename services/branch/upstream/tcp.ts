import { once } from 'node:events';
import type { Socket } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Finding } from '../../../shared/api/admin/operations/resources.ts';
import type { TcpRoute } from '../../../shared/api/admin/routes.ts';
import type { ApplicationReply } from '../../../shared/api/branch/relay.ts';
import { MINUTE } from '../../../shared/base/time.ts';
import { asStream, type ByteStream } from '../../../shared/http/digest.ts';
import { placeOf } from '../../host/serving/server.ts';
import { connectTo, type UpstreamPlace } from './connect.ts';
import { quoted, tryUpstream } from './findings.ts';
import { notAnswering } from './http.ts';
import type { ApplicationRequest } from './request.ts';

/** How long a service gets to speak first, as SSH and mail servers do. */
const GREETING = 300;

/** What has gone through one connection so far. */
export type Traffic = Pick<Socket, 'bytesRead' | 'bytesWritten'>;

/** A TCP service behind the PEP. */
export class TcpUpstream {
  private readonly route: TcpRoute;
  private readonly place: UpstreamPlace;

  constructor(route: TcpRoute) {
    this.route = route;
    this.place = placeOf(`tcp://${route.upstream}`);
  }

  try(): Promise<Finding> {
    const { upstream } = this.route;
    return tryUpstream(upstream, async () => {
      const socket = await connectTo(this.place);
      const [first] = (await Promise.race([once(socket, 'data'), sleep(GREETING, [])]).finally(() =>
        socket.destroy(),
      )) as Buffer[];
      const greeting = /^[ -~]{4,}/.exec(first?.toString('latin1') ?? '')?.[0];
      const greets = greeting ? `, and greets with ${quoted(greeting)}` : '';
      const app = greeting?.startsWith('SSH-') ? 'ssh' : undefined;
      return { isUp: true, message: `${upstream} takes connections${greets}.`, app };
    });
  }

  /** Either side can stop sending, and still receive. `onOpen` returns what is called once the connection has gone. */
  async serve(
    { body, onClose }: Pick<ApplicationRequest, 'body' | 'onClose'>,
    onOpen: (traffic: Traffic) => () => Promise<void>,
  ): Promise<ApplicationReply> {
    const socket: Socket = await connectTo(this.place, { allowHalfOpen: true }).catch((cause: unknown) => {
      throw notAnswering(this.route.title, cause);
    });
    socket.setKeepAlive(true, MINUTE);
    const onEnd = onOpen(socket);
    onClose?.(() => {
      socket.destroy();
      void onEnd();
    });
    const received: ByteStream = socket.iterator({ destroyOnReturn: false });
    const finished = pipeline(asStream(body), socket).catch(() => void socket.destroy());
    return { status: 101, headers: [], body: received, finished };
  }
}
